# Quality control and workout types, and then the default selection.
defaults:
  - /rules@qc.rules: default
  - /reviewer@qc.reviewer: offline
  - _self_
  - default

qc:
  _target_: hrlab.datamodules.transforms.QualityControl
  review_all: false
  keep_review: false
  db: null  # a review store, whose decisions are applied
  model_dir: null  # the model that finds the faults; null: the pretrained models
