# @package _global_
# Plain classification of WISDM's 18 activities, from 10 s of the accelerometer alone.
defaults:
  - override /data: wisdm
  - override /model: gestures

task: gestures
data:
  schema:
    max_length_s: 10
    targets: []
    gyroscope: []
model:
  classifier:  # a smaller network, to pay for the blend
    epochs: 26
    imu_widths: [32, 64, 96, 128]
