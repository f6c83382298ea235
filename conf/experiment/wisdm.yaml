# @package _global_
# The gesture benchmark: 18 activities, IMU only.
defaults:
  - override /data: wisdm
  - override /model: gestures

task: gestures
