# @package _global_
# For `train`: DDP with a task for each device on each node.
defaults: [slurm_cpu, _self_]
trainer:
  accelerator: gpu
  strategy: ddp
  num_nodes: 2
  devices: 2
