paths:
- rides
out: transformed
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
  qc:
    rules:
      HR01:
        action: repair
        fill_s: 30
      HR02:
        action: repair
        fill_s: 30
        min_bpm: 30
      HR03:
        action: repair
        fill_s: 30
        max_bpm: 220
      HR04:
        action: flag
        max_jump_bpm: 40
        step_s: 10
      HR05:
        action: repair
        fill_s: 30
        max_s: 100
        max_records: null
      HR06:
        action: flag
        min_sd_bpm: 5
      HR07:
        action: flag
        max_drop_bpm: 50
        within_s: 60
      HR08:
        action: flag
        max_rise_bpm: 50
        within_s: 60
        after_s: 180
      HR09:
        action: flag
        sports:
        - running
        min_bpm: 100
        fast_kmh: 10
        max_s: 60
        after_s: 180
      HR10:
        action: flag
        min_correlation: -0.2
        against: effort
      SP01:
        action: flag
        max_kmh: 150
        max_s: 30
        by_sport:
          running:
            max_kmh: 25
          walking:
            max_kmh: 15
          hiking:
            max_kmh: 15
          cycling:
            max_kmh: 100
      SP02:
        action: exclude
      SP03:
        action: flag
        sports:
        - running
        effort_bpm: 140
        max_s: 60
      SP04:
        action: smooth
        max_jump_kmh: 80
        step_s: 10
        by_sport:
          running:
            max_jump_kmh: 20
          walking:
            max_jump_kmh: 15
          hiking:
            max_jump_kmh: 15
      SP05:
        action: flag
        min_abs_correlation: 0.05
        against: effort
      PW01:
        action: repair
        max_w: 3000
        max_lasting_w: 1000
        lasting_s: 120
      TS01:
        action: note
        max_gap_s: 300
      TS02:
        action: note
        max_gap_s: 60
        up_to_s: 300
      TS03:
        action: exclude
      TS04:
        action: drop_duplicates
      TS05:
        action: flag
        max_sd_s: 30
        ignore_over_s: 120
      AL01:
        action: smooth
        max_jump_m: 50
        step_s: 10
      AL02:
        action: interpolate
        fill_s: 60
        min_m: -500
        max_m: 6000
      AL03:
        action: note
        min_sd_m: 1
        long_s: 1800
      DI01:
        action: exclude
      DI02:
        action: exclude
        min_s: 300
        min_records: 0
      DI03:
        action: trim
        max_share: 0.5
        sequence_records: null
      DI04:
        action: exclude
      DI05:
        action: note
      DI06:
        action: exclude
      OF01:
        action: flag
        sports:
        - running
        min_mean_bpm: 145
        fast_kmh: 10
      OF02:
        action: flag
        sports:
        - running
        min_peak_bpm: 160
        long_s: 1200
      OF03:
        action: flag
        max_drop_bpm: 50
        within_s: 60
        after_s: 180
      OF04:
        action: flag
        sports:
        - running
        min_mean_bpm: 140
        good_correlation: 0.3
        against: effort
      OF05:
        action: flag
        min_step_bpm: 15
        after_s: 60
      OF06:
        action: flag
        max_difference_bpm: 20
    reviewer:
      shift:
        min_stretch_s: null
        min_spike_bpm: null
        max_rivals: null
        min_step_to_error: null
        min_jump_to_error: null
        doubtful_change_bpm: null
        clear_change_bpm: null
        max_fall_bpm: null
        typical_running_bpm: null
        typical_other_bpm: null
        trust_start_bpm: null
        trust_start_with_baseline_bpm: null
        min_step_bpm: 0
        min_step_without_effort_bpm: 0
        scale_factors:
        - 0.5
        - 2.0
        scale_tolerance: 0.06
        max_edges: 12
        min_whole_bpm: 20
        min_whole_sds: 3
      _target_: hrlab.qc.OfflineReviewer
      min_confidence: 0.5
      misfit_bpm: 15
      max_misfit_s: 180
      max_misfit_share: 0.05
      max_jump_bpm: 40
      min_correlation: -0.2
      min_sd_bpm: 2
      activity:
        max_lasting_kmh:
          running: 23
          walking: 12
          hiking: 12
          cycling: 80
        min_part_s: 300
        wrong_sport_share: 0.7
        walking_kmh: 6.5
        walking_bpm: 115
        swap_noise_ratio: 4
    _target_: hrlab.qc.QualityControl
    review_all: false
    keep_review: false
    db: null
    model_dir: null
  select:
    _target_: hrlab.datamodules.selection.Select
    min_duration_s: 300
    max_duration_s: null
    min_mean_hr_bpm: 45
    max_mean_hr_bpm: 215
    min_distance_m: 0
    sports: []
  recovery:
    _target_: hrlab.recovery.Recoveries
    efforts: null
    min_recoveries: 0
    db: null
    find_faults: true
    model_dir: null
    settings: {}
model:
  _target_: hrlab.prediction.models.Ridge
  channels:
  - power
  - cadence
  target: hr
  step_s: 5
  history_workouts: 300
  time_constants_s:
  - 15
  - 45
  - 150
  - 900
  warm_up_s: 150.0
  penalty_hours: 0.05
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
  max_epochs: null
logger:
  _target_: null
  csv:
    _target_: hrlab.training.tracking.CsvTracker
