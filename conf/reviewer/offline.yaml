# Turns the fault engine's findings into a verdict. It needs no key and no network.
_target_: hrlab.qc.OfflineReviewer
min_confidence: 0.5  # a weaker unrepaired finding is named, and does not count towards REVIEW
misfit_bpm: 15  # a second of an unrepaired finding is spoiled if it is this far from expected
max_misfit_s: 180  # REVIEW needs more spoiled seconds than this,
max_misfit_share: 0.05  # and more than this share of the workout
max_jump_bpm: 40  # a larger jump outside every finding is REVIEW
min_correlation: -0.2  # with effort, below which HR10 is REVIEW
min_sd_bpm: 2  # below which HR06 is REVIEW
shift:
  min_step_bpm: 0  # refuse the repair of a smaller offset, and answer REVIEW
  min_step_without_effort_bpm: 0  # the same, in a workout with no effort channel
  scale_factors: [0.5, 2.0]  # refuse the repair of heart rate scaled by any other factor
  scale_tolerance: 0.06  # how near to one of them a factor must be, as a share
  max_edges: 12  # more heart-rate repairs than this, apart from dropouts, are REVIEW
  min_whole_bpm: 20  # a whole workout this far from the athlete's usual is REVIEW,
  min_whole_sds: 3  # if that is also this many of the model's standard deviations
activity:
  max_lasting_kmh: {running: 23, walking: 12, hiking: 12, cycling: 80}  # faster is another activity
  min_part_s: 300  # the least stretch of another activity, or from another sensor
  wrong_sport_share: 0.7  # of the moving time, for the whole workout to be another sport
  walking_kmh: 6.5  # a run that is slower than this,
  walking_bpm: 115  # at a lower heart rate than this, may be a walk
  swap_noise_ratio: 4  # a lasting change of noise by this factor is a change of sensor
