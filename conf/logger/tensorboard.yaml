# Needs the `tensorboard` extra. View it with `tensorboard --logdir OUT`.
tensorboard:
  _target_: pytorch_lightning.loggers.TensorBoardLogger
  name: tensorboard  # the folder of the event files, in the output folder
  version: ""  # a subfolder; empty: none, so that a resumed job continues its curves
  default_hp_metric: false  # log a placeholder metric with the config
