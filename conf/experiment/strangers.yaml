# @package _global_
# A model on athletes that it never saw, in three folds. `hrlab compare OUT` pools them.
# experiments/short_history.py then measures how many earlier workouts such an athlete needs.
data:
  protocol: by_athlete
  n_folds: 3
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data.fold: 0,1,2
