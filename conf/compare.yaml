defaults:
  - compare_schema
  - base
  - _self_
  - launcher: null
