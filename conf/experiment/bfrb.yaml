# @package _global_
defaults:
  - override /data: bfrb
  - override /model: gestures

task: gestures
