# The files of each job in test_outputs.py, with the columns or keys that they have had in a release.
inspect:
  workouts.csv: file athlete sport start elapsed_s n_records n_valid_hr mean_hr mean_power warnings error workout_id
    duplicate_of channels
qc:
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
    oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
  qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
  qc_hits.csv: file workout_id rule name severity action start_s end_s value
  qc_plots/*.json: decision interest format_version workout_id faults repairs hr cleaned effort spans
  qc_tensors/*.safetensors: ''
  qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
    hr power cadence distance temperature speed altitude hr_raw
  report.html: ''
train:
  athletes.csv: athlete sport n_workouts easy_bpm hard_bpm rise_half_s fall_half_s drift_bpm_per_hour level warm_up_150s
    power_15s power_45s power_150s power_900s cadence_15s cadence_45s cadence_150s cadence_900s
  left_out.csv: file workout_id athlete reason
  metrics.json: model channels train val test n_left_out epochs train_s inference_ms
  model/memory.safetensors: ''
  model/model.json: format_version kind config
  model/split.csv: file workout_id athlete split
  model/thresholds.json: format_version power no_power gap_sds n_workouts
  model/weights.safetensors: ''
  per_workout.csv: file workout_id athlete sport elapsed_s split mae rmse mape spearman coverage_90 n_samples
  predictions.png: ''
  traces.csv: workout_id secs hr hr_expected
predict:
  predicted.csv: file athlete workout_id channels n_history error notes
  predictions/*.csv: secs hr hr_expected hr_low hr_high
compare:
  comparison.csv: model n_workouts mae_mean mae_median mae_q1 mae_q3 rmse_mean rmse_median rmse_q1 rmse_q3 mape_mean
    mape_median mape_q1 mape_q3 spearman_mean spearman_median spearman_q1 spearman_q3 athlete_mae_min athlete_mae_q1
    athlete_mae_median athlete_mae_q3 athlete_mae_max athlete_spearman_min athlete_spearman_q1 athlete_spearman_median
    athlete_spearman_q3 athlete_spearman_max coverage_90 mae_low mae_high mae_seed_sd interval_over n_athletes n_seeds
    train_s epochs inference_ms epoch_s n_runs
  comparison.md: ''
  comparison.tex: ''
  report.html: ''
  runs.csv: model run n_workouts mae_mean mae_median mae_q1 mae_q3 rmse_mean rmse_median rmse_q1 rmse_q3 mape_mean
    mape_median mape_q1 mape_q3 spearman_mean spearman_median spearman_q1 spearman_q3 athlete_mae_min athlete_mae_q1
    athlete_mae_median athlete_mae_q3 athlete_mae_max athlete_spearman_min athlete_spearman_q1 athlete_spearman_median
    athlete_spearman_q3 athlete_spearman_max coverage_90 train_s epochs inference_ms epoch_s seed fold
  wilcoxon.csv: metric a b n_workouts median_a_minus_b p p_holm n_athletes athlete_a_minus_b athlete_low athlete_high
    p_athletes p_athletes_holm
clean:
  cleaned/*.csv: secs hr hr_raw hr_expected hr_fault hr_sd power cadence speed distance altitude gradient temperature
    power_raw power_fault paused hr_suspect hr_expected_sd
  cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s filled_s
    power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s expected_from
    excluded
  findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
    emptied decision
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  report.html: ''
benchmark:
  detection.csv: table fault detector rides unit headline precision precision_min precision_max recall recall_min
    recall_max f1 f1_min f1_max named named_min named_max n_faulty
  repair.csv: table fault source detector method mae mae_min mae_max n_samples
  thresholds.json: format_version power no_power gap_sds n_workouts
  untouched.csv: detector n_workouts recorded_s changed_s workouts_changed scale_found scale_repaired changed_percent
hrr:
  intervals.csv: file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status quality_flags
    auto_reject_reason hrr60_valid hrr120_valid review_priority effort effort_channel effort_before effort_after
    detected_s onset_confidence hr_nadir total_drop hr_reserve slope_90_120 fit_baseline fit_amplitude fit_r2 best_r2
    r2_0_30 r2_15_45 r2_30_60 r2_0_60 r2_30_90 r2_0_90 r2_0_120 r2_0_180 r2_0_240 r2_0_300 failed_gates fault_s
    workout_id session athlete sport start duplicate_of excluded
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  recovery_sessions.csv: file workout_id session athlete sport start elapsed_s resting_hr hrr_qc_status duplicate_of
    simulated excluded
  recovery_skipped.csv: file athlete error
  recovery_traces/*.npz: ''
  recovery_unmatched.csv: file session decision action peak_time_s shift_s reason
  report.html: ''
review:
  flagged.csv: file interval_order start_s duration_s hrr60 hrr120 tau_seconds effort quality_status quality_flags
    auto_reject_reason
  sessions.csv: athlete file session hrr_qc_status pass flagged rejected
  unmatched.csv: file decision action peak_time_s shift_s reason state
merge:
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
    oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
  qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
  qc_hits.csv: file workout_id rule name severity action start_s end_s value
  qc_plots/*.json: decision interest format_version workout_id faults repairs hr cleaned effort spans
  qc_tensors/*.safetensors: ''
  qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
    hr power cadence distance temperature speed altitude hr_raw
  report.html: ''
run:
  athletes.csv: athlete sport n_workouts easy_bpm hard_bpm rise_half_s fall_half_s drift_bpm_per_hour level warm_up_150s
    power_15s power_45s power_150s power_900s cadence_15s cadence_45s cadence_150s cadence_900s
  cleaned/*.csv: secs hr hr_raw hr_expected hr_fault hr_sd power cadence speed distance altitude gradient temperature
    power_raw power_fault paused hr_suspect hr_expected_sd
  cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s filled_s
    power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s expected_from
    excluded
  faults.html: ''
  findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
    emptied decision
  fitness.csv: file workout_id athlete sport start effort_channel reference_effort hr_at_effort hr_trend hr_trend_low
    hr_trend_high reference_hr effort_at_hr effort_trend effort_trend_low effort_trend_high bpm_per_effort deviation_bpm
    deviation_sd unusual drift_bpm_per_h trimp trimp_raw acute_load acute_load_raw chronic_load chronic_load_raw
    zone1_s zone2_s zone3_s zone4_s zone5_s zone1_raw_s zone2_raw_s zone3_raw_s zone4_raw_s zone5_raw_s hrr60_stopped
    hrr60_eased hrr60_unknown duration_s usable_s finding_s mean_effort temperature_c resting_hr max_hr assumed
    duplicate_of notes error excluded
  fitness.html: ''
  hrlab.sqlite: ''
  hrr.html: ''
  injected.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
    emptied decision
  intervals.csv: file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status quality_flags
    auto_reject_reason hrr60_valid hrr120_valid review_priority effort effort_channel effort_before effort_after
    detected_s onset_confidence hr_nadir total_drop hr_reserve slope_90_120 fit_baseline fit_amplitude fit_r2 best_r2
    r2_0_30 r2_15_45 r2_30_60 r2_0_60 r2_30_90 r2_0_90 r2_0_120 r2_0_180 r2_0_240 r2_0_300 failed_gates fault_s
    workout_id session athlete sport start duplicate_of excluded
  left_out.csv: file workout_id athlete reason
  metrics.json: model channels train test n_left_out epochs train_s inference_ms
  model/memory.safetensors: ''
  model/model.json: format_version kind config
  model/split.csv: file workout_id athlete split
  model/thresholds.json: format_version power no_power gap_sds n_workouts
  model/weights.safetensors: ''
  per_workout.csv: file workout_id athlete sport elapsed_s split mae rmse mape spearman coverage_90 n_samples
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen cleaned_with
  predictions.png: ''
  qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
    oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
  qc.html: ''
  qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
  qc_hits.csv: file workout_id rule name severity action start_s end_s value
  qc_plots/*.json: decision interest format_version workout_id faults repairs hr cleaned effort spans
  qc_tensors/*.safetensors: ''
  qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
    hr power cadence distance temperature speed altitude hr_raw
  recovery_sessions.csv: file workout_id session athlete sport start elapsed_s resting_hr hrr_qc_status duplicate_of
    simulated excluded
  recovery_skipped.csv: file athlete error
  recovery_traces/*.npz: ''
  recovery_unmatched.csv: file session decision action peak_time_s shift_s reason
  report.html: ''
  traces.csv: workout_id secs hr hr_expected
  training_faults.csv: workout_id channel kind start_s end_s
  workouts.csv: file athlete sport start elapsed_s n_records n_valid_hr mean_hr mean_power warnings error workout_id
    duplicate_of channels
train_gestures:
  binary_confusion.csv: truth target non_target
  classes.csv: gesture n_sequences f1
  confusion.csv: truth Above ear - pull hair Cheek - pinch skin Eyebrow - pull hair Eyelash - pull hair Forehead
    - pull hairline Forehead - scratch Neck - pinch skin Neck - scratch Drink from bottle/cup Feel around in tray
    and pull out an object Glasses on/off Pinch knee/leg skin Pull air toward your face Scratch knee/leg skin Text
    on phone Wave hello Write name in air Write name on leg
  confusion.png: ''
  held_out.csv: sequence_id subject fold truth trees, IMU only trees, all sensors cascade joint IMU only IMU with
    imputed sensors IMU + thermopiles IMU + time of flight All sensors Test mix
  importance.csv: method feature importance
  imputation.csv: modality mse_imputer mse_mean ratio ratio_low ratio_high
  methods.csv: method score score_low score_high binary_f1 macro_f1 binary_accuracy accuracy gesture_accuracy gain
    gain_low gain_high
  metrics.json: task simulated method n_sequences n_subjects score score_low score_high binary_f1 macro_f1 binary_accuracy
    accuracy gesture_accuracy gain gain_low gain_high methods sensors imputation val_score
  model/model.json: format_version kind config
  model/weights.safetensors: ''
  report.html: ''
  sensors.csv: sensors score score_low score_high binary_f1 macro_f1 binary_accuracy accuracy gesture_accuracy gain
    gain_low gain_high
  skipped.csv: name cause
predict_gestures:
  predictions.csv: sequence_id gesture
  probabilities.csv: sequence_id gesture p_target p_gesture
  skipped.csv: name cause
clean_parquet:
  cleaned/*.parquet: ''
  cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s filled_s
    power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s expected_from
    excluded
  findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
    emptied decision
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  report.html: ''
fitness:
  fitness.csv: file workout_id athlete sport start effort_channel reference_effort hr_at_effort hr_trend hr_trend_low
    hr_trend_high reference_hr effort_at_hr effort_trend effort_trend_low effort_trend_high bpm_per_effort deviation_bpm
    deviation_sd unusual drift_bpm_per_h trimp trimp_raw acute_load acute_load_raw chronic_load chronic_load_raw
    zone1_s zone2_s zone3_s zone4_s zone5_s zone1_raw_s zone2_raw_s zone3_raw_s zone4_raw_s zone5_raw_s hrr60_stopped
    hrr60_eased hrr60_unknown duration_s usable_s finding_s mean_effort temperature_c resting_hr max_hr assumed
    duplicate_of notes error excluded
  pipeline.json: format_version store store_from_out n_applied n_unmatched max_history earlier_only screen
  report.html: ''
train_faults:
  metrics.json: val_loss_before val_loss epochs train_s
  model/model.json: format_version kind config
  model/weights.safetensors: ''
  recordings.csv: file workout_id athlete simulated faults split val_loss
