defaults:
  - inspect_schema
  - base
  - _self_
  - launcher: null
