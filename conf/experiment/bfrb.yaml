# @package _global_
# Spontaneous episodes from ten subjects, IMU only.
defaults:
  - override /data: bfrb
  - override /model: gestures

task: gestures
model:
  binary:
    epochs: 10
  classifier:
    epochs: 10
