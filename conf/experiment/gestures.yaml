# @package _global_
# All gesture stages, on the competition's data.
defaults:
  - override /data: gestures
  - override /model: gestures

task: gestures
