# "CMI - Detect Behavior with Sensor Data". PATH is the download, as a zip or a folder, or its train.csv.
defaults:
  - gesture_folds
  - _self_
source:
  kind: sequences
  sequence: sequence_id
  counter: sequence_counter
  subject: subject
  label: gesture
  demographics: null  # null: NAME_demographics.csv beside NAME.csv, if there is one
schema:
  rate_hz: 10
  max_length_s: 12.8
  targets:
    - Above ear - pull hair
    - Cheek - pinch skin
    - Eyebrow - pull hair
    - Eyelash - pull hair
    - Forehead - pull hairline
    - Forehead - scratch
    - Neck - pinch skin
    - Neck - scratch
  acceleration: [acc_x, acc_y, acc_z]
  quaternion: [rot_w, rot_x, rot_y, rot_z]
  thm: [thm_1, thm_2, thm_3, thm_4, thm_5]
  tof: [tof_1, tof_2, tof_3, tof_4, tof_5]
  thm_min_celsius: 18
  mirror_negates: [acc_x, rot_y, rot_z]
  mirror_swaps: [[thm_3, thm_5], [tof_3, tof_5]]
  reversed_subjects: [SUBJ_019262, SUBJ_045235]
  reversed_negates: [acc_x, acc_y]
  reversed_swaps: [[thm_2, thm_4], [thm_3, thm_5], [tof_2, tof_4], [tof_3, tof_5]]
