# The default: decode the sensor's likeliest regimes, and repair each fault by its kind.
_target_: hrlab.anomalies.RegimeDetector
min_confidence: 0.5
min_rescale_confidence: 0.95  # a weaker `scale` is reported, and power left as it is
min_history_workouts: 3       # to judge the scale of power
min_change_bpm: 10
min_hr_bpm: 30
max_hr_bpm: 230
max_power_w: 2500
max_fill_s: 900               # a longer dropout is reported and left empty
max_blind_fill_s: 30          # the same, without an effort channel
