keys:
  run: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes task solver data.batch_size data.fractions data.split_file data.stratify_by data.min_workouts data.stranger_share
    data.short_history_share data.hidden_channel_share data.scratch_dir transforms.select.min_duration_s transforms.select.max_duration_s
    transforms.select.min_mean_hr_bpm transforms.select.max_mean_hr_bpm transforms.select.min_distance_m transforms.select.sports
    model.channels model.target model.step_s model.history_workouts model.max_epochs model.patience_epochs model.learning_rate
    model.weight_decay model.revision trainer.accelerator trainer.devices trainer.num_nodes trainer.max_epochs detector.min_confidence
    detector.min_repair_confidence detector.min_rescale_confidence detector.min_history_workouts detector.min_change_bpm
    detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w detector.max_fill_s detector.max_blind_fill_s detector.wrist_odds
    detector.fill_from_forecast detector.weights model_dir no_power_model_dir max_history types.intensive_min_peak_bpm
    types.intensive_min_mean_bpm types.intensive_max_sd_bpm types.intervals_min_amplitude_bpm types.steady_min_mean_bpm
    types.steady_max_mean_bpm types.steady_max_sd_bpm types.recovery_max_mean_bpm types.recovery_max_peak_bpm types.min_swing_bpm
    types.min_cycles types.max_period_s types.min_cycling_share types.reference_max_bpm types.athlete_max_bpm fixes.min_bpm
    fixes.max_bpm fixes.min_mean_bpm fixes.max_mean_bpm fixes.fill_s fixes.min_hr_share history.min_workouts history.min_sd_bpm
    history.max_workouts history.max_effort_ratio review_all keep_review rules.HR01.action rules.HR01.fill_s rules.HR02.action
    rules.HR02.fill_s rules.HR02.min_bpm rules.HR03.action rules.HR03.fill_s rules.HR03.max_bpm rules.HR04.action
    rules.HR04.max_jump_bpm rules.HR04.step_s rules.HR05.action rules.HR05.fill_s rules.HR05.max_s rules.HR05.max_records
    rules.HR06.action rules.HR06.min_sd_bpm rules.HR07.action rules.HR07.max_drop_bpm rules.HR07.within_s rules.HR08.action
    rules.HR08.max_rise_bpm rules.HR08.within_s rules.HR08.after_s rules.HR09.action rules.HR09.sports rules.HR09.min_bpm
    rules.HR09.fast_kmh rules.HR09.max_s rules.HR09.after_s rules.HR10.action rules.HR10.min_correlation rules.HR10.against
    rules.SP01.action rules.SP01.max_kmh rules.SP01.max_s rules.SP01.by_sport.running.max_kmh rules.SP01.by_sport.walking.max_kmh
    rules.SP01.by_sport.hiking.max_kmh rules.SP01.by_sport.cycling.max_kmh rules.SP02.action rules.SP03.action rules.SP03.sports
    rules.SP03.effort_bpm rules.SP03.max_s rules.SP04.action rules.SP04.max_jump_kmh rules.SP04.step_s rules.SP04.by_sport.running.max_jump_kmh
    rules.SP04.by_sport.walking.max_jump_kmh rules.SP04.by_sport.hiking.max_jump_kmh rules.SP05.action rules.SP05.min_abs_correlation
    rules.SP05.against rules.PW01.action rules.PW01.max_w rules.PW01.max_lasting_w rules.PW01.lasting_s rules.TS01.action
    rules.TS01.max_gap_s rules.TS02.action rules.TS02.max_gap_s rules.TS02.up_to_s rules.TS03.action rules.TS04.action
    rules.TS05.action rules.TS05.max_sd_s rules.TS05.ignore_over_s rules.AL01.action rules.AL01.max_jump_m rules.AL01.step_s
    rules.AL02.action rules.AL02.fill_s rules.AL02.min_m rules.AL02.max_m rules.AL03.action rules.AL03.min_sd_m
    rules.AL03.long_s rules.DI01.action rules.DI02.action rules.DI02.min_s rules.DI02.min_records rules.DI03.action
    rules.DI03.max_share rules.DI03.sequence_records rules.DI04.action rules.DI05.action rules.DI06.action rules.OF01.action
    rules.OF01.sports rules.OF01.min_mean_bpm rules.OF01.fast_kmh rules.OF02.action rules.OF02.sports rules.OF02.min_peak_bpm
    rules.OF02.long_s rules.OF03.action rules.OF03.max_drop_bpm rules.OF03.within_s rules.OF03.after_s rules.OF04.action
    rules.OF04.sports rules.OF04.min_mean_bpm rules.OF04.good_correlation rules.OF04.against rules.OF05.action rules.OF05.min_step_bpm
    rules.OF05.after_s rules.OF06.action rules.OF06.max_difference_bpm reviewer.min_confidence reviewer.misfit_bpm
    reviewer.max_misfit_s reviewer.max_misfit_share reviewer.max_jump_bpm reviewer.min_correlation reviewer.min_sd_bpm
    reviewer.shift.min_step_bpm reviewer.shift.min_step_without_effort_bpm reviewer.shift.scale_factors reviewer.shift.scale_tolerance
    reviewer.shift.max_edges reviewer.shift.min_whole_bpm reviewer.shift.min_whole_sds reviewer.shift.min_stretch_s
    reviewer.shift.min_spike_bpm reviewer.shift.max_rivals reviewer.shift.min_step_to_error reviewer.shift.min_jump_to_error
    reviewer.shift.doubtful_change_bpm reviewer.shift.clear_change_bpm reviewer.shift.max_fall_bpm reviewer.shift.typical_running_bpm
    reviewer.shift.typical_other_bpm reviewer.shift.trust_start_bpm reviewer.shift.trust_start_with_baseline_bpm
    reviewer.activity.max_lasting_kmh.running reviewer.activity.max_lasting_kmh.walking reviewer.activity.max_lasting_kmh.hiking
    reviewer.activity.max_lasting_kmh.cycling reviewer.activity.min_part_s reviewer.activity.wrong_sport_share reviewer.activity.walking_kmh
    reviewer.activity.walking_bpm reviewer.activity.swap_noise_ratio workers format write_fit max_plots recovery.resting_hr_bpm
    recovery.default_resting_hr_bpm recovery.match_tolerance_s recovery.trace.min_hr_bpm recovery.trace.max_hr_bpm
    recovery.trace.max_gap_s recovery.trace.smoothing_s recovery.peaks.prominence_bpm recovery.peaks.min_above_resting_bpm
    recovery.peaks.shoulder_rise_bpm recovery.peaks.shoulder_fall_s recovery.peaks.shoulder_lead_s recovery.peaks.double_peak_s
    recovery.peaks.min_lead_s recovery.anchor.noise_bpm recovery.anchor.backward_lookback_s recovery.anchor.backward_threshold_bpm
    recovery.anchor.trigger_r2 recovery.anchor.forward_search_s recovery.anchor.max_plateau_drop_bpm recovery.anchor.slope_window_s
    recovery.anchor.slope_run_s recovery.anchor.slope_bpm_per_s recovery.anchor.geometry_window_s recovery.anchor.max_disagreement_s
    recovery.anchor.onset_slope_bpm_per_s recovery.anchor.high_confidence_s recovery.anchor.medium_confidence_s
    recovery.measure.end_rise_bpm recovery.measure.end_rise_s recovery.measure.max_duration_s recovery.measure.min_tau_s
    recovery.measure.max_tau_s recovery.measure.fault_lead_s recovery.effort.window_s recovery.effort.stopped_ratio
    recovery.effort.eased_ratio recovery.gates.max_late_slope_bpm_per_s recovery.gates.min_best_r2 recovery.gates.min_r2_30_60
    recovery.gates.min_r2_0_30 recovery.gates.clipped_tau_s recovery.gates.min_total_drop_bpm recovery.gates.min_clear_drop_bpm
    recovery.gates.min_r2_30_90 recovery.gates.late_rise_bpm_per_s recovery.gates.low_signal_bpm fitness.reference_power_w
    fitness.reference_speed_mps fitness.reference_hr_bpm fitness.warm_up_s fitness.min_usable_s fitness.drift_from_s
    fitness.min_drift_s fitness.trend_days fitness.min_trend_workouts fitness.unusual_sd fitness.unusual_bpm fitness.default_resting_hr_bpm
    fitness.default_max_hr_bpm fitness.zone_shares fitness.trimp_factor fitness.trimp_exponent fitness.acute_days
    fitness.chronic_days db min_training_workouts retrain_share simulation.n_athletes simulation.n_workouts simulation.faulty_share
  inspect: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes
  qc: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first read.decimal
    read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb athletes
    detector.min_confidence detector.min_repair_confidence detector.min_rescale_confidence detector.min_history_workouts
    detector.min_change_bpm detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w detector.max_fill_s detector.max_blind_fill_s
    detector.wrist_odds detector.fill_from_forecast detector.weights model_dir no_power_model_dir max_history types.intensive_min_peak_bpm
    types.intensive_min_mean_bpm types.intensive_max_sd_bpm types.intervals_min_amplitude_bpm types.steady_min_mean_bpm
    types.steady_max_mean_bpm types.steady_max_sd_bpm types.recovery_max_mean_bpm types.recovery_max_peak_bpm types.min_swing_bpm
    types.min_cycles types.max_period_s types.min_cycling_share types.reference_max_bpm types.athlete_max_bpm fixes.min_bpm
    fixes.max_bpm fixes.min_mean_bpm fixes.max_mean_bpm fixes.fill_s fixes.min_hr_share history.min_workouts history.min_sd_bpm
    history.max_workouts history.max_effort_ratio review_all keep_review rules.HR01.action rules.HR01.fill_s rules.HR02.action
    rules.HR02.fill_s rules.HR02.min_bpm rules.HR03.action rules.HR03.fill_s rules.HR03.max_bpm rules.HR04.action
    rules.HR04.max_jump_bpm rules.HR04.step_s rules.HR05.action rules.HR05.fill_s rules.HR05.max_s rules.HR05.max_records
    rules.HR06.action rules.HR06.min_sd_bpm rules.HR07.action rules.HR07.max_drop_bpm rules.HR07.within_s rules.HR08.action
    rules.HR08.max_rise_bpm rules.HR08.within_s rules.HR08.after_s rules.HR09.action rules.HR09.sports rules.HR09.min_bpm
    rules.HR09.fast_kmh rules.HR09.max_s rules.HR09.after_s rules.HR10.action rules.HR10.min_correlation rules.HR10.against
    rules.SP01.action rules.SP01.max_kmh rules.SP01.max_s rules.SP01.by_sport.running.max_kmh rules.SP01.by_sport.walking.max_kmh
    rules.SP01.by_sport.hiking.max_kmh rules.SP01.by_sport.cycling.max_kmh rules.SP02.action rules.SP03.action rules.SP03.sports
    rules.SP03.effort_bpm rules.SP03.max_s rules.SP04.action rules.SP04.max_jump_kmh rules.SP04.step_s rules.SP04.by_sport.running.max_jump_kmh
    rules.SP04.by_sport.walking.max_jump_kmh rules.SP04.by_sport.hiking.max_jump_kmh rules.SP05.action rules.SP05.min_abs_correlation
    rules.SP05.against rules.PW01.action rules.PW01.max_w rules.PW01.max_lasting_w rules.PW01.lasting_s rules.TS01.action
    rules.TS01.max_gap_s rules.TS02.action rules.TS02.max_gap_s rules.TS02.up_to_s rules.TS03.action rules.TS04.action
    rules.TS05.action rules.TS05.max_sd_s rules.TS05.ignore_over_s rules.AL01.action rules.AL01.max_jump_m rules.AL01.step_s
    rules.AL02.action rules.AL02.fill_s rules.AL02.min_m rules.AL02.max_m rules.AL03.action rules.AL03.min_sd_m
    rules.AL03.long_s rules.DI01.action rules.DI02.action rules.DI02.min_s rules.DI02.min_records rules.DI03.action
    rules.DI03.max_share rules.DI03.sequence_records rules.DI04.action rules.DI05.action rules.DI06.action rules.OF01.action
    rules.OF01.sports rules.OF01.min_mean_bpm rules.OF01.fast_kmh rules.OF02.action rules.OF02.sports rules.OF02.min_peak_bpm
    rules.OF02.long_s rules.OF03.action rules.OF03.max_drop_bpm rules.OF03.within_s rules.OF03.after_s rules.OF04.action
    rules.OF04.sports rules.OF04.min_mean_bpm rules.OF04.good_correlation rules.OF04.against rules.OF05.action rules.OF05.min_step_bpm
    rules.OF05.after_s rules.OF06.action rules.OF06.max_difference_bpm reviewer.min_confidence reviewer.misfit_bpm
    reviewer.max_misfit_s reviewer.max_misfit_share reviewer.max_jump_bpm reviewer.min_correlation reviewer.min_sd_bpm
    reviewer.shift.min_step_bpm reviewer.shift.min_step_without_effort_bpm reviewer.shift.scale_factors reviewer.shift.scale_tolerance
    reviewer.shift.max_edges reviewer.shift.min_whole_bpm reviewer.shift.min_whole_sds reviewer.shift.min_stretch_s
    reviewer.shift.min_spike_bpm reviewer.shift.max_rivals reviewer.shift.min_step_to_error reviewer.shift.min_jump_to_error
    reviewer.shift.doubtful_change_bpm reviewer.shift.clear_change_bpm reviewer.shift.max_fall_bpm reviewer.shift.typical_running_bpm
    reviewer.shift.typical_other_bpm reviewer.shift.trust_start_bpm reviewer.shift.trust_start_with_baseline_bpm
    reviewer.activity.max_lasting_kmh.running reviewer.activity.max_lasting_kmh.walking reviewer.activity.max_lasting_kmh.hiking
    reviewer.activity.max_lasting_kmh.cycling reviewer.activity.min_part_s reviewer.activity.wrong_sport_share reviewer.activity.walking_kmh
    reviewer.activity.walking_bpm reviewer.activity.swap_noise_ratio workers format screen db shard.index shard.count
  train: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes task solver data.batch_size data.fractions data.split_file data.stratify_by data.min_workouts data.stranger_share
    data.short_history_share data.hidden_channel_share data.scratch_dir transforms.select.min_duration_s transforms.select.max_duration_s
    transforms.select.min_mean_hr_bpm transforms.select.max_mean_hr_bpm transforms.select.min_distance_m transforms.select.sports
    model.channels model.target model.step_s model.history_workouts model.max_epochs model.patience_epochs model.learning_rate
    model.weight_decay model.revision trainer.accelerator trainer.devices trainer.num_nodes trainer.max_epochs
  predict: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes model_dir plan athlete sport transforms
  compare: paths out seed plugins split
  clean: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes detector.min_confidence detector.min_repair_confidence detector.min_rescale_confidence detector.min_history_workouts
    detector.min_change_bpm detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w detector.max_fill_s detector.max_blind_fill_s
    detector.wrist_odds detector.fill_from_forecast detector.weights model_dir no_power_model_dir max_history write_fit
    max_plots format workers shard.index shard.count db
  benchmark: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes model_dir no_power_model_dir detector.min_confidence detector.min_repair_confidence detector.min_rescale_confidence
    detector.min_history_workouts detector.min_change_bpm detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w
    detector.max_fill_s detector.max_blind_fill_s detector.wrist_odds detector.fill_from_forecast detector.weights
    reference labels max_plots data.split_file data.score baselines.threshold.point_sds baselines.threshold.point_min_bpm
    baselines.threshold.subsequence_sds baselines.threshold.tolerated_dip_s baselines.threshold.min_subsequence_s
    baselines.threshold.abrupt_change_bpm baselines.threshold.max_abrupt_s baselines.threshold.whole_sds baselines.threshold.repair
    baselines.threshold.whole_repair baselines.cap.min_hr_bpm baselines.cap.max_hr_bpm faults runs share
  hrr: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes detector.min_confidence detector.min_repair_confidence detector.min_rescale_confidence detector.min_history_workouts
    detector.min_change_bpm detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w detector.max_fill_s detector.max_blind_fill_s
    detector.wrist_odds detector.fill_from_forecast detector.weights model_dir no_power_model_dir max_history db
    source source_athlete session debug_range_min find_faults workers recovery.resting_hr_bpm recovery.default_resting_hr_bpm
    recovery.match_tolerance_s recovery.trace.min_hr_bpm recovery.trace.max_hr_bpm recovery.trace.max_gap_s recovery.trace.smoothing_s
    recovery.peaks.prominence_bpm recovery.peaks.min_above_resting_bpm recovery.peaks.shoulder_rise_bpm recovery.peaks.shoulder_fall_s
    recovery.peaks.shoulder_lead_s recovery.peaks.double_peak_s recovery.peaks.min_lead_s recovery.anchor.noise_bpm
    recovery.anchor.backward_lookback_s recovery.anchor.backward_threshold_bpm recovery.anchor.trigger_r2 recovery.anchor.forward_search_s
    recovery.anchor.max_plateau_drop_bpm recovery.anchor.slope_window_s recovery.anchor.slope_run_s recovery.anchor.slope_bpm_per_s
    recovery.anchor.geometry_window_s recovery.anchor.max_disagreement_s recovery.anchor.onset_slope_bpm_per_s recovery.anchor.high_confidence_s
    recovery.anchor.medium_confidence_s recovery.measure.end_rise_bpm recovery.measure.end_rise_s recovery.measure.max_duration_s
    recovery.measure.min_tau_s recovery.measure.max_tau_s recovery.measure.fault_lead_s recovery.effort.window_s
    recovery.effort.stopped_ratio recovery.effort.eased_ratio recovery.gates.max_late_slope_bpm_per_s recovery.gates.min_best_r2
    recovery.gates.min_r2_30_60 recovery.gates.min_r2_0_30 recovery.gates.clipped_tau_s recovery.gates.min_total_drop_bpm
    recovery.gates.min_clear_drop_bpm recovery.gates.min_r2_30_90 recovery.gates.late_rise_bpm_per_s recovery.gates.low_signal_bpm
    shard.index shard.count
  fitness: paths out seed plugins read.max_gap_s read.cache_dir read.workers read.columns read.units read.day_first
    read.decimal read.encoding read.sport read.max_file_mb read.max_document_mb read.max_duration_h read.max_cache_mb
    athletes detector.min_confidence detector.min_repair_confidence detector.min_rescale_confidence detector.min_history_workouts
    detector.min_change_bpm detector.min_hr_bpm detector.max_hr_bpm detector.max_power_w detector.max_fill_s detector.max_blind_fill_s
    detector.wrist_odds detector.fill_from_forecast detector.weights model_dir no_power_model_dir max_history cleaned_dir
    db workers fitness.reference_power_w fitness.reference_speed_mps fitness.reference_hr_bpm fitness.warm_up_s
    fitness.min_usable_s fitness.drift_from_s fitness.min_drift_s fitness.trend_days fitness.min_trend_workouts
    fitness.unusual_sd fitness.unusual_bpm fitness.default_resting_hr_bpm fitness.default_max_hr_bpm fitness.zone_shares
    fitness.trimp_factor fitness.trimp_exponent fitness.acute_days fitness.chronic_days recovery.resting_hr_bpm
    recovery.default_resting_hr_bpm recovery.match_tolerance_s recovery.trace.min_hr_bpm recovery.trace.max_hr_bpm
    recovery.trace.max_gap_s recovery.trace.smoothing_s recovery.peaks.prominence_bpm recovery.peaks.min_above_resting_bpm
    recovery.peaks.shoulder_rise_bpm recovery.peaks.shoulder_fall_s recovery.peaks.shoulder_lead_s recovery.peaks.double_peak_s
    recovery.peaks.min_lead_s recovery.anchor.noise_bpm recovery.anchor.backward_lookback_s recovery.anchor.backward_threshold_bpm
    recovery.anchor.trigger_r2 recovery.anchor.forward_search_s recovery.anchor.max_plateau_drop_bpm recovery.anchor.slope_window_s
    recovery.anchor.slope_run_s recovery.anchor.slope_bpm_per_s recovery.anchor.geometry_window_s recovery.anchor.max_disagreement_s
    recovery.anchor.onset_slope_bpm_per_s recovery.anchor.high_confidence_s recovery.anchor.medium_confidence_s
    recovery.measure.end_rise_bpm recovery.measure.end_rise_s recovery.measure.max_duration_s recovery.measure.min_tau_s
    recovery.measure.max_tau_s recovery.measure.fault_lead_s recovery.effort.window_s recovery.effort.stopped_ratio
    recovery.effort.eased_ratio recovery.gates.max_late_slope_bpm_per_s recovery.gates.min_best_r2 recovery.gates.min_r2_30_60
    recovery.gates.min_r2_0_30 recovery.gates.clipped_tau_s recovery.gates.min_total_drop_bpm recovery.gates.min_clear_drop_bpm
    recovery.gates.min_r2_30_90 recovery.gates.late_rise_bpm_per_s recovery.gates.low_signal_bpm
  serve: paths out seed plugins port open db recordings max_upload_mb
  review: paths out seed plugins db session finding interval start_s end_s channel shift_s reason status decision
    format recordings
  merge: paths out seed plugins
  train data=bfrb: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows data.class_balance
    data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.files.accLabeled.csv*.x data.source.files.accLabeled.csv*.y
    data.source.files.accLabeled.csv*.z data.source.files.gyrLabeled.csv*.x data.source.files.gyrLabeled.csv*.y
    data.source.files.gyrLabeled.csv*.z data.source.time data.source.time_unit_s data.source.subject data.source.label
    data.source.label_names.0 data.source.label_names.1 data.source.label_names.2 data.source.label_names.3 data.source.label_names.4
    data.source.label_names.5 data.source.label_names.6 data.schema.rate_hz data.schema.max_length_s data.schema.targets
    data.schema.acceleration data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates
  train data=faults: data.labels data.model_dir data.leave_out data.errors_only data.max_workouts data.simulated_athletes
  train data=gesture_folds: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha
  train data=gestures: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.sequence data.source.counter data.source.subject
    data.source.label data.source.demographics data.schema.rate_hz data.schema.max_length_s data.schema.targets
    data.schema.acceleration data.schema.quaternion data.schema.thm data.schema.tof data.schema.thm_min_celsius
    data.schema.mirror_negates data.schema.mirror_swaps data.schema.reversed_subjects data.schema.reversed_negates
    data.schema.reversed_swaps
  train data=wisdm: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows data.class_balance
    data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.files.*.csv* data.source.time data.source.time_unit_s
    data.source.subject data.source.label data.schema.rate_hz data.schema.max_length_s data.schema.targets data.schema.acceleration
    data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates
  train data=wisdm_hidden_gyroscope: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.files.*.csv* data.source.time data.source.time_unit_s
    data.source.subject data.source.label data.schema.rate_hz data.schema.max_length_s data.schema.targets data.schema.acceleration
    data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates data.schema.thm data.schema.thm_name
  train data=workouts: ''
  clean detector=cap: ''
  clean detector=regime: ''
  clean detector=threshold: detector.point_sds detector.point_min_bpm detector.subsequence_sds detector.tolerated_dip_s
    detector.min_subsequence_s detector.abrupt_change_bpm detector.max_abrupt_s detector.whole_sds detector.repair
    detector.whole_repair
  train experiment=all_models: ''
  train experiment=bfrb: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.files.accLabeled.csv*.x data.source.files.accLabeled.csv*.y
    data.source.files.accLabeled.csv*.z data.source.files.gyrLabeled.csv*.x data.source.files.gyrLabeled.csv*.y
    data.source.files.gyrLabeled.csv*.z data.source.time data.source.time_unit_s data.source.subject data.source.label
    data.source.label_names.0 data.source.label_names.1 data.source.label_names.2 data.source.label_names.3 data.source.label_names.4
    data.source.label_names.5 data.source.label_names.6 data.schema.rate_hz data.schema.max_length_s data.schema.targets
    data.schema.acceleration data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates model.imputer.epochs
    model.imputer.widths model.imputer.kernel model.imputer.min_masked_share model.imputer.max_masked_share model.binary.epochs
    model.binary.widths model.binary.kernel model.binary.dropout model.binary.gesture_weight model.classifier.epochs
    model.classifier.imu_widths model.classifier.kernel model.classifier.thm_width model.classifier.thm_layers model.classifier.tof_widths
    model.classifier.tof_backbone model.classifier.tof_backbone_px model.classifier.tof_pretrained model.classifier.use_latent
    model.classifier.fusion_width model.classifier.dropout model.classifier.label_smoothing model.decision model.imu_only_weight
    model.optimisation.learning_rate model.optimisation.weight_decay model.optimisation.warmup_share model.optimisation.patience_epochs
    model.baseline_trees
  train experiment=faults: data.labels data.model_dir data.leave_out data.errors_only data.max_workouts data.simulated_athletes
    model.start_from model.repair_weight
  train experiment=gestures: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.sequence data.source.counter data.source.subject
    data.source.label data.source.demographics data.schema.rate_hz data.schema.max_length_s data.schema.targets
    data.schema.acceleration data.schema.quaternion data.schema.thm data.schema.tof data.schema.thm_min_celsius
    data.schema.mirror_negates data.schema.mirror_swaps data.schema.reversed_subjects data.schema.reversed_negates
    data.schema.reversed_swaps model.imputer.epochs model.imputer.widths model.imputer.kernel model.imputer.min_masked_share
    model.imputer.max_masked_share model.binary.epochs model.binary.widths model.binary.kernel model.binary.dropout
    model.binary.gesture_weight model.classifier.epochs model.classifier.imu_widths model.classifier.kernel model.classifier.thm_width
    model.classifier.thm_layers model.classifier.tof_widths model.classifier.tof_backbone model.classifier.tof_backbone_px
    model.classifier.tof_pretrained model.classifier.use_latent model.classifier.fusion_width model.classifier.dropout
    model.classifier.label_smoothing model.decision model.imu_only_weight model.optimisation.learning_rate model.optimisation.weight_decay
    model.optimisation.warmup_share model.optimisation.patience_epochs model.baseline_trees
  train experiment=no_power: ''
  train experiment=running: ''
  train experiment=search: model.athlete_size model.history_size model.hidden_size model.solver
  train experiment=thesis_tables: ''
  train experiment=wisdm: data.n_folds data.fold_by data.folds data.val_share data.rewear_share data.slide_windows
    data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees data.augmentation.drop_all_share
    data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd data.augmentation.mixup_share
    data.augmentation.mixup_alpha data.source.kind data.source.files.*.csv* data.source.time data.source.time_unit_s
    data.source.subject data.source.label data.schema.rate_hz data.schema.max_length_s data.schema.targets data.schema.acceleration
    data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates model.imputer.epochs model.imputer.widths
    model.imputer.kernel model.imputer.min_masked_share model.imputer.max_masked_share model.binary.epochs model.binary.widths
    model.binary.kernel model.binary.dropout model.binary.gesture_weight model.classifier.epochs model.classifier.imu_widths
    model.classifier.kernel model.classifier.thm_width model.classifier.thm_layers model.classifier.tof_widths model.classifier.tof_backbone
    model.classifier.tof_backbone_px model.classifier.tof_pretrained model.classifier.use_latent model.classifier.fusion_width
    model.classifier.dropout model.classifier.label_smoothing model.decision model.imu_only_weight model.optimisation.learning_rate
    model.optimisation.weight_decay model.optimisation.warmup_share model.optimisation.patience_epochs model.baseline_trees
  train experiment=wisdm_hidden_gyroscope: data.n_folds data.fold_by data.folds data.val_share data.rewear_share
    data.slide_windows data.class_balance data.num_workers data.augmentation.stretch_share data.augmentation.rotation_degrees
    data.augmentation.drop_all_share data.augmentation.drop_modality_share data.augmentation.drop_sensor_share data.augmentation.noise_sd
    data.augmentation.mixup_share data.augmentation.mixup_alpha data.source.kind data.source.files.*.csv* data.source.time
    data.source.time_unit_s data.source.subject data.source.label data.schema.rate_hz data.schema.max_length_s data.schema.targets
    data.schema.acceleration data.schema.gyroscope data.schema.mirror_negates data.schema.reversed_negates data.schema.thm
    data.schema.thm_name model.imputer.epochs model.imputer.widths model.imputer.kernel model.imputer.min_masked_share
    model.imputer.max_masked_share model.binary model.classifier.epochs model.classifier.imu_widths model.classifier.kernel
    model.classifier.thm_width model.classifier.thm_layers model.classifier.tof_widths model.classifier.tof_backbone
    model.classifier.tof_backbone_px model.classifier.tof_pretrained model.classifier.use_latent model.classifier.fusion_width
    model.classifier.dropout model.classifier.label_smoothing model.decision model.imu_only_weight model.optimisation.learning_rate
    model.optimisation.weight_decay model.optimisation.warmup_share model.optimisation.patience_epochs model.baseline_trees
  train launcher=local: ''
  train launcher=slurm_cpu: ''
  train launcher=slurm_gpu: ''
  train launcher=slurm_multinode: trainer.strategy
  train logger=csv: ''
  train logger=wandb: logger.project logger.entity logger.group logger.name logger.tags logger.mode
  train model=dbn_lstm: model.athlete_size model.history_size model.hidden_size model.state_size
  train model=dbn_lstm_no_power: model.athlete_size model.history_size model.hidden_size model.state_size
  train model=faults: model.start_from model.repair_weight
  train model=gestures: model.imputer.epochs model.imputer.widths model.imputer.kernel model.imputer.min_masked_share
    model.imputer.max_masked_share model.binary.epochs model.binary.widths model.binary.kernel model.binary.dropout
    model.binary.gesture_weight model.classifier.epochs model.classifier.imu_widths model.classifier.kernel model.classifier.thm_width
    model.classifier.thm_layers model.classifier.tof_widths model.classifier.tof_backbone model.classifier.tof_backbone_px
    model.classifier.tof_pretrained model.classifier.use_latent model.classifier.fusion_width model.classifier.dropout
    model.classifier.label_smoothing model.decision model.imu_only_weight model.optimisation.learning_rate model.optimisation.weight_decay
    model.optimisation.warmup_share model.optimisation.patience_epochs model.baseline_trees
  train model=kinetic: ''
  train model=kinetic_no_power: ''
  train model=linear: model.window_s
  train model=linear_no_power: model.window_s
  train model=ode_full: model.athlete_size model.history_size model.hidden_size model.solver
  train model=ode_full_no_power: model.athlete_size model.history_size model.hidden_size model.solver
  train model=ode_reduced: model.athlete_size model.history_size model.hidden_size model.solver
  train model=ode_reduced_no_power: model.athlete_size model.history_size model.hidden_size model.solver
  train model=ode_reduced_thesis: model.athlete_size model.history_size model.hidden_size model.solver
  train model=ridge: model.time_constants_s model.warm_up_s model.penalty_hours
  train model=ridge_no_power: model.time_constants_s model.warm_up_s model.penalty_hours
  qc reviewer=anthropic: reviewer.model reviewer.input_usd_per_mtok reviewer.output_usd_per_mtok reviewer.api_key_env
    reviewer.base_url reviewer.max_cost_usd reviewer.effort reviewer.max_output_tokens reviewer.concurrency reviewer.max_retries
    reviewer.timeout_s reviewer.cache_dir reviewer.dry_run
  qc reviewer=local: reviewer.model reviewer.input_usd_per_mtok reviewer.output_usd_per_mtok reviewer.api_key_env
    reviewer.base_url reviewer.token_limit_key reviewer.max_cost_usd reviewer.effort reviewer.max_output_tokens
    reviewer.concurrency reviewer.max_retries reviewer.timeout_s reviewer.cache_dir reviewer.dry_run
  qc reviewer=offline: ''
  qc reviewer=openai: reviewer.model reviewer.input_usd_per_mtok reviewer.output_usd_per_mtok reviewer.api_key_env
    reviewer.base_url reviewer.token_limit_key reviewer.max_cost_usd reviewer.effort reviewer.max_output_tokens
    reviewer.concurrency reviewer.max_retries reviewer.timeout_s reviewer.cache_dir reviewer.dry_run
  qc rules=default: ''
  qc rules=endomondo: ''
  train trainer=cpu: ''
  train trainer=ddp: trainer.strategy
  train trainer=default: ''
  train trainer=gpu: ''
  train transforms=default: ''
  train transforms=none: transforms
  train transforms=qc: transforms.qc.rules.HR01.action transforms.qc.rules.HR01.fill_s transforms.qc.rules.HR02.action
    transforms.qc.rules.HR02.fill_s transforms.qc.rules.HR02.min_bpm transforms.qc.rules.HR03.action transforms.qc.rules.HR03.fill_s
    transforms.qc.rules.HR03.max_bpm transforms.qc.rules.HR04.action transforms.qc.rules.HR04.max_jump_bpm transforms.qc.rules.HR04.step_s
    transforms.qc.rules.HR05.action transforms.qc.rules.HR05.fill_s transforms.qc.rules.HR05.max_s transforms.qc.rules.HR05.max_records
    transforms.qc.rules.HR06.action transforms.qc.rules.HR06.min_sd_bpm transforms.qc.rules.HR07.action transforms.qc.rules.HR07.max_drop_bpm
    transforms.qc.rules.HR07.within_s transforms.qc.rules.HR08.action transforms.qc.rules.HR08.max_rise_bpm transforms.qc.rules.HR08.within_s
    transforms.qc.rules.HR08.after_s transforms.qc.rules.HR09.action transforms.qc.rules.HR09.sports transforms.qc.rules.HR09.min_bpm
    transforms.qc.rules.HR09.fast_kmh transforms.qc.rules.HR09.max_s transforms.qc.rules.HR09.after_s transforms.qc.rules.HR10.action
    transforms.qc.rules.HR10.min_correlation transforms.qc.rules.HR10.against transforms.qc.rules.SP01.action transforms.qc.rules.SP01.max_kmh
    transforms.qc.rules.SP01.max_s transforms.qc.rules.SP01.by_sport.running.max_kmh transforms.qc.rules.SP01.by_sport.walking.max_kmh
    transforms.qc.rules.SP01.by_sport.hiking.max_kmh transforms.qc.rules.SP01.by_sport.cycling.max_kmh transforms.qc.rules.SP02.action
    transforms.qc.rules.SP03.action transforms.qc.rules.SP03.sports transforms.qc.rules.SP03.effort_bpm transforms.qc.rules.SP03.max_s
    transforms.qc.rules.SP04.action transforms.qc.rules.SP04.max_jump_kmh transforms.qc.rules.SP04.step_s transforms.qc.rules.SP04.by_sport.running.max_jump_kmh
    transforms.qc.rules.SP04.by_sport.walking.max_jump_kmh transforms.qc.rules.SP04.by_sport.hiking.max_jump_kmh
    transforms.qc.rules.SP05.action transforms.qc.rules.SP05.min_abs_correlation transforms.qc.rules.SP05.against
    transforms.qc.rules.PW01.action transforms.qc.rules.PW01.max_w transforms.qc.rules.PW01.max_lasting_w transforms.qc.rules.PW01.lasting_s
    transforms.qc.rules.TS01.action transforms.qc.rules.TS01.max_gap_s transforms.qc.rules.TS02.action transforms.qc.rules.TS02.max_gap_s
    transforms.qc.rules.TS02.up_to_s transforms.qc.rules.TS03.action transforms.qc.rules.TS04.action transforms.qc.rules.TS05.action
    transforms.qc.rules.TS05.max_sd_s transforms.qc.rules.TS05.ignore_over_s transforms.qc.rules.AL01.action transforms.qc.rules.AL01.max_jump_m
    transforms.qc.rules.AL01.step_s transforms.qc.rules.AL02.action transforms.qc.rules.AL02.fill_s transforms.qc.rules.AL02.min_m
    transforms.qc.rules.AL02.max_m transforms.qc.rules.AL03.action transforms.qc.rules.AL03.min_sd_m transforms.qc.rules.AL03.long_s
    transforms.qc.rules.DI01.action transforms.qc.rules.DI02.action transforms.qc.rules.DI02.min_s transforms.qc.rules.DI02.min_records
    transforms.qc.rules.DI03.action transforms.qc.rules.DI03.max_share transforms.qc.rules.DI03.sequence_records
    transforms.qc.rules.DI04.action transforms.qc.rules.DI05.action transforms.qc.rules.DI06.action transforms.qc.rules.OF01.action
    transforms.qc.rules.OF01.sports transforms.qc.rules.OF01.min_mean_bpm transforms.qc.rules.OF01.fast_kmh transforms.qc.rules.OF02.action
    transforms.qc.rules.OF02.sports transforms.qc.rules.OF02.min_peak_bpm transforms.qc.rules.OF02.long_s transforms.qc.rules.OF03.action
    transforms.qc.rules.OF03.max_drop_bpm transforms.qc.rules.OF03.within_s transforms.qc.rules.OF03.after_s transforms.qc.rules.OF04.action
    transforms.qc.rules.OF04.sports transforms.qc.rules.OF04.min_mean_bpm transforms.qc.rules.OF04.good_correlation
    transforms.qc.rules.OF04.against transforms.qc.rules.OF05.action transforms.qc.rules.OF05.min_step_bpm transforms.qc.rules.OF05.after_s
    transforms.qc.rules.OF06.action transforms.qc.rules.OF06.max_difference_bpm transforms.qc.reviewer.min_confidence
    transforms.qc.reviewer.misfit_bpm transforms.qc.reviewer.max_misfit_s transforms.qc.reviewer.max_misfit_share
    transforms.qc.reviewer.max_jump_bpm transforms.qc.reviewer.min_correlation transforms.qc.reviewer.min_sd_bpm
    transforms.qc.reviewer.shift.min_step_bpm transforms.qc.reviewer.shift.min_step_without_effort_bpm transforms.qc.reviewer.shift.scale_factors
    transforms.qc.reviewer.shift.scale_tolerance transforms.qc.reviewer.shift.max_edges transforms.qc.reviewer.shift.min_whole_bpm
    transforms.qc.reviewer.shift.min_whole_sds transforms.qc.reviewer.shift.min_stretch_s transforms.qc.reviewer.shift.min_spike_bpm
    transforms.qc.reviewer.shift.max_rivals transforms.qc.reviewer.shift.min_step_to_error transforms.qc.reviewer.shift.min_jump_to_error
    transforms.qc.reviewer.shift.doubtful_change_bpm transforms.qc.reviewer.shift.clear_change_bpm transforms.qc.reviewer.shift.max_fall_bpm
    transforms.qc.reviewer.shift.typical_running_bpm transforms.qc.reviewer.shift.typical_other_bpm transforms.qc.reviewer.shift.trust_start_bpm
    transforms.qc.reviewer.shift.trust_start_with_baseline_bpm transforms.qc.reviewer.activity.max_lasting_kmh.running
    transforms.qc.reviewer.activity.max_lasting_kmh.walking transforms.qc.reviewer.activity.max_lasting_kmh.hiking
    transforms.qc.reviewer.activity.max_lasting_kmh.cycling transforms.qc.reviewer.activity.min_part_s transforms.qc.reviewer.activity.wrong_sport_share
    transforms.qc.reviewer.activity.walking_kmh transforms.qc.reviewer.activity.walking_bpm transforms.qc.reviewer.activity.swap_noise_ratio
    transforms.qc.review_all transforms.qc.keep_review
  train transforms=qc_endomondo: transforms.qc.rules.HR01.action transforms.qc.rules.HR02.action transforms.qc.rules.HR02.min_bpm
    transforms.qc.rules.HR03.action transforms.qc.rules.HR03.max_bpm transforms.qc.rules.HR04.action transforms.qc.rules.HR04.max_jump_bpm
    transforms.qc.rules.HR04.step_s transforms.qc.rules.HR05.action transforms.qc.rules.HR05.fill_s transforms.qc.rules.HR05.max_s
    transforms.qc.rules.HR05.max_records transforms.qc.rules.HR06.action transforms.qc.rules.HR06.min_sd_bpm transforms.qc.rules.HR07.action
    transforms.qc.rules.HR07.max_drop_bpm transforms.qc.rules.HR07.within_s transforms.qc.rules.HR08.action transforms.qc.rules.HR08.max_rise_bpm
    transforms.qc.rules.HR08.within_s transforms.qc.rules.HR08.after_s transforms.qc.rules.HR09.action transforms.qc.rules.HR09.min_bpm
    transforms.qc.rules.HR09.fast_kmh transforms.qc.rules.HR09.max_s transforms.qc.rules.HR09.after_s transforms.qc.rules.HR10.action
    transforms.qc.rules.HR10.min_correlation transforms.qc.rules.HR10.against transforms.qc.rules.SP01.action transforms.qc.rules.SP01.max_kmh
    transforms.qc.rules.SP01.max_s transforms.qc.rules.SP02.action transforms.qc.rules.SP03.action transforms.qc.rules.SP03.effort_bpm
    transforms.qc.rules.SP03.max_s transforms.qc.rules.SP04.action transforms.qc.rules.SP04.max_jump_kmh transforms.qc.rules.SP04.step_s
    transforms.qc.rules.SP05.action transforms.qc.rules.SP05.min_abs_correlation transforms.qc.rules.SP05.against
    transforms.qc.rules.PW01.action transforms.qc.rules.PW01.max_w transforms.qc.rules.PW01.max_lasting_w transforms.qc.rules.PW01.lasting_s
    transforms.qc.rules.TS01.action transforms.qc.rules.TS01.max_gap_s transforms.qc.rules.TS02.action transforms.qc.rules.TS02.max_gap_s
    transforms.qc.rules.TS02.up_to_s transforms.qc.rules.TS03.action transforms.qc.rules.TS04.action transforms.qc.rules.TS05.action
    transforms.qc.rules.TS05.max_sd_s transforms.qc.rules.TS05.ignore_over_s transforms.qc.rules.AL01.action transforms.qc.rules.AL01.max_jump_m
    transforms.qc.rules.AL01.step_s transforms.qc.rules.AL02.action transforms.qc.rules.AL02.min_m transforms.qc.rules.AL02.max_m
    transforms.qc.rules.AL03.action transforms.qc.rules.AL03.min_sd_m transforms.qc.rules.AL03.long_s transforms.qc.rules.DI01.action
    transforms.qc.rules.DI02.action transforms.qc.rules.DI02.min_s transforms.qc.rules.DI02.min_records transforms.qc.rules.DI03.action
    transforms.qc.rules.DI03.max_share transforms.qc.rules.DI03.sequence_records transforms.qc.rules.DI04.action
    transforms.qc.rules.DI05.action transforms.qc.rules.DI06.action transforms.qc.rules.OF01.action transforms.qc.rules.OF01.min_mean_bpm
    transforms.qc.rules.OF01.fast_kmh transforms.qc.rules.OF02.action transforms.qc.rules.OF02.min_peak_bpm transforms.qc.rules.OF02.long_s
    transforms.qc.rules.OF03.action transforms.qc.rules.OF03.max_drop_bpm transforms.qc.rules.OF03.within_s transforms.qc.rules.OF03.after_s
    transforms.qc.rules.OF04.action transforms.qc.rules.OF04.min_mean_bpm transforms.qc.rules.OF04.good_correlation
    transforms.qc.rules.OF04.against transforms.qc.rules.OF05.action transforms.qc.rules.OF05.min_step_bpm transforms.qc.rules.OF05.after_s
    transforms.qc.rules.OF06.action transforms.qc.rules.OF06.max_difference_bpm transforms.qc.reviewer.min_confidence
    transforms.qc.reviewer.misfit_bpm transforms.qc.reviewer.max_misfit_s transforms.qc.reviewer.max_misfit_share
    transforms.qc.reviewer.max_jump_bpm transforms.qc.reviewer.min_correlation transforms.qc.reviewer.min_sd_bpm
    transforms.qc.reviewer.shift.min_step_bpm transforms.qc.reviewer.shift.min_step_without_effort_bpm transforms.qc.reviewer.shift.scale_factors
    transforms.qc.reviewer.shift.scale_tolerance transforms.qc.reviewer.shift.max_edges transforms.qc.reviewer.shift.min_whole_bpm
    transforms.qc.reviewer.shift.min_whole_sds transforms.qc.reviewer.shift.min_stretch_s transforms.qc.reviewer.shift.min_spike_bpm
    transforms.qc.reviewer.shift.max_rivals transforms.qc.reviewer.shift.min_step_to_error transforms.qc.reviewer.shift.min_jump_to_error
    transforms.qc.reviewer.shift.doubtful_change_bpm transforms.qc.reviewer.shift.clear_change_bpm transforms.qc.reviewer.shift.max_fall_bpm
    transforms.qc.reviewer.shift.typical_running_bpm transforms.qc.reviewer.shift.typical_other_bpm transforms.qc.reviewer.shift.trust_start_bpm
    transforms.qc.reviewer.shift.trust_start_with_baseline_bpm transforms.qc.reviewer.activity.max_lasting_kmh.running
    transforms.qc.reviewer.activity.max_lasting_kmh.walking transforms.qc.reviewer.activity.max_lasting_kmh.hiking
    transforms.qc.reviewer.activity.max_lasting_kmh.cycling transforms.qc.reviewer.activity.min_part_s transforms.qc.reviewer.activity.wrong_sport_share
    transforms.qc.reviewer.activity.walking_kmh transforms.qc.reviewer.activity.walking_bpm transforms.qc.reviewer.activity.swap_noise_ratio
    transforms.qc.review_all transforms.qc.keep_review
  train transforms=recovery: transforms.recovery.efforts transforms.recovery.min_recoveries transforms.recovery.db
    transforms.recovery.settings
  train transforms=thesis: transforms.complete.channels transforms.complete.max_gap_s
outputs:
  inspect:
    config.yaml: ''
    inspect.log: ''
    run.json: format_version command cwd seed choices overrides versions finished
    workouts.csv: file athlete sport start elapsed_s n_records n_valid_hr mean_hr mean_power warnings error workout_id
      duplicate_of channels
  qc:
    config.yaml: ''
    qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
      oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
    qc.log: ''
    qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
    qc_hits.csv: file workout_id rule name severity action start_s end_s value
    qc_plots/*.json: decision interest format_version workout_id hr cleaned effort spans
    qc_tensors/*.safetensors: ''
    qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
      hr power cadence distance temperature speed altitude hr_raw
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  train:
    athletes.csv: athlete sport n_workouts easy_bpm hard_bpm rise_half_s fall_half_s drift_bpm_per_hour level warm_up_150s
      power_15s power_45s power_150s power_900s cadence_15s cadence_45s cadence_150s cadence_900s
    config.yaml: ''
    left_out.csv: file workout_id athlete reason
    metrics.json: model channels train val test epochs train_s inference_ms
    model/memory.safetensors: ''
    model/model.json: format_version kind config
    model/split.csv: file workout_id athlete split
    model/thresholds.json: format_version power no_power gap_sds n_workouts
    model/weights.safetensors: ''
    per_workout.csv: file workout_id athlete sport elapsed_s split mae rmse mape spearman coverage_90 n_samples
    predictions.png: ''
    run.json: format_version command cwd seed choices overrides versions finished
    traces.csv: workout_id secs hr hr_expected
    train.log: ''
  predict:
    config.yaml: ''
    predict.log: ''
    predicted.csv: file athlete workout_id channels n_history error notes
    predictions/*.csv: secs hr hr_expected hr_low hr_high
    run.json: format_version command cwd seed choices overrides versions finished
  compare:
    compare.log: ''
    comparison.csv: model n_workouts mae_mean mae_median mae_q1 mae_q3 rmse_mean rmse_median rmse_q1 rmse_q3 mape_mean
      mape_median mape_q1 mape_q3 spearman_mean spearman_median spearman_q1 spearman_q3 athlete_mae_min athlete_mae_q1
      athlete_mae_median athlete_mae_q3 athlete_mae_max athlete_spearman_min athlete_spearman_q1 athlete_spearman_median
      athlete_spearman_q3 athlete_spearman_max coverage_90 train_s epochs inference_ms epoch_s n_runs
    config.yaml: ''
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
    runs.csv: model run n_workouts mae_mean mae_median mae_q1 mae_q3 rmse_mean rmse_median rmse_q1 rmse_q3 mape_mean
      mape_median mape_q1 mape_q3 spearman_mean spearman_median spearman_q1 spearman_q3 athlete_mae_min athlete_mae_q1
      athlete_mae_median athlete_mae_q3 athlete_mae_max athlete_spearman_min athlete_spearman_q1 athlete_spearman_median
      athlete_spearman_q3 athlete_spearman_max coverage_90 train_s epochs inference_ms epoch_s
    wilcoxon.csv: metric a b n_workouts median_a_minus_b p p_holm
  clean:
    clean.log: ''
    cleaned/*.csv: secs hr hr_raw hr_expected hr_fault hr_sd power cadence speed distance altitude gradient temperature
      power_raw power_fault paused hr_suspect hr_expected_sd
    cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s
      filled_s power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s
      expected_from
    config.yaml: ''
    findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
      emptied
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  benchmark:
    benchmark.log: ''
    config.yaml: ''
    detection.csv: table fault detector rides unit headline precision precision_min precision_max recall recall_min
      recall_max f1 f1_min f1_max named named_min named_max n_faulty
    repair.csv: table fault source detector method mae mae_min mae_max n_samples
    run.json: format_version command cwd seed choices overrides versions finished
    thresholds.json: format_version power no_power gap_sds n_workouts
    untouched.csv: detector n_workouts recorded_s changed_s workouts_changed scale_found scale_repaired changed_percent
  hrr:
    config.yaml: ''
    hrr.log: ''
    intervals.csv: file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status quality_flags
      auto_reject_reason hrr60_valid hrr120_valid review_priority effort effort_channel effort_before effort_after
      detected_s onset_confidence hr_nadir total_drop hr_reserve slope_90_120 fit_baseline fit_amplitude fit_r2
      best_r2 r2_0_30 r2_15_45 r2_30_60 r2_0_60 r2_30_90 r2_0_90 r2_0_120 r2_0_180 r2_0_240 r2_0_300 failed_gates
      fault_s workout_id session athlete sport start
    recovery_sessions.csv: file workout_id session athlete sport start elapsed_s resting_hr hrr_qc_status duplicate_of
      simulated
    recovery_skipped.csv: file athlete error
    recovery_traces/*.npz: ''
    recovery_unmatched.csv: file session decision action peak_time_s shift_s reason
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  review:
    config.yaml: ''
    flagged.csv: file interval_order start_s duration_s hrr60 hrr120 tau_seconds effort quality_status quality_flags
      auto_reject_reason
    review.log: ''
    run.json: format_version command cwd seed choices overrides versions finished
    sessions.csv: athlete file session hrr_qc_status pass flagged rejected
    unmatched.csv: file decision action peak_time_s shift_s reason state
  merge:
    config.yaml: ''
    merge.log: ''
    qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
      oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
    qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
    qc_hits.csv: file workout_id rule name severity action start_s end_s value
    qc_plots/*.json: decision interest format_version workout_id hr cleaned effort spans
    qc_tensors/*.safetensors: ''
    qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
      hr power cadence distance temperature speed altitude hr_raw
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  run:
    .progress/*.json: format_version workouts settings model
    athletes.csv: athlete sport n_workouts easy_bpm hard_bpm rise_half_s fall_half_s drift_bpm_per_hour level warm_up_150s
      power_15s power_45s power_150s power_900s cadence_15s cadence_45s cadence_150s cadence_900s
    cleaned/*.csv: secs hr hr_raw hr_expected hr_fault hr_sd power cadence speed distance altitude gradient temperature
      power_raw power_fault paused hr_suspect hr_expected_sd
    cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s
      filled_s power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s
      expected_from
    config.yaml: ''
    faults.html: ''
    findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
      emptied
    fitness.csv: file workout_id athlete sport start effort_channel reference_effort hr_at_effort hr_trend hr_trend_low
      hr_trend_high reference_hr effort_at_hr effort_trend effort_trend_low effort_trend_high bpm_per_effort deviation_bpm
      deviation_sd unusual drift_bpm_per_h trimp trimp_raw acute_load acute_load_raw chronic_load chronic_load_raw
      zone1_s zone2_s zone3_s zone4_s zone5_s zone1_raw_s zone2_raw_s zone3_raw_s zone4_raw_s zone5_raw_s hrr60_stopped
      hrr60_eased hrr60_unknown duration_s usable_s finding_s mean_effort temperature_c resting_hr max_hr assumed
      duplicate_of notes error
    fitness.html: ''
    hrlab.sqlite: ''
    hrr.html: ''
    injected.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
      emptied
    intervals.csv: file interval_order start_s duration_s hr_peak hrr60 hrr120 tau_seconds quality_status quality_flags
      auto_reject_reason hrr60_valid hrr120_valid review_priority effort effort_channel effort_before effort_after
      detected_s onset_confidence hr_nadir total_drop hr_reserve slope_90_120 fit_baseline fit_amplitude fit_r2
      best_r2 r2_0_30 r2_15_45 r2_30_60 r2_0_60 r2_30_90 r2_0_90 r2_0_120 r2_0_180 r2_0_240 r2_0_300 failed_gates
      fault_s workout_id session athlete sport start
    left_out.csv: file workout_id athlete reason
    metrics.json: model channels train test epochs train_s inference_ms
    model/memory.safetensors: ''
    model/model.json: format_version kind config
    model/split.csv: file workout_id athlete split
    model/thresholds.json: format_version power no_power gap_sds n_workouts
    model/weights.safetensors: ''
    per_workout.csv: file workout_id athlete sport elapsed_s split mae rmse mape spearman coverage_90 n_samples
    predictions.png: ''
    qc.csv: file workout_id decision workout_type rules reason offset_bpm offset_start_s athlete sport type_confidence
      oscillation_bpm reviewed n_segments duplicate_of simulated faults examined
    qc.html: ''
    qc_fixes.csv: file workout_id source action channel start_s end_s value status fault
    qc_hits.csv: file workout_id rule name severity action start_s end_s value
    qc_plots/*.json: decision interest format_version workout_id faults hr cleaned effort spans
    qc_tensors/*.safetensors: ''
    qc_workouts.jsonl: format_version file workout_id athlete sport start segment decision rules workout_type time_s
      hr power cadence distance temperature speed altitude hr_raw
    recovery_sessions.csv: file workout_id session athlete sport start elapsed_s resting_hr hrr_qc_status duplicate_of
      simulated
    recovery_skipped.csv: file athlete error
    recovery_traces/*.npz: ''
    recovery_unmatched.csv: file session decision action peak_time_s shift_s reason
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
    run.log: ''
    traces.csv: workout_id secs hr hr_expected
    training_faults.csv: workout_id channel kind start_s end_s
    workouts.csv: file athlete sport start elapsed_s n_records n_valid_hr mean_hr mean_power warnings error workout_id
      duplicate_of channels
  train_gestures:
    binary_confusion.csv: truth target non_target
    classes.csv: gesture n_sequences f1
    config.yaml: ''
    confusion.csv: truth Above ear - pull hair Cheek - pinch skin Eyebrow - pull hair Eyelash - pull hair Forehead
      - pull hairline Forehead - scratch Neck - pinch skin Neck - scratch Drink from bottle/cup Feel around in tray
      and pull out an object Glasses on/off Pinch knee/leg skin Pull air toward your face Scratch knee/leg skin
      Text on phone Wave hello Write name in air Write name on leg
    confusion.png: ''
    held_out.csv: sequence_id subject fold truth trees, IMU only trees, all sensors cascade joint IMU only IMU with
      imputed sensors IMU + thermopiles IMU + time of flight All sensors Test mix
    importance.csv: method feature importance
    imputation.csv: modality mse_imputer mse_mean ratio ratio_low ratio_high
    methods.csv: method score score_low score_high binary_f1 macro_f1 binary_accuracy accuracy gesture_accuracy
      gain gain_low gain_high
    metrics.json: task simulated method n_sequences n_subjects score score_low score_high binary_f1 macro_f1 binary_accuracy
      accuracy gesture_accuracy gain gain_low gain_high methods sensors imputation val_score
    model/model.json: format_version kind config
    model/weights.safetensors: ''
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
    sensors.csv: sensors score score_low score_high binary_f1 macro_f1 binary_accuracy accuracy gesture_accuracy
      gain gain_low gain_high
    skipped.csv: name cause
    train.log: ''
  predict_gestures:
    config.yaml: ''
    predict.log: ''
    predictions.csv: sequence_id gesture
    probabilities.csv: sequence_id gesture p_target p_gesture
    run.json: format_version command cwd seed choices overrides versions finished
    skipped.csv: name cause
  clean_parquet:
    clean.log: ''
    cleaned/*.parquet: ''
    cleaned.csv: file workout_id athlete sport start duration_s n_history n_findings kinds recorded_s changed_s
      filled_s power_changed_s severity mean_hr_raw mean_hr max_hr_raw max_hr notes error n_faults reported_s emptied_s
      expected_from
    config.yaml: ''
    findings.csv: file channel kind start_s end_s confidence evidence factor offset_bpm repaired workout_id athlete
      emptied
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  fitness:
    config.yaml: ''
    fitness.csv: file workout_id athlete sport start effort_channel reference_effort hr_at_effort hr_trend hr_trend_low
      hr_trend_high reference_hr effort_at_hr effort_trend effort_trend_low effort_trend_high bpm_per_effort deviation_bpm
      deviation_sd unusual drift_bpm_per_h trimp trimp_raw acute_load acute_load_raw chronic_load chronic_load_raw
      zone1_s zone2_s zone3_s zone4_s zone5_s zone1_raw_s zone2_raw_s zone3_raw_s zone4_raw_s zone5_raw_s hrr60_stopped
      hrr60_eased hrr60_unknown duration_s usable_s finding_s mean_effort temperature_c resting_hr max_hr assumed
      duplicate_of notes error
    fitness.log: ''
    report.html: ''
    run.json: format_version command cwd seed choices overrides versions finished
  train_faults:
    config.yaml: ''
    metrics.json: val_loss_before val_loss epochs train_s
    model/model.json: format_version kind config
    model/weights.safetensors: ''
    recordings.csv: file workout_id athlete simulated faults split
    run.json: format_version command cwd seed choices overrides versions finished
    train.log: ''
python:
  hrlab.HrlabError: null
  hrlab.anomalies.Benchmark: detectors thresholds= faults= runs= share= seed=
  hrlab.anomalies.Benchmark:detectors: null
  hrlab.anomalies.Benchmark:faults: null
  hrlab.anomalies.Benchmark:run: self cases n_workouts
  hrlab.anomalies.Benchmark:runs: null
  hrlab.anomalies.Benchmark:seed: null
  hrlab.anomalies.Benchmark:share: null
  hrlab.anomalies.Benchmark:thresholds: null
  hrlab.anomalies.CapDetector: min_hr_bpm= max_hr_bpm=
  hrlab.anomalies.CapDetector:clean: self workout expect thresholds=
  hrlab.anomalies.CapDetector:examine: self workout expect thresholds
  hrlab.anomalies.CapDetector:max_hr_bpm: null
  hrlab.anomalies.CapDetector:min_hr_bpm: null
  hrlab.anomalies.Cleaned: raw workout expectation findings hr_sd notes= suspect= error=
  hrlab.anomalies.Cleaned:error: null
  hrlab.anomalies.Cleaned:expectation: null
  hrlab.anomalies.Cleaned:faults: self channel=
  hrlab.anomalies.Cleaned:findings: null
  hrlab.anomalies.Cleaned:hr_sd: null
  hrlab.anomalies.Cleaned:notes: null
  hrlab.anomalies.Cleaned:suspect: null
  hrlab.anomalies.Cleaned:workout: null
  hrlab.anomalies.CleanedFolder: out
  hrlab.anomalies.Detector: ''
  hrlab.anomalies.Detector:clean: self workout expect thresholds=
  hrlab.anomalies.Detector:examine: self workout expect thresholds
  hrlab.anomalies.Engine: predictor detector= thresholds= stamp= max_history=
  hrlab.anomalies.Engine:cases: self workouts only=
  hrlab.anomalies.Engine:clean: self workouts only=
  hrlab.anomalies.Engine:detector: null
  hrlab.anomalies.Engine:max_history: null
  hrlab.anomalies.Engine:predictor: null
  hrlab.anomalies.Engine:thresholds: null
  hrlab.anomalies.Finding: channel kind start_s end_s confidence= evidence= factor= offset_bpm= repaired= emptied=
  hrlab.anomalies.Finding:channel: null
  hrlab.anomalies.Finding:confidence: null
  hrlab.anomalies.Finding:duration_s: null
  hrlab.anomalies.Finding:emptied: null
  hrlab.anomalies.Finding:end_s: null
  hrlab.anomalies.Finding:evidence: null
  hrlab.anomalies.Finding:factor: null
  hrlab.anomalies.Finding:kind: null
  hrlab.anomalies.Finding:offset_bpm: null
  hrlab.anomalies.Finding:repaired: null
  hrlab.anomalies.Finding:span: null
  hrlab.anomalies.Finding:start_s: null
  hrlab.anomalies.RegimeDetector: min_confidence= min_rescale_confidence= min_history_workouts= min_change_bpm=
    min_hr_bpm= max_hr_bpm= max_power_w= max_fill_s= max_blind_fill_s= min_repair_confidence= wrist_odds= fill_from_forecast=
    weights=
  hrlab.anomalies.RegimeDetector:clean: self workout expect thresholds=
  hrlab.anomalies.RegimeDetector:examine: self workout expect thresholds
  hrlab.anomalies.RegimeDetector:fill_from_forecast: null
  hrlab.anomalies.RegimeDetector:max_blind_fill_s: null
  hrlab.anomalies.RegimeDetector:max_fill_s: null
  hrlab.anomalies.RegimeDetector:max_hr_bpm: null
  hrlab.anomalies.RegimeDetector:max_power_w: null
  hrlab.anomalies.RegimeDetector:min_change_bpm: null
  hrlab.anomalies.RegimeDetector:min_confidence: null
  hrlab.anomalies.RegimeDetector:min_history_workouts: null
  hrlab.anomalies.RegimeDetector:min_hr_bpm: null
  hrlab.anomalies.RegimeDetector:min_repair_confidence: null
  hrlab.anomalies.RegimeDetector:min_rescale_confidence: null
  hrlab.anomalies.RegimeDetector:weights: null
  hrlab.anomalies.RegimeDetector:wrist_odds: null
  hrlab.anomalies.ThresholdDetector: point_sds= point_min_bpm= subsequence_sds= tolerated_dip_s= min_subsequence_s=
    abrupt_change_bpm= max_abrupt_s= whole_sds= repair= whole_repair=
  hrlab.anomalies.ThresholdDetector:clean: self workout expect thresholds=
  hrlab.anomalies.ThresholdDetector:examine: self workout expect thresholds
  hrlab.anomalies.ThresholdDetector:repair: null
  hrlab.anomalies.Thresholds: power= no_power= gap_sds= n_workouts=
  hrlab.anomalies.Thresholds:n_workouts: null
  hrlab.anomalies.Thresholds:no_power: null
  hrlab.anomalies.Thresholds:power: null
  hrlab.anomalies.Thresholds:save: self model_folder
  hrlab.anomalies.clean_cohort: cohort predictor detector out * thresholds= only= write_fit= **options
  hrlab.anomalies.cleaned_frame: cleaned
  hrlab.anomalies.findings_table: cases
  hrlab.anomalies.inject: workout fault seed=
  hrlab.anomalies.inject_faults: workouts seed= share=
  hrlab.anomalies.load_thresholds: model_folder
  hrlab.anomalies.mask_faults: cleaned
  hrlab.anomalies.read_cleaned: out workout_id
  hrlab.anomalies.regimes.task.FaultTask: '**settings'
  hrlab.anomalies.repaired_file: data cleaned
  hrlab.anomalies.repaired_fit: data cleaned
  hrlab.anomalies.revise: cleaned findings
  hrlab.anomalies.tune_thresholds: cases seed=
  hrlab.check: source * rules= reviewer= settings= model_dir= athletes= **reading
  hrlab.clean: source * model_dir= detector= athletes= **reading
  hrlab.config.component: cls
  hrlab.datamodules.faults.FaultDataModule: cohort seed= batch_size= labels= reference= model_dir= split_file= leave_out=
    errors_only= max_workouts= simulated_athletes=
  hrlab.datamodules.faults.FaultDataModule:rows: self split
  hrlab.datamodules.gestures.GestureDataModule: '* paths source schema n_folds= fold_by= folds= val_share= rewear_share=
    slide_windows= augmentation= class_balance= batch_size= num_workers= cache_dir= seed='
  hrlab.datamodules.selection.RequireComplete: channels= max_gap_s=
  hrlab.datamodules.selection.RequireComplete:channels: null
  hrlab.datamodules.selection.RequireComplete:max_gap_s: null
  hrlab.datamodules.selection.RequireComplete:stateless: null
  hrlab.datamodules.selection.Select: min_duration_s= max_duration_s= min_mean_hr_bpm= max_mean_hr_bpm= min_distance_m=
    sports=
  hrlab.datamodules.selection.Select:sports: null
  hrlab.datamodules.selection.Select:stateless: null
  hrlab.datamodules.workouts.WorkoutDataModule: cohort model transforms= seed= **settings
  hrlab.datamodules.workouts.WorkoutDataModule:rows: self split
  hrlab.datamodules.workouts.WorkoutDataModule:target: self row
  hrlab.datamodules.workouts.WorkoutDataModule:workers: null
  hrlab.fitness.FitnessSettings: reference_power_w= reference_speed_mps= reference_hr_bpm= warm_up_s= min_usable_s=
    drift_from_s= min_drift_s= trend_days= min_trend_workouts= unusual_sd= unusual_bpm= default_resting_hr_bpm=
    default_max_hr_bpm= zone_shares= trimp_factor= trimp_exponent= acute_days= chronic_days=
  hrlab.fitness.FitnessSettings:check: self
  hrlab.fitness.FitnessSettings:trimp_exponent: null
  hrlab.fitness.FitnessSettings:trimp_factor: null
  hrlab.fitness.track_fitness: cleaned settings= recovery=
  hrlab.fitness.with_recoveries: table intervals
  hrlab.gestures.Evaluation: method simulated held_out methods sensors classes confusion binary_confusion importance
    imputation
  hrlab.gestures.Evaluation:binary_confusion: null
  hrlab.gestures.Evaluation:classes: null
  hrlab.gestures.Evaluation:confusion: null
  hrlab.gestures.Evaluation:held_out: null
  hrlab.gestures.Evaluation:importance: null
  hrlab.gestures.Evaluation:imputation: null
  hrlab.gestures.Evaluation:method: null
  hrlab.gestures.Evaluation:methods: null
  hrlab.gestures.Evaluation:sensors: null
  hrlab.gestures.Evaluation:simulated: null
  hrlab.gestures.Evaluation:summary: self
  hrlab.gestures.Evaluation:tables: self
  hrlab.gestures.GestureModel: members labels source
  hrlab.gestures.GestureModel:classes: self probabilities decision=
  hrlab.gestures.GestureModel:labels: null
  hrlab.gestures.GestureModel:predict: self sequences decision= batch_size=
  hrlab.gestures.GestureModel:predict_frame: self sequence demographics=
  hrlab.gestures.GestureModel:probabilities: self data impute=
  hrlab.gestures.GestureModel:read: self paths cache_dir=
  hrlab.gestures.GestureModel:save: self folder
  hrlab.gestures.GestureModel:source: null
  hrlab.gestures.Schema: rate_hz max_length_s targets acceleration quaternion= gyroscope= thm= tof= thm_name= thm_min_celsius=
    tof_far_counts= gravity_m_per_s2= gravity_smoothing_s= mirror_negates= mirror_swaps= reversed_subjects= reversed_negates=
    reversed_swaps=
  hrlab.gestures.Schema:acceleration: null
  hrlab.gestures.Schema:columns: null
  hrlab.gestures.Schema:gyroscope: null
  hrlab.gestures.Schema:quaternion: null
  hrlab.gestures.Schema:reversed_subjects: null
  hrlab.gestures.Schema:sensors: null
  hrlab.gestures.Schema:targets: null
  hrlab.gestures.Schema:thm: null
  hrlab.gestures.Schema:tof: null
  hrlab.gestures.Sequence: id subject values gesture= demographics= previous_id=
  hrlab.gestures.Sequence:demographics: null
  hrlab.gestures.Sequence:id: null
  hrlab.gestures.Settings: imputer= binary= classifier= decision= imu_only_weight= optimisation= baseline_trees=
  hrlab.gestures.Settings:baseline_trees: null
  hrlab.gestures.Settings:binary: null
  hrlab.gestures.Settings:classifier: null
  hrlab.gestures.Settings:decision: null
  hrlab.gestures.Settings:imputer: null
  hrlab.gestures.Settings:imu_only_weight: null
  hrlab.gestures.Submission: model_dir *others
  hrlab.gestures.Submission:predict: self sequence demographics=
  hrlab.gestures.competition_score: truth predicted targets labels=
  hrlab.gestures.evaluate: model data
  hrlab.gestures.feature_table: sequences schema
  hrlab.gestures.load_model: folder *others
  hrlab.gestures.simulate: folder n_subjects= sequences_each= seed=
  hrlab.gestures.train_model: data settings fitter
  hrlab.predict: source * model_dir= athletes= **reading
  hrlab.prediction.Predictor: trained= no_power=
  hrlab.prediction.Predictor:follow: self workouts
  hrlab.prediction.Predictor:no_power: null
  hrlab.prediction.Predictor:plan: self steps earlier= * sport= athlete= start= **facts
  hrlab.prediction.Predictor:profile: self workout earlier=
  hrlab.prediction.Predictor:stream: self earlier= * sport= athlete= start= **facts
  hrlab.prediction.Predictor:trained: null
  hrlab.prediction.Profile: model past= no_power=
  hrlab.prediction.Profile:after: self workout
  hrlab.prediction.Profile:expect: self workout example=
  hrlab.prediction.Profile:model: null
  hrlab.prediction.Profile:no_power: null
  hrlab.prediction.Profile:parameters: self workout
  hrlab.prediction.Profile:stream: self workout
  hrlab.prediction.Sample: secs hr expected sd
  hrlab.prediction.Sample:expected: null
  hrlab.prediction.Sample:high: null
  hrlab.prediction.Sample:hr: null
  hrlab.prediction.Sample:low: null
  hrlab.prediction.Sample:residual: null
  hrlab.prediction.Sample:sd: null
  hrlab.prediction.Sample:secs: null
  hrlab.prediction.Sample:z: null
  hrlab.prediction.Stream: profile workout
  hrlab.prediction.Stream:effort_for: self bpm channel= * hold_s= adapt=
  hrlab.prediction.Stream:update: self * hr= secs= **channels
  hrlab.prediction.batch.Batch: inputs steps present sport athlete history history_mask history_present history_age_days
    prior=
  hrlab.prediction.batch.Batch:athlete: null
  hrlab.prediction.batch.Batch:history: null
  hrlab.prediction.batch.Batch:sport: null
  hrlab.prediction.batch.Batch:steps: null
  hrlab.prediction.batch.Forecast: mean sd= used= n_history= parameters= knows_threshold=
  hrlab.prediction.batch.Forecast:mean: null
  hrlab.prediction.batch.Forecast:n_history: null
  hrlab.prediction.batch.Forecast:parameters: null
  hrlab.prediction.batch.Forecast:sd: null
  hrlab.prediction.comparison.compare_runs: paths split=
  hrlab.prediction.load_predictor: model_dir= no_power_model_dir=
  hrlab.prediction.models.DbnLstm: '**settings'
  hrlab.prediction.models.DbnLstm:Settings: null
  hrlab.prediction.models.DbnLstm:feature_needs: null
  hrlab.prediction.models.DbnLstm:features: self workout
  hrlab.prediction.models.DbnLstm:forecast: self examples
  hrlab.prediction.models.DbnLstm:forward: self batch
  hrlab.prediction.models.DbnLstm:known: null
  hrlab.prediction.models.DbnLstm:loss: self forecast target
  hrlab.prediction.models.DbnLstm:prepare: self train
  hrlab.prediction.models.DbnLstm:settings: null
  hrlab.prediction.models.DbnLstm:standardise: self batch
  hrlab.prediction.models.DbnLstm:summarise: self inputs target
  hrlab.prediction.models.DbnLstm:summary_size: null
  hrlab.prediction.models.DbnLstm:target_mean: null
  hrlab.prediction.models.DbnLstm:target_sd: null
  hrlab.prediction.models.DbnLstm:z: self batch
  hrlab.prediction.models.FullOde: '**settings'
  hrlab.prediction.models.FullOde:Settings: null
  hrlab.prediction.models.FullOde:feature_needs: null
  hrlab.prediction.models.FullOde:features: self workout
  hrlab.prediction.models.FullOde:forecast: self examples
  hrlab.prediction.models.FullOde:forward: self batch
  hrlab.prediction.models.FullOde:known: null
  hrlab.prediction.models.FullOde:loss: self forecast target
  hrlab.prediction.models.FullOde:prepare: self train
  hrlab.prediction.models.FullOde:settings: null
  hrlab.prediction.models.FullOde:standardise: self batch
  hrlab.prediction.models.FullOde:summarise: self inputs target
  hrlab.prediction.models.FullOde:summary_size: null
  hrlab.prediction.models.FullOde:target_mean: null
  hrlab.prediction.models.FullOde:target_sd: null
  hrlab.prediction.models.FullOde:z: self batch
  hrlab.prediction.models.Kinetic: '**settings'
  hrlab.prediction.models.Kinetic:Settings: null
  hrlab.prediction.models.Kinetic:feature_needs: null
  hrlab.prediction.models.Kinetic:features: self workout
  hrlab.prediction.models.Kinetic:folds: null
  hrlab.prediction.models.Kinetic:forecast: self examples
  hrlab.prediction.models.Kinetic:forward: self batch
  hrlab.prediction.models.Kinetic:known: null
  hrlab.prediction.models.Kinetic:loss: self forecast target
  hrlab.prediction.models.Kinetic:prepare: self train
  hrlab.prediction.models.Kinetic:settings: null
  hrlab.prediction.models.Kinetic:standardise: self batch
  hrlab.prediction.models.Kinetic:summarise: self inputs target
  hrlab.prediction.models.Kinetic:summary_size: null
  hrlab.prediction.models.Kinetic:target_mean: null
  hrlab.prediction.models.Kinetic:target_sd: null
  hrlab.prediction.models.Linear: '**settings'
  hrlab.prediction.models.Linear:Settings: null
  hrlab.prediction.models.Linear:feature_needs: null
  hrlab.prediction.models.Linear:features: self workout
  hrlab.prediction.models.Linear:forecast: self examples
  hrlab.prediction.models.Linear:forward: self batch
  hrlab.prediction.models.Linear:known: null
  hrlab.prediction.models.Linear:loss: self forecast target
  hrlab.prediction.models.Linear:prepare: self train
  hrlab.prediction.models.Linear:settings: null
  hrlab.prediction.models.Linear:standardise: self batch
  hrlab.prediction.models.Linear:summarise: self inputs target
  hrlab.prediction.models.Linear:summary_size: null
  hrlab.prediction.models.Linear:target_mean: null
  hrlab.prediction.models.Linear:target_sd: null
  hrlab.prediction.models.ReducedOde: '**settings'
  hrlab.prediction.models.ReducedOde:Settings: null
  hrlab.prediction.models.ReducedOde:feature_needs: null
  hrlab.prediction.models.ReducedOde:features: self workout
  hrlab.prediction.models.ReducedOde:forecast: self examples
  hrlab.prediction.models.ReducedOde:forward: self batch
  hrlab.prediction.models.ReducedOde:known: null
  hrlab.prediction.models.ReducedOde:loss: self forecast target
  hrlab.prediction.models.ReducedOde:prepare: self train
  hrlab.prediction.models.ReducedOde:settings: null
  hrlab.prediction.models.ReducedOde:standardise: self batch
  hrlab.prediction.models.ReducedOde:summarise: self inputs target
  hrlab.prediction.models.ReducedOde:summary_size: null
  hrlab.prediction.models.ReducedOde:target_mean: null
  hrlab.prediction.models.ReducedOde:target_sd: null
  hrlab.prediction.models.ReducedOde:z: self batch
  hrlab.prediction.models.Ridge: '**settings'
  hrlab.prediction.models.Ridge:Settings: null
  hrlab.prediction.models.Ridge:feature_needs: null
  hrlab.prediction.models.Ridge:features: self workout
  hrlab.prediction.models.Ridge:folds: null
  hrlab.prediction.models.Ridge:forecast: self examples
  hrlab.prediction.models.Ridge:forward: self batch
  hrlab.prediction.models.Ridge:known: null
  hrlab.prediction.models.Ridge:loss: self forecast target
  hrlab.prediction.models.Ridge:prepare: self train
  hrlab.prediction.models.Ridge:settings: null
  hrlab.prediction.models.Ridge:standardise: self batch
  hrlab.prediction.models.Ridge:summarise: self inputs target
  hrlab.prediction.models.Ridge:summary_size: null
  hrlab.prediction.models.Ridge:target_mean: null
  hrlab.prediction.models.Ridge:target_sd: null
  hrlab.prediction.module.HeartRateModel: '**settings'
  hrlab.prediction.module.HeartRateModel:Settings: null
  hrlab.prediction.module.HeartRateModel:feature_needs: null
  hrlab.prediction.module.HeartRateModel:features: self workout
  hrlab.prediction.module.HeartRateModel:forecast: self examples
  hrlab.prediction.module.HeartRateModel:known: null
  hrlab.prediction.module.HeartRateModel:loss: self forecast target
  hrlab.prediction.module.HeartRateModel:prepare: self train
  hrlab.prediction.module.HeartRateModel:standardise: self batch
  hrlab.prediction.module.HeartRateModel:summarise: self inputs target
  hrlab.prediction.module.HeartRateModel:summary_size: null
  hrlab.prediction.module.HeartRateModel:target_mean: null
  hrlab.prediction.module.HeartRateModel:target_sd: null
  hrlab.prediction.module.ModelSettings: channels= target= step_s= history_workouts= max_epochs= patience_epochs=
    learning_rate= weight_decay=
  hrlab.prediction.module.ModelSettings:channels: null
  hrlab.prediction.module.ModelSettings:step_s: null
  hrlab.prediction.module.ModelSettings:target: null
  hrlab.prediction.train.train_model: model data fitter
  hrlab.qc.Case: trace hits baseline= expectation= faults=
  hrlab.qc.Case:expectation: null
  hrlab.qc.Case:faults: null
  hrlab.qc.Case:findings: null
  hrlab.qc.Case:flagged: self *rules
  hrlab.qc.Case:hits: null
  hrlab.qc.Case:trace: null
  hrlab.qc.CheckSettings: types= fixes= history= review_all= keep_review=
  hrlab.qc.CheckSettings:fixes: null
  hrlab.qc.CheckSettings:history: null
  hrlab.qc.CheckSettings:keep_review: null
  hrlab.qc.CheckSettings:review_all: null
  hrlab.qc.CheckSettings:types: null
  hrlab.qc.Checker: rules= reviewer= settings= engine=
  hrlab.qc.Checker:check: self records expected=
  hrlab.qc.Fix: action start_s= end_s= value= channel=
  hrlab.qc.Fix:action: null
  hrlab.qc.Fix:channel: null
  hrlab.qc.Fix:end_s: null
  hrlab.qc.Fix:start_s: null
  hrlab.qc.Fix:value: null
  hrlab.qc.Found: first stop value limit=
  hrlab.qc.Found:first: null
  hrlab.qc.Found:stop: null
  hrlab.qc.Found:value: null
  hrlab.qc.Hit: rule name channel severity start_s end_s value found handling
  hrlab.qc.Hit:action: null
  hrlab.qc.Hit:channel: null
  hrlab.qc.Hit:end_s: null
  hrlab.qc.Hit:found: null
  hrlab.qc.Hit:name: null
  hrlab.qc.Hit:row: self
  hrlab.qc.Hit:rule: null
  hrlab.qc.Hit:severity: null
  hrlab.qc.Hit:start_s: null
  hrlab.qc.Hit:value: null
  hrlab.qc.OfflineReviewer: shift= activity= misfit_bpm= max_misfit_s= max_misfit_share= max_jump_bpm= min_correlation=
    min_sd_bpm= min_confidence=
  hrlab.qc.OfflineReviewer:concurrency: null
  hrlab.qc.OfflineReviewer:min_confidence: null
  hrlab.qc.OfflineReviewer:review: self case
  hrlab.qc.OfflineReviewer:shift: null
  hrlab.qc.OfflineReviewer:stateless: null
  hrlab.qc.QualityControl: types= fixes= history= review_all= keep_review= rules= reviewer=
  hrlab.qc.QualityControl:fixes: null
  hrlab.qc.QualityControl:history: null
  hrlab.qc.QualityControl:keep_review: null
  hrlab.qc.QualityControl:review_all: null
  hrlab.qc.QualityControl:reviewer: null
  hrlab.qc.QualityControl:rules: null
  hrlab.qc.QualityControl:types: null
  hrlab.qc.Result: raw cleaned hits changes= decision= reason= findings= reviewed= workout_type= segments= faults=
    _taken=
  hrlab.qc.Result:applied: null
  hrlab.qc.Result:changes: null
  hrlab.qc.Result:cleaned: null
  hrlab.qc.Result:decision: null
  hrlab.qc.Result:exclude: self reason
  hrlab.qc.Result:faults: null
  hrlab.qc.Result:findings: null
  hrlab.qc.Result:hits: null
  hrlab.qc.Result:offset: null
  hrlab.qc.Result:reason: null
  hrlab.qc.Result:reviewed: null
  hrlab.qc.Result:rules: null
  hrlab.qc.Result:segments: null
  hrlab.qc.Result:workout_type: null
  hrlab.qc.Reviewer: ''
  hrlab.qc.Reviewer:concurrency: null
  hrlab.qc.Reviewer:review: self case
  hrlab.qc.Reviewer:stateless: null
  hrlab.qc.Trace: records lengths=
  hrlab.qc.Trace:elapsed_s: null
  hrlab.qc.Trace:hr: null
  hrlab.qc.Trace:of: null
  hrlab.qc.Trace:readings: null
  hrlab.qc.Trace:records: null
  hrlab.qc.Trace:time_s: null
  hrlab.qc.Verdict: decision reason findings= fixes= workout_type= repairs=
  hrlab.qc.Verdict:decision: null
  hrlab.qc.Verdict:findings: null
  hrlab.qc.Verdict:fixes: null
  hrlab.qc.Verdict:reason: null
  hrlab.qc.Verdict:repairs: null
  hrlab.qc.Verdict:workout_type: null
  hrlab.qc.WORKOUT_TYPES: null
  hrlab.qc.check_cohort: cohort out checker= expected= workers= * faults= screen= format= keep_progress=
  hrlab.qc.llm.AnthropicReviewer: model api_key_env input_usd_per_mtok output_usd_per_mtok base_url= max_cost_usd=
    max_output_tokens= concurrency= max_retries= timeout_s= cache_dir= dry_run= * effort=
  hrlab.qc.llm.AnthropicReviewer:base_url: null
  hrlab.qc.llm.AnthropicReviewer:cache_dir: null
  hrlab.qc.llm.AnthropicReviewer:concurrency: null
  hrlab.qc.llm.AnthropicReviewer:dry_run: null
  hrlab.qc.llm.AnthropicReviewer:effort: null
  hrlab.qc.llm.AnthropicReviewer:input_usd_per_mtok: null
  hrlab.qc.llm.AnthropicReviewer:max_cost_usd: null
  hrlab.qc.llm.AnthropicReviewer:max_output_tokens: null
  hrlab.qc.llm.AnthropicReviewer:max_retries: null
  hrlab.qc.llm.AnthropicReviewer:model: null
  hrlab.qc.llm.AnthropicReviewer:output_usd_per_mtok: null
  hrlab.qc.llm.AnthropicReviewer:review: self case
  hrlab.qc.llm.AnthropicReviewer:stateless: null
  hrlab.qc.llm.AnthropicReviewer:timeout_s: null
  hrlab.qc.llm.OpenAIReviewer: model api_key_env input_usd_per_mtok output_usd_per_mtok base_url= max_cost_usd=
    max_output_tokens= concurrency= max_retries= timeout_s= cache_dir= dry_run= token_limit_key= * effort=
  hrlab.qc.llm.OpenAIReviewer:base_url: null
  hrlab.qc.llm.OpenAIReviewer:cache_dir: null
  hrlab.qc.llm.OpenAIReviewer:concurrency: null
  hrlab.qc.llm.OpenAIReviewer:dry_run: null
  hrlab.qc.llm.OpenAIReviewer:effort: null
  hrlab.qc.llm.OpenAIReviewer:input_usd_per_mtok: null
  hrlab.qc.llm.OpenAIReviewer:max_cost_usd: null
  hrlab.qc.llm.OpenAIReviewer:max_output_tokens: null
  hrlab.qc.llm.OpenAIReviewer:max_retries: null
  hrlab.qc.llm.OpenAIReviewer:model: null
  hrlab.qc.llm.OpenAIReviewer:output_usd_per_mtok: null
  hrlab.qc.llm.OpenAIReviewer:review: self case
  hrlab.qc.llm.OpenAIReviewer:stateless: null
  hrlab.qc.llm.OpenAIReviewer:timeout_s: null
  hrlab.qc.load_preset: name
  hrlab.qc.rule: rule_id name severity channel
  hrlab.read: source * athletes= **reading
  hrlab.recoveries: source * settings= find_faults= model_dir= athletes= **reading
  hrlab.recovery.Interval: '* interval_order= start_s duration_s hr_peak hrr60= hrr120= tau_seconds= quality_status=
    quality_flags= auto_reject_reason= hrr60_valid= hrr120_valid= review_priority= effort= effort_channel= effort_before=
    effort_after= detected_s= onset_confidence= hr_nadir= total_drop= hr_reserve= slope_90_120= fit_baseline= fit_amplitude=
    fit_r2= best_r2= r2_0_30= r2_15_45= r2_30_60= r2_0_60= r2_30_90= r2_0_90= r2_0_120= r2_0_180= r2_0_240= r2_0_300=
    failed_gates= fault_s='
  hrlab.recovery.Interval:accepted: null
  hrlab.recovery.Interval:auto_reject_reason: null
  hrlab.recovery.Interval:best_r2: null
  hrlab.recovery.Interval:detected_s: null
  hrlab.recovery.Interval:duration_s: null
  hrlab.recovery.Interval:effort: null
  hrlab.recovery.Interval:effort_after: null
  hrlab.recovery.Interval:effort_before: null
  hrlab.recovery.Interval:effort_channel: null
  hrlab.recovery.Interval:failed_gates: null
  hrlab.recovery.Interval:fault_s: null
  hrlab.recovery.Interval:fit_amplitude: null
  hrlab.recovery.Interval:fit_baseline: null
  hrlab.recovery.Interval:fit_r2: null
  hrlab.recovery.Interval:hr_nadir: null
  hrlab.recovery.Interval:hr_peak: null
  hrlab.recovery.Interval:hr_reserve: null
  hrlab.recovery.Interval:hrr120: null
  hrlab.recovery.Interval:hrr120_valid: null
  hrlab.recovery.Interval:hrr60: null
  hrlab.recovery.Interval:hrr60_valid: null
  hrlab.recovery.Interval:interval_order: null
  hrlab.recovery.Interval:onset_confidence: null
  hrlab.recovery.Interval:quality_flags: null
  hrlab.recovery.Interval:quality_status: null
  hrlab.recovery.Interval:r2_0_30: null
  hrlab.recovery.Interval:r2_0_300: null
  hrlab.recovery.Interval:r2_0_60: null
  hrlab.recovery.Interval:r2_15_45: null
  hrlab.recovery.Interval:r2_30_60: null
  hrlab.recovery.Interval:r2_30_90: null
  hrlab.recovery.Interval:review_priority: null
  hrlab.recovery.Interval:slope_90_120: null
  hrlab.recovery.Interval:start_s: null
  hrlab.recovery.Interval:tau_seconds: null
  hrlab.recovery.Interval:total_drop: null
  hrlab.recovery.PolarSessions: location athlete= max_gap_s=
  hrlab.recovery.PolarSessions:workout: self entry
  hrlab.recovery.Recoveries: settings= efforts= min_recoveries= db=
  hrlab.recovery.Recoveries:db: null
  hrlab.recovery.Recoveries:settings: null
  hrlab.recovery.RecoverySettings: resting_hr_bpm= default_resting_hr_bpm= match_tolerance_s= trace= peaks= anchor=
    measure= effort= gates=
  hrlab.recovery.RecoverySettings:anchor: null
  hrlab.recovery.RecoverySettings:effort: null
  hrlab.recovery.RecoverySettings:gates: null
  hrlab.recovery.RecoverySettings:match_tolerance_s: null
  hrlab.recovery.RecoverySettings:measure: null
  hrlab.recovery.RecoverySettings:peaks: null
  hrlab.recovery.RecoverySettings:resting_hr_bpm: null
  hrlab.recovery.RecoverySettings:trace: null
  hrlab.recovery.Review: store
  hrlab.recovery.Review:clear_flags: self session interval reason=
  hrlab.recovery.Review:force_pass: self session interval reason
  hrlab.recovery.Review:force_reject: self session interval reason
  hrlab.recovery.Review:mark: self session status=
  hrlab.recovery.Review:shift: self session interval shift_s reason=
  hrlab.recovery.Review:undo: self session interval= decision=
  hrlab.recovery.Review:verify: self session interval reason=
  hrlab.recovery.Store: location= create=
  hrlab.recovery.detect_recoveries: workout settings=
  hrlab.recovery.explain_peaks: workout ranges_s settings= intervals=
  hrlab.recovery.extract: cohort settings= store= on_workout= faults=
  hrlab.recovery.interval_table: intervals
  hrlab.recovery.pending: store
  hrlab.recovery.show: store session
  hrlab.recovery.with_faults: workout spans_s
  hrlab.reports.plan.plot_plan: forecast
  hrlab.reports.qc.write_report: out report_name= workers=
  hrlab.review.Decisions: decisions=
  hrlab.review.Decisions:amend: self cleaned
  hrlab.review.Decisions:labels: self cohort
  hrlab.review.Decisions:of: self workout
  hrlab.review.Decisions:unmatched: self cohort out
  hrlab.review.Decisions:verdict: self workout
  hrlab.review.Recoveries: settings= efforts= min_recoveries= db=
  hrlab.review.Recoveries:db: null
  hrlab.review.Recoveries:settings: null
  hrlab.review.Review: store
  hrlab.review.Review:clear_flags: self session interval reason=
  hrlab.review.Review:force_pass: self session interval reason
  hrlab.review.Review:force_reject: self session interval reason
  hrlab.review.Review:mark: self session status=
  hrlab.review.Review:shift: self session interval shift_s reason=
  hrlab.review.Review:undo: self session interval= decision=
  hrlab.review.Review:verify: self session interval reason=
  hrlab.review.Store: location= create=
  hrlab.review.load_decisions: db
  hrlab.review.open_run: out db= recordings=
  hrlab.review.pending: store
  hrlab.review.show: store session
  hrlab.training.fit.Fitter: out trainer= tracker= job= seconds= small_steps=
  hrlab.training.fit.Fitter:fit: self module datamodule * stage= monitor= mode= patience= **defaults
  hrlab.training.fit.Fitter:job: null
  hrlab.training.fit.Fitter:out: null
  hrlab.training.fit.Fitter:running: self config close=
  hrlab.training.fit.Fitter:seconds: null
  hrlab.training.fit.Fitter:trainer: null
  hrlab.training.tracking.CsvTracker: ''
  hrlab.training.tracking.CsvTracker:logger: null
  hrlab.training.tracking.CsvTracker:start: self out job config
  hrlab.training.tracking.WandbTracker: project= entity= group= name= tags= mode=
  hrlab.training.tracking.WandbTracker:entity: null
  hrlab.training.tracking.WandbTracker:group: null
  hrlab.training.tracking.WandbTracker:logger: null
  hrlab.training.tracking.WandbTracker:mode: null
  hrlab.training.tracking.WandbTracker:name: null
  hrlab.training.tracking.WandbTracker:project: null
  hrlab.training.tracking.WandbTracker:start: self out job config
  hrlab.training.tracking.WandbTracker:tags: null
  hrlab.workouts.Cohort: entries failures= settings=
  hrlab.workouts.Cohort:entries: null
  hrlab.workouts.Cohort:failures: null
  hrlab.workouts.Cohort:records: self entry
  hrlab.workouts.Cohort:require_workouts: self
  hrlab.workouts.Cohort:select: self entries
  hrlab.workouts.Cohort:settings: null
  hrlab.workouts.Cohort:source_bytes: self entry
  hrlab.workouts.Cohort:table: self
  hrlab.workouts.Cohort:workout: self entry
  hrlab.workouts.Entry: '* file= workout_id= athlete= sport= start= warnings= meta= elapsed_s n_records n_valid_hr
    mean_hr mean_power channels duplicate_of= format= cached place'
  hrlab.workouts.Entry:athlete: null
  hrlab.workouts.Entry:channels: null
  hrlab.workouts.Entry:duplicate_of: null
  hrlab.workouts.Entry:elapsed_s: null
  hrlab.workouts.Entry:file: null
  hrlab.workouts.Entry:format: null
  hrlab.workouts.Entry:mean_hr: null
  hrlab.workouts.Entry:mean_power: null
  hrlab.workouts.Entry:meta: null
  hrlab.workouts.Entry:n_records: null
  hrlab.workouts.Entry:n_valid_hr: null
  hrlab.workouts.Entry:sport: null
  hrlab.workouts.Entry:start: null
  hrlab.workouts.Entry:warnings: null
  hrlab.workouts.Entry:workout_id: null
  hrlab.workouts.Expectation: hr sd hr_no_power= channels= n_history= athlete_mean_hr= unseen_sport=
  hrlab.workouts.Expectation:channels: null
  hrlab.workouts.Expectation:hr: null
  hrlab.workouts.Expectation:n_history: null
  hrlab.workouts.Expectation:sd: null
  hrlab.workouts.Expectation:unseen_sport: null
  hrlab.workouts.Failure: file athlete error workout_id=
  hrlab.workouts.Failure:athlete: null
  hrlab.workouts.Failure:error: null
  hrlab.workouts.Failure:file: null
  hrlab.workouts.Failure:workout_id: null
  hrlab.workouts.ReadSettings: max_gap_s= cache_dir= workers= columns= units= day_first= decimal= encoding= sport=
    max_file_mb= max_document_mb= max_duration_h= max_cache_mb=
  hrlab.workouts.ReadSettings:cache_dir: null
  hrlab.workouts.ReadSettings:check: self
  hrlab.workouts.ReadSettings:columns: null
  hrlab.workouts.ReadSettings:day_first: null
  hrlab.workouts.ReadSettings:decimal: null
  hrlab.workouts.ReadSettings:encoding: null
  hrlab.workouts.ReadSettings:max_cache_mb: null
  hrlab.workouts.ReadSettings:max_document_mb: null
  hrlab.workouts.ReadSettings:max_duration_h: null
  hrlab.workouts.ReadSettings:max_file_mb: null
  hrlab.workouts.ReadSettings:max_gap_s: null
  hrlab.workouts.ReadSettings:sport: null
  hrlab.workouts.ReadSettings:units: null
  hrlab.workouts.ReadSettings:workers: null
  hrlab.workouts.Records: '* file= workout_id= athlete= sport= start= warnings= meta= time_s channels'
  hrlab.workouts.Records:athlete: null
  hrlab.workouts.Records:channel: self name
  hrlab.workouts.Records:channels: null
  hrlab.workouts.Records:file: null
  hrlab.workouts.Records:meta: null
  hrlab.workouts.Records:sport: null
  hrlab.workouts.Records:start: null
  hrlab.workouts.Records:time_s: null
  hrlab.workouts.Records:warnings: null
  hrlab.workouts.Records:workout_id: null
  hrlab.workouts.Rejected: null
  hrlab.workouts.Workout: '* file= workout_id= athlete= sport= start= warnings= meta= channels paused records='
  hrlab.workouts.Workout:athlete: null
  hrlab.workouts.Workout:channel: self name
  hrlab.workouts.Workout:channels: null
  hrlab.workouts.Workout:file: null
  hrlab.workouts.Workout:hr: null
  hrlab.workouts.Workout:meta: null
  hrlab.workouts.Workout:paused: null
  hrlab.workouts.Workout:records: null
  hrlab.workouts.Workout:sport: null
  hrlab.workouts.Workout:start: null
  hrlab.workouts.Workout:warnings: null
  hrlab.workouts.Workout:workout_id: null
  hrlab.workouts.coverage: records name= max_gap_s=
  hrlab.workouts.read_cohort: paths settings=
  hrlab.workouts.resample: records max_gap_s=
  hrlab.workouts.values_at_records: records name= max_gap_s=
