# For runs of 500 records, about 10 s apart: counts in records, and treats every sport as running.
HR01: {action: exclude}
HR02: {action: exclude, min_bpm: 30}
HR03: {action: exclude, max_bpm: 220}
HR04: {action: flag, max_jump_bpm: 40, step_s: null}
HR05: {action: repair, fill_s: 30, max_s: null, max_records: 20}
HR06: {action: flag, min_sd_bpm: 5}
HR07: {action: flag, max_drop_bpm: 50, within_s: 60}
HR08: {action: flag, max_rise_bpm: 50, within_s: 60, after_s: 120}
HR09: {action: flag, min_bpm: 100, fast_kmh: 12, max_s: 0, after_s: 0}
HR10: {action: flag, min_correlation: -0.2, against: speed}

SP01: {action: flag, max_kmh: 25, max_s: 30}
SP02: {action: exclude}
SP03: {action: flag, effort_bpm: 140, max_s: 60}
SP04: {action: smooth, max_jump_kmh: 15, step_s: null}
SP05: {action: flag, min_abs_correlation: 0.05, against: speed}

# The best sprinters peak near 2,500 W, and nobody holds 1,000 W for two minutes.
PW01: {action: repair, max_w: 3000, max_lasting_w: 1000, lasting_s: 120}

TS01: {action: split, max_gap_s: 300}
TS02: {action: note, max_gap_s: 60, up_to_s: 300}
TS03: {action: exclude}
TS04: {action: drop_duplicates}
TS05: {action: flag, max_sd_s: 30, ignore_over_s: null}

AL01: {action: smooth, max_jump_m: 50, step_s: null}
AL02: {action: cap, min_m: -500, max_m: 6000}
AL03: {action: flag, min_sd_m: 1, long_s: 1800}

DI01: {action: exclude}
DI02: {action: exclude, min_s: 300, min_records: 50}
DI03: {action: trim, max_share: 0.5, sequence_records: 500}
DI04: {action: exclude}
DI05: {action: note}
DI06: {action: exclude}

OF01: {action: flag, min_mean_bpm: 145, fast_kmh: 10}
OF02: {action: flag, min_peak_bpm: 160, long_s: 1200}
OF03: {action: flag, max_drop_bpm: 50, within_s: 60, after_s: 120}
OF04: {action: flag, min_mean_bpm: 140, good_correlation: 0.3, against: speed}
OF05: {action: skip, min_step_bpm: 15, after_s: 60}
OF06: {action: skip, max_difference_bpm: 20}
