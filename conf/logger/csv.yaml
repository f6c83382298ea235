_target_: hrlab.training.tracking.CsvTracker
