# @package _global_
# Any model on runs alone.
model:
  channels: [speed, gradient, cadence]
transforms:
  select:
    sports: [running]
