paths:
- rides
out: run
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
detector:
  _target_: hrlab.anomalies.RegimeDetector
  min_confidence: 0.5
  min_repair_confidence: 0.8
  min_rescale_confidence: 0.95
  min_history_workouts: 3
  min_change_bpm: 10
  min_hr_bpm: 30
  max_hr_bpm: 230
  max_power_w: 2500
  max_fill_s: 900
  max_blind_fill_s: 30
  max_fill_sd_bpm: 15
  wrist_odds: 2.5
  fill_from_forecast: false
  weights: null
model_dir: null
no_power_model_dir: null
max_history: null
earlier_only: false
db: null
workers: 0
types:
  intensive_min_peak_bpm: 180.0
  intensive_min_mean_bpm: 170.0
  intensive_max_sd_bpm: 10.0
  intervals_min_amplitude_bpm: 25.0
  steady_min_mean_bpm: 145.0
  steady_max_mean_bpm: 170.0
  steady_max_sd_bpm: 15.0
  recovery_max_mean_bpm: 150.0
  recovery_max_peak_bpm: 165.0
  min_swing_bpm: 18.0
  min_cycles: 3
  max_period_s: 900.0
  min_cycling_share: 0.25
  reference_max_bpm: 195.0
  athlete_max_bpm: {}
fixes:
  min_bpm: 30.0
  max_bpm: 220.0
  min_mean_bpm: 70.0
  max_mean_bpm: 200.0
  fill_s: 60.0
  min_hr_share: 0.5
history:
  max_workouts: null
  max_effort_ratio: null
  min_workouts: 5
  min_sd_bpm: 5.0
review_all: false
keep_review: false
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
write_fit: false
max_plots: 0
format: csv
recovery:
  resting_hr_bpm: null
  default_resting_hr_bpm: 55.0
  match_tolerance_s: 10
  trace:
    min_hr_bpm: 30.0
    max_hr_bpm: 230.0
    max_gap_s: 5
    smoothing_s: 5
  peaks:
    prominence_bpm: 10.0
    min_above_resting_bpm: 25.0
    shoulder_rise_bpm: 1.0
    shoulder_fall_s: 30
    shoulder_lead_s: 60
    double_peak_s: 30
    min_lead_s: 10
  anchor:
    noise_bpm: 1.0
    backward_lookback_s: 60
    backward_threshold_bpm: 3.0
    trigger_r2: 0.5
    forward_search_s: 180
    max_plateau_drop_bpm: 10.0
    slope_window_s: 5
    slope_run_s: 5
    slope_bpm_per_s: -0.3
    geometry_window_s: 20
    max_disagreement_s: 10
    onset_slope_bpm_per_s: -0.15
    high_confidence_s: 5
    medium_confidence_s: 15
  measure:
    end_rise_bpm: 3.0
    end_rise_s: 5
    max_duration_s: 300
    min_tau_s: 1.0
    max_tau_s: 300.0
    fault_lead_s: 5
  effort:
    window_s: 60
    stopped_ratio: 0.15
    eased_ratio: 0.75
    crest_gradient_fall: 0.03
  gates:
    max_late_slope_bpm_per_s: 0.1
    min_best_r2: 0.75
    min_r2_30_60: 0.75
    min_r2_0_30: 0.5
    clipped_tau_s: 299.0
    min_total_drop_bpm: 9.0
    min_clear_drop_bpm: 24.0
    min_r2_30_90: 0.75
    late_rise_bpm_per_s: 0.0
    low_signal_bpm: 25.0
    require_easing: true
fitness:
  reference_power_w: null
  reference_speed_mps: {}
  reference_hr_bpm: null
  warm_up_s: 180.0
  min_usable_s: 300.0
  drift_from_s: 600.0
  min_drift_s: 1200.0
  trend_days: 60.0
  min_trend_workouts: 5
  unusual_sd: 2.5
  unusual_bpm: 8.0
  default_resting_hr_bpm: 55.0
  default_max_hr_bpm: 185.0
  zone_shares:
  - 0.6
  - 0.7
  - 0.8
  - 0.9
  trimp_factor: 0.64
  trimp_exponent: 1.92
  acute_days: 7.0
  chronic_days: 42.0
  min_change_workouts: 6
min_training_workouts: 10
retrain_share: 0.2
simulation:
  n_athletes: 4
  n_workouts: 20
  faulty_share: 0.25
