# @package _global_
defaults:
  - override /data: wisdm
  - override /model: gestures

task: gestures
