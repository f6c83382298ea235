# @package _global_
# For `train`: a GPU for each of trainer.devices.
defaults: [slurm_cpu, _self_]
trainer:
  accelerator: gpu
