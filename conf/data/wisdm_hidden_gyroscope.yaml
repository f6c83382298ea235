# WISDM with the gyroscope in the thermopiles' place: an extra sensor, to be withheld and imputed.
defaults:
  - wisdm
  - _self_
schema:
  gyroscope: []
  thm: [gyr_x, gyr_y, gyr_z]
  thm_name: gyroscope
