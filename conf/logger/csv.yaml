csv:
  _target_: hrlab.training.tracking.CsvTracker
