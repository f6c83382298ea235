# WISDM with the gyroscope as an extra sensor, to be withheld and imputed.
defaults:
  - wisdm
  - _self_
schema:
  gyroscope: []
  extras:  # further sensors by name, each with its columns, and grid: [ROWS, COLUMNS] unless it is a series
    gyroscope:
      columns: [gyr_x, gyr_y, gyr_z]  # a column for each series
