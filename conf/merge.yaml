defaults:
  - merge_schema
  - base
  - _self_
  - launcher: null
