# The default: a network judges each second, and each fault is repaired if its expected gain outweighs its risk.
_target_: hrlab.anomalies.RegimeDetector
min_confidence: 0.5           # a weaker case is no finding
min_repair_confidence: 0.8    # a weaker fault of heart rate is reported, and left as it is
min_rescale_confidence: 0.95  # a weaker `scale` is reported, and power left as it is
min_history_workouts: 3       # to judge the scale of power
min_change_bpm: 10            # a smaller error is no finding
min_hr_bpm: 30                # the lowest possible heart rate
max_hr_bpm: 230               # the highest possible heart rate
max_power_w: 2500             # the highest possible power
max_fill_s: 900               # a longer dropout or stuck reading is reported and left empty
max_blind_fill_s: 30          # the same, without an effort channel
max_fill_sd_bpm: 15           # a dropout whose estimate has a larger standard deviation is left empty
wrist_odds: 2.5               # a factor on the odds of a fault, except on rides with power; 1 for a chest strap
fill_from_forecast: false     # for a workout with no trusted sample, in place of leaving it empty
weights: null                 # a folder of `hrlab train experiment=faults`; null: the shipped network
