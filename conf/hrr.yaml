defaults:
  - hrr_schema
  - base
  - _self_
