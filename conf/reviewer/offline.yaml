# Change points and expected heart rate. It needs no key and no network.
_target_: hrlab.qc.OfflineReviewer
misfit_bpm: 30
max_misfit_s: 180
max_misfit_share: 0.05
max_jump_bpm: 40
min_correlation: -0.2
min_sd_bpm: 2
shift:
  min_step_bpm: 15
  min_step_without_effort_bpm: 30
  min_stretch_s: 60
  min_spike_bpm: 30
  max_edges: 12
  max_rivals: 1
  min_step_to_error: 6
  min_jump_to_error: 3
  doubtful_change_bpm: 25
  clear_change_bpm: 35
  max_fall_bpm: 30
  min_whole_bpm: 20
  min_whole_sds: 4
  scale_factors: [0.5, 2.0]
  scale_tolerance: 0.06
  typical_running_bpm: 148
  typical_other_bpm: 135
  trust_start_bpm: 25
  trust_start_with_baseline_bpm: 8
activity:
  max_lasting_kmh: {running: 23, walking: 12, hiking: 12, cycling: 80}
  min_part_s: 300
  wrong_sport_share: 0.7
  walking_kmh: 6.5
  walking_bpm: 115
  swap_noise_ratio: 4
