# @package _global_
# An Optuna search in each fold, for the least mean validation MAE. Needs the `search` extra.
defaults:
  - override /model: ode_reduced
  - override /hydra/sweeper: optuna
hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 30
    n_jobs: 2
    sampler:
      seed: ${seed}
    params:
      model.learning_rate: tag(log, interval(0.002, 0.1))
      model.weight_decay: tag(log, interval(0.001, 0.5))
      data.batch_size: choice(8, 16, 32)
