# Interpolate over what is missing or out of range, as training software does.
_target_: hrlab.anomalies.CapDetector
min_hr_bpm: 30
max_hr_bpm: 220
