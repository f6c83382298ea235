# For any sport and sampling rate: counts in seconds, and repairs what is brief.
HR01: {action: repair, fill_s: 30}
HR02: {action: repair, fill_s: 30, min_bpm: 30}
HR03: {action: repair, fill_s: 30, max_bpm: 220}
HR04: {action: flag, max_jump_bpm: 40, step_s: 10}
HR05: {action: repair, fill_s: 30, max_s: 100, max_records: null}
HR06: {action: flag, min_sd_bpm: 5}
HR07: {action: flag, max_drop_bpm: 50, within_s: 60}
HR08: {action: flag, max_rise_bpm: 50, within_s: 60, after_s: 180}
HR09: {action: flag, sports: [running], min_bpm: 100, fast_kmh: 10, max_s: 60, after_s: 180}
HR10: {action: flag, min_correlation: -0.2, against: effort}

SP01:
  action: flag
  max_kmh: 150
  max_s: 30
  by_sport: {running: {max_kmh: 25}, walking: {max_kmh: 15}, hiking: {max_kmh: 15}, cycling: {max_kmh: 100}}
SP02: {action: exclude}
SP03: {action: flag, sports: [running], effort_bpm: 140, max_s: 60}
SP04:
  action: smooth
  max_jump_kmh: 80
  step_s: 10
  by_sport: {running: {max_jump_kmh: 20}, walking: {max_jump_kmh: 15}, hiking: {max_jump_kmh: 15}}
SP05: {action: flag, min_abs_correlation: 0.05, against: effort}

# The best sprinters peak near 2,500 W, and nobody holds 1,000 W for two minutes.
PW01: {action: repair, max_w: 3000, max_lasting_w: 1000, lasting_s: 120}

TS01: {action: note, max_gap_s: 300}  # a pause is zero effort, with heart rate missing
TS02: {action: note, max_gap_s: 60, up_to_s: 300}
TS03: {action: exclude}
TS04: {action: drop_duplicates}
TS05: {action: flag, max_sd_s: 30, ignore_over_s: 120}

AL01: {action: smooth, max_jump_m: 50, step_s: 10}
AL02: {action: interpolate, fill_s: 60, min_m: -500, max_m: 6000}
AL03: {action: note, min_sd_m: 1, long_s: 1800}

DI01: {action: exclude}
DI02: {action: exclude, min_s: 300, min_records: 0}
DI03: {action: trim, max_share: 0.5, sequence_records: null}
DI04: {action: exclude}
DI05: {action: note}
DI06: {action: exclude}

OF01: {action: flag, sports: [running], min_mean_bpm: 145, fast_kmh: 10}
OF02: {action: flag, sports: [running], min_peak_bpm: 160, long_s: 1200}
OF03: {action: flag, max_drop_bpm: 50, within_s: 60, after_s: 180}
OF04: {action: flag, sports: [running], min_mean_bpm: 140, good_correlation: 0.3, against: effort}
OF05: {action: flag, min_step_bpm: 15, after_s: 60}
OF06: {action: flag, max_difference_bpm: 20}
