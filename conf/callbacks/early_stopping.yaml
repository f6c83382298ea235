early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: null  # the metric that has to keep falling; null: val/loss
  min_delta: 0.001  # a smaller fall does not count
  patience: 3  # stop after this many epochs without one
