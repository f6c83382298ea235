defaults:
  - validate_schema
  - base
  - _self_
  - detector: regime
  - launcher: null
