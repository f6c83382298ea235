select:
  _target_: hrlab.datamodules.selection.Select
  min_duration_s: 300
  max_duration_s: null
  min_mean_hr_bpm: 45
  max_mean_hr_bpm: 215
  min_distance_m: 0
  sports: []  # empty: any
