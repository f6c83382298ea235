defaults:
  - serve_schema
  - base
  - _self_
