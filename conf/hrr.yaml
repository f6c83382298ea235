defaults:
  - hrr_schema
  - base
  - _self_
  - launcher: null
