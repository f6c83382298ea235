defaults:
  - qc_schema
  - base
  - _self_
  - rules: default
  - reviewer: offline
  - detector: regime
  - launcher: null
