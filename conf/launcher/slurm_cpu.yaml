# @package _global_
# A sweep as a Slurm array. Set your site's keys on the command line: hydra.launcher.partition=...
defaults:
  - override /hydra/launcher: submitit_slurm
hydra:
  mode: MULTIRUN
  launcher:
    nodes: ${oc.select:trainer.num_nodes,1}
    tasks_per_node: ${devices:}
    gres: ${gres:}
    cpus_per_task: 4
    mem_gb: 16
    timeout_min: 240
    signal_delay_s: 120  # SIGUSR2 comes this long before the limit, and submitit requeues
    max_num_timeout: ${timeouts:}  # 20 restarts at the time limit, or none for a command that would start over
    additional_parameters:
      requeue: true
