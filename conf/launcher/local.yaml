# @package _global_
# A sweep's jobs side by side on this machine, each with its share of the cores.
defaults:
  - override /hydra/launcher: joblib
hydra:
  mode: MULTIRUN
  launcher:
    n_jobs: -1  # at once; -1: one for each core
