defaults:
  - evaluate_schema
  - base
  - _self_
  - transforms: default
  - launcher: null

faults:
  _target_: hrlab.datamodules.faults.FaultDataModule
  labels: null     # a CSV of spans that people decided on, from `hrlab review`
  model_dir: null  # the heart-rate model that gives the expectation; null: the pretrained models
