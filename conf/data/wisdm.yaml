# WISDM's watch recordings: its download, as a zip or a folder, or one table with the columns of data=activities.
defaults:
  - activities
  - _self_
source:
  gyroscope_optional: false
  download:  # another layout, which is read instead where its files are found
    files:
      data_*_accel_watch.txt: {x: acc_x, y: acc_y, z: acc_z}
      data_*_gyro_watch.txt: {x: gyr_x, y: gyr_y, z: gyr_z}
    header: [subject, activity, time, x, y, z]  # the columns of files that have no header row
    time: time
    time_unit_s: 1.0e-9
    subject: subject
    label: activity
    label_names: {
      A: walking, B: jogging, C: stairs, D: sitting, E: standing, F: typing, G: teeth, H: soup, I: chips,
      J: pasta, K: drinking, L: sandwich, M: kicking, O: catch, P: dribbling, Q: writing, R: clapping, S: folding,
    }
schema:
  targets: [teeth, soup, chips, pasta, drinking, sandwich]
fold_by: subject_number
