# @package _global_
# Plain classification of your own table, by a blend of the network, random convolutions and trees.
defaults:
  - override /data: activities
  - override /model: gestures

task: gestures
