# WISDM's watch recordings, as one table: subject, activity, t_ms and the six channels.
defaults:
  - gesture_folds
  - _self_
source:
  kind: recordings
  files: {"*.csv*": {}}  # file patterns, each with its renamings of columns
  time: t_ms  # the column of timestamps
  time_unit_s: 0.001  # seconds in one unit of that column
  subject: subject
  label: activity
schema:
  rate_hz: 20
  max_length_s: 6
  targets: [teeth, soup, chips, pasta, drinking, sandwich]
  acceleration: [acc_x, acc_y, acc_z]
  gyroscope: [gyr_x, gyr_y, gyr_z]  # columns x, y, z
  mirror_negates: [acc_x, gyr_y, gyr_z]
  reversed_negates: [acc_x, acc_y, gyr_x, gyr_y]
fold_by: subject_number
val_share: 0.1
rewear_share: 0.3
augmentation:
  mixup_share: 0
  noise_sd: 0
