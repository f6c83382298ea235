# Adds the channels recovery, hrr60, hrr120 and tau_seconds. See docs/reference/recovery.md.
recovery:
  _target_: hrlab.datamodules.transforms.Recoveries
  efforts: null  # or some of [stopped, eased, continued, unknown]
  min_recoveries: 0  # drop a workout with fewer valid HRR60s
  db: null  # a review store, whose decisions are applied
  find_faults: true  # void the recoveries that a sensor fault spoils; false is faster
  model_dir: null  # the model that finds the faults; null: the pretrained models
  settings: {}  # the thresholds that `hrlab hrr` has under `recovery`
