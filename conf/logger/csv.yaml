csv:
  _target_: pytorch_lightning.loggers.CSVLogger
  name: logs  # the folder of the metrics, in the output folder
