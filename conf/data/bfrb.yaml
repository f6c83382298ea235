# The BFRB anticipation set of Searle et al.: a folder for each subject, with a file for each sensor.
defaults:
  - gesture_folds
  - _self_
source:
  kind: recordings
  files:
    accLabeled.csv*: {x: acc_x, y: acc_y, z: acc_z}
    gyrLabeled.csv*: {x: gyr_x, y: gyr_y, z: gyr_z}
  time: timestamp
  time_unit_s: 0.001
  subject: null  # the column that names the subject; null: the folder's name
  label: label
  label_names:  # names for labels that are stored as codes
    "0": none
    "1": face touching
    "2": skin picking
    "3": hand scratching
    "4": skin biting
    "5": fidgeting
    "6": nail biting
schema:
  rate_hz: 10
  max_length_s: 3
  targets: [face touching, skin picking, hand scratching, skin biting, fidgeting, nail biting]
  acceleration: [acc_x, acc_y, acc_z]
  gyroscope: [gyr_x, gyr_y, gyr_z]
  mirror_negates: [acc_x, gyr_y, gyr_z]
  reversed_negates: [acc_x, acc_y, gyr_x, gyr_y]
val_share: 0.25
rewear_share: 0.3
class_balance: 0.5
