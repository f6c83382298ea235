select:
  _target_: hrlab.datamodules.selection.Select
  min_duration_s: 300  # a shorter workout is left out
  max_duration_s: null  # a longer workout is left out; null: none is
  min_mean_hr_bpm: 45  # a workout with a lower mean is left out
  max_mean_hr_bpm: 215  # a workout with a higher mean is left out
  min_distance_m: 0  # a workout that covers less is left out
  sports: []  # the sports to train on; empty: any
