# Any study's wrist recordings, as tables with the columns subject, activity, t_ms, acc_x to acc_z and gyr_x to gyr_z.
defaults:
  - gesture_folds
  - _self_
source:
  kind: recordings
  files: {"*.csv*": {}}  # file patterns, each with its renamings of columns
  time: t_ms  # the column of timestamps, which may also be dates or clock times
  time_unit_s: 0.001  # seconds in one unit of that column
  subject: subject
  label: activity
  path_pattern: null  # takes the subject or the label from the end of each path, as "{subject}/*/{label}_*.csv"
  gyroscope_optional: true  # train without the gyroscope if no file has its columns
schema:
  rate_hz: 20
  max_length_s: 6
  targets: []
  acceleration: [acc_x, acc_y, acc_z]
  gyroscope: [gyr_x, gyr_y, gyr_z]  # columns x, y, z
  mirror_negates: [acc_x, gyr_y, gyr_z]
  reversed_negates: [acc_x, acc_y, gyr_x, gyr_y]
val_share: 0.1
rewear_share: 0.3
augmentation:
  mixup_share: 0
  noise_sd: 0
