# @package _global_
defaults:
  - override /data: wisdm_hidden_gyroscope
  - override /model: gestures

task: gestures
