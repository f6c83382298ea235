# Segers (2025): thresholds on the prediction error, from the model folder's thresholds.json.
_target_: hrlab.anomalies.ThresholdDetector
point_sds: 3            # a point stands this many local standard deviations from its neighbours
point_min_bpm: 10       # and at least this far beyond that
subsequence_sds: 3      # k in mean + k sd of the error, which both models must exceed
tolerated_dip_s: 10     # a shorter dip under the threshold does not end a subsequence
min_subsequence_s: 10   # a shorter subsequence is no finding
abrupt_change_bpm: 20   # a rise and a fall of the error by this much in a second enclose a subsequence
max_abrupt_s: 600       # the longest time between that rise and fall
whole_sds: null         # k in mean + k sd; null takes the precision-recall search's threshold
repair: constant_error  # how a span is repaired; or interpolation, forecast, athlete_mean
whole_repair: forecast  # how a whole workout is repaired; or athlete_mean
