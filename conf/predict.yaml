defaults:
  - predict_schema
  - base
  - _self_
  - transforms: none
  - launcher: null
