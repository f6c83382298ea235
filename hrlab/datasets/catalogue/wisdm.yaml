summary: 18 activities of 51 people, from a watch's IMU
holds: gestures
licence: CC BY 4.0
credit: G. M. Weiss (2019), UCI data set 507
homepage: https://archive.ics.uci.edu/dataset/507/
instructions: >-
  Join the watch's accelerometer and gyroscope files into one CSV with the columns subject, activity (its name,
  such as teeth), t_ms, acc_x, acc_y, acc_z, gyr_x, gyr_y and gyr_z.
example: hrlab train watch.csv experiment=wisdm
train_overrides: [experiment=wisdm]
