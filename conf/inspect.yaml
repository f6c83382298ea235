defaults:
  - inspect_schema
  - base
  - _self_
