defaults:
  - train_schema
  - base
  - _self_
  - data: workouts
  - transforms: default
  - model: kinetic
  - trainer: default
  - logger: csv
  - experiment: null
