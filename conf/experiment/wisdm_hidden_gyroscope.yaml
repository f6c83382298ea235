# @package _global_
defaults:
  - override /data: wisdm_hidden_gyroscope
  - override /model: gestures

task: gestures
model:
  binary: null
  imu_only_weight: 0
  classifier:
    epochs: 20
