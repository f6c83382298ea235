# @package _global_
defaults:
  - override /data: wisdm
  - override /model: gestures

task: gestures
model:
  binary:
    epochs: 16
  classifier:
    epochs: 20
