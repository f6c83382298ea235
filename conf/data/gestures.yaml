# "CMI - Detect Behavior with Sensor Data". PATH is the download, as a zip or a folder, or its train.csv.
defaults:
  - gesture_folds
  - _self_
source:  # how the files are laid out
  kind: sequences  # sequences: rows name their sequence; recordings: timestamped, to be cut into windows
  sequence: sequence_id  # the column that names the sequence
  counter: sequence_counter  # the column that orders a sequence's rows
  subject: subject  # the column that names the subject
  label: gesture  # the column that names the gesture
  demographics: null  # a table of subjects; null: NAME_demographics.csv beside NAME.csv, if there is one
schema:  # the channels and labels
  rate_hz: 10  # samples a second
  max_length_s: 12.8  # a longer sequence keeps its end
  targets:  # the gestures that count as targets
    - Above ear - pull hair
    - Cheek - pinch skin
    - Eyebrow - pull hair
    - Eyelash - pull hair
    - Forehead - pull hairline
    - Forehead - scratch
    - Neck - pinch skin
    - Neck - scratch
  acceleration: [acc_x, acc_y, acc_z]  # columns x, y, z, with gravity
  quaternion: [rot_w, rot_x, rot_y, rot_z]  # columns w, x, y, z
  thm: [thm_1, thm_2, thm_3, thm_4, thm_5]  # a column for each thermopile
  tof: [tof_1, tof_2, tof_3, tof_4, tof_5]  # time-of-flight sensors; each NAME has the columns NAME_v0 to NAME_v63
  thm_min_celsius: 18  # a lower thermopile reading is missing
  mirror_negates: [acc_x, rot_y, rot_z]  # columns that change sign on a left wrist
  mirror_swaps: [[thm_3, thm_5], [tof_3, tof_5]]  # sensors that change places on a left wrist
  reversed_subjects: [SUBJ_019262, SUBJ_045235]  # subjects who wore the device turned half a turn
  reversed_negates: [acc_x, acc_y]  # columns that change sign with that half turn
  reversed_swaps: [[thm_2, thm_4], [thm_3, thm_5], [tof_2, tof_4], [tof_3, tof_5]]  # sensors that change places with that half turn
