defaults:
  - review_schema
  - base
  - _self_
  - launcher: null
