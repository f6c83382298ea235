# @package _global_
# Tests the imputer on real data. The classifier is trained only briefly.
defaults:
  - override /data: wisdm_hidden_gyroscope
  - override /model: gestures

task: gestures
model:
  imputer:
    epochs: 5
  binary: null
  classifier:
    epochs: 3
    imu_widths: [32, 64, 128]
  imu_only_weight: 0
  baseline_trees: 0
