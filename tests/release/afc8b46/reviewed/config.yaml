paths:
- faulty
out: reviewed
seed: 0
plugins: []
read:
  max_gap_s: 10.0
  cache_dir: null
  workers: 0
  columns: {}
  units: {}
  day_first: null
  decimal: null
  encoding: null
  sport: null
  max_file_mb: 32768.0
  max_document_mb: 512.0
  max_duration_h: 240.0
  max_cache_mb: 4096.0
athletes: null
detector:
  _target_: hrlab.anomalies.RegimeDetector
  min_confidence: 0.5
  min_repair_confidence: 0.95
  min_rescale_confidence: 0.95
  min_history_workouts: 3
  min_change_bpm: 10
  min_hr_bpm: 30
  max_hr_bpm: 230
  max_power_w: 2500
  max_fill_s: 900
  max_blind_fill_s: 30
  wrist_odds: 2.5
  fill_from_forecast: false
  weights: null
model_dir: null
no_power_model_dir: null
max_history: null
write_fit: false
max_plots: 0
format: csv
workers: 0
shard:
  index: 0
  count: 1
db: hrlab.sqlite
