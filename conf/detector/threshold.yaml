# Segers (2025): thresholds on the prediction error, from the model folder's thresholds.json.
_target_: hrlab.anomalies.ThresholdDetector
point_sds: 3
point_min_bpm: 10
subsequence_sds: 3
tolerated_dip_s: 10
min_subsequence_s: 10
abrupt_change_bpm: 20
max_abrupt_s: 600
whole_sds: null         # k in mean + k sd; null takes the precision-recall search's threshold
repair: constant_error  # or interpolation, forecast, athlete_mean
whole_repair: forecast  # or athlete_mean
