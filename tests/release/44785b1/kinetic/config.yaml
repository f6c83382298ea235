paths:
- rides
out: kinetic
seed: 0
plugins: []
combine: false
strap: null
power_from: null
dataset: null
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
  power_source: native
athletes: null
task: heart_rate
solver: exact
start_from: null
rerun: null
quick: false
data:
  _target_: hrlab.datamodules.workouts.WorkoutDataModule
  batch_size: 16
  protocol: in_time
  n_folds: 5
  fold: 0
  test_on: all
  test_history: null
  fractions:
  - 0.7
  - 0.15
  - 0.15
  split_file: null
  stratify_by: null
  min_workouts: 1
  stranger_share: 0.15
  short_history_share: 0.15
  hidden_channel_share: 0.15
  scratch_dir: null
transforms:
  select:
    _target_: hrlab.datamodules.selection.Select
    min_duration_s: 300
    max_duration_s: null
    min_mean_hr_bpm: 45
    max_mean_hr_bpm: 215
    min_distance_m: 0
    sports: []
model:
  _target_: hrlab.prediction.models.Kinetic
  channels:
  - power
  - cadence
  - speed
  - gradient
  - temperature
  target: hr
  step_s: 5
  history_workouts: 64
  max_epochs: null
  patience_epochs: 8
  learning_rate: 0.1
  weight_decay: 0.05
  temperature_on_rides: false
  revision: 2
optimizer:
  _target_: torch.optim.AdamW
  lr: null
  weight_decay: null
scheduler:
  _target_: null
loss:
  _target_: null
callbacks: {}
trainer:
  accelerator: auto
  devices: 1
  num_nodes: 1
  max_epochs: 3
logger:
  _target_: null
  csv:
    _target_: hrlab.training.tracking.CsvTracker
