# @package _global_
# The model of `hrlab run` when none is chosen: the pretrained ones, which are of this kind.
defaults:
  - /model/kinetic@model
training: ${training:finetune}
