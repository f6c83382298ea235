# For any sport and sampling rate: counts in seconds, and repairs what is brief.
HR01: {action: repair, fill_s: 30}  # heart rate is zero; fill_s bounds the action interpolate
HR02: {action: repair, fill_s: 30, min_bpm: 30}  # heart rate under min_bpm
HR03: {action: repair, fill_s: 30, max_bpm: 220}  # heart rate over max_bpm
HR04: {action: flag, max_jump_bpm: 40, step_s: 10}  # heart rate jumps over max_jump_bpm in step_s
HR05: {action: repair, fill_s: 30, max_s: 100, max_records: null}  # heart rate is stuck for over max_s or max_records
HR06: {action: flag, min_sd_bpm: 5}  # heart rate's standard deviation is under min_sd_bpm
HR07: {action: flag, max_drop_bpm: 50, within_s: 60}  # heart rate drops over max_drop_bpm in under within_s
HR08: {action: flag, max_rise_bpm: 50, within_s: 60, after_s: 180}  # heart rate rises over max_rise_bpm in under within_s, from after_s on
HR09: {action: flag, sports: [running], min_bpm: 100, fast_kmh: 10, max_s: 60, after_s: 180}  # heart rate under min_bpm at over fast_kmh for over max_s, from after_s on
HR10: {action: flag, min_correlation: -0.2, against: effort}  # heart rate's correlation with effort or speed is under min_correlation

SP01:  # speed over max_kmh for over max_s
  action: flag
  max_kmh: 150
  max_s: 30
  by_sport: {running: {max_kmh: 25}, walking: {max_kmh: 15}, hiking: {max_kmh: 15}, cycling: {max_kmh: 100}}
SP02: {action: exclude}  # speed is negative
SP03: {action: flag, sports: [running], effort_bpm: 140, max_s: 60}  # speed is zero at over effort_bpm for over max_s
SP04:  # speed jumps over max_jump_kmh in step_s
  action: smooth
  max_jump_kmh: 80
  step_s: 10
  by_sport: {running: {max_jump_kmh: 20}, walking: {max_jump_kmh: 15}, hiking: {max_jump_kmh: 15}}
SP05: {action: flag, min_abs_correlation: 0.05, against: effort}  # heart rate's correlation is within min_abs_correlation of zero

# The best sprinters peak near 2,500 W, and nobody holds 1,000 W for two minutes.
PW01: {action: repair, max_w: 3000, max_lasting_w: 1000, lasting_s: 120}  # power is negative, over max_w, or over max_lasting_w for over lasting_s

TS01: {action: note, max_gap_s: 300}  # a gap over max_gap_s; a pause is zero effort, with heart rate missing
TS02: {action: note, max_gap_s: 60, up_to_s: 300}  # a gap over max_gap_s, up to up_to_s
TS03: {action: exclude}  # time goes back
TS04: {action: drop_duplicates}  # a timestamp repeats
TS05: {action: flag, max_sd_s: 30, ignore_over_s: 120}  # steps of up to ignore_over_s have a standard deviation over max_sd_s

AL01: {action: smooth, max_jump_m: 50, step_s: 10}  # altitude jumps over max_jump_m in step_s
AL02: {action: interpolate, fill_s: 60, min_m: -500, max_m: 6000}  # altitude outside min_m to max_m
AL03: {action: note, min_sd_m: 1, long_s: 1800}  # altitude's standard deviation is under min_sd_m in a workout over long_s

DI01: {action: exclude}  # the channels differ in length
DI02: {action: exclude, min_s: 300, min_records: 0}  # the workout is under min_s or min_records
DI03: {action: trim, max_share: 0.5, sequence_records: null}  # over max_share is padding: ends without heart rate, or short of sequence_records
DI04: {action: exclude}  # there is no heart rate
DI05: {action: note}  # there is no speed
DI06: {action: exclude}  # the file could not be read

OF01: {action: flag, sports: [running], min_mean_bpm: 145, fast_kmh: 10}  # mean heart rate under min_mean_bpm at over fast_kmh
OF02: {action: flag, sports: [running], min_peak_bpm: 160, long_s: 1200}  # heart rate never reaches min_peak_bpm in a workout over long_s
OF03: {action: flag, max_drop_bpm: 50, within_s: 60, after_s: 180}  # heart rate drops over max_drop_bpm in under within_s, from after_s on
OF04: {action: flag, sports: [running], min_mean_bpm: 140, good_correlation: 0.3, against: effort}  # mean heart rate under min_mean_bpm, with a correlation over good_correlation
OF05: {action: flag, min_step_bpm: 15, after_s: 60}  # a step tops the workout's ordinary ones by min_step_bpm, from after_s on
OF06: {action: flag, max_difference_bpm: 20}  # mean heart rate over max_difference_bpm from the athlete's usual at this effort
