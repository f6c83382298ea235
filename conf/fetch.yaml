defaults:
  - fetch_schema
  - base
  - _self_
