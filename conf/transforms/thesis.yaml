# @package _global_
# The thesis's selection (its section 4.3). Most outdoor rides fail it, as they have a gap over 10 s.
transforms:
  complete:
    _target_: hrlab.datamodules.selection.RequireComplete
    channels: [hr, power, cadence, speed]  # a workout is trimmed to where it has all of these
    max_gap_s: 10  # a workout with a longer gap is left out
  select:
    _target_: hrlab.datamodules.selection.Select
    min_duration_s: 900
    max_duration_s: 7200
    min_mean_hr_bpm: 45
    max_mean_hr_bpm: 215
    min_distance_m: 2500
data:
  min_workouts: 10
