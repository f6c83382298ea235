# @package _global_
# Tune the fault network on your recordings: those with a second sensor or labels, and sound ones.
defaults:
  - override /data: faults
  - override /model: faults

task: faults
