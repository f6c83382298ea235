"""What the model is told. It holds no position, name, file name or date."""

import json

import numpy as np

from hrlab.outputs import plain
from hrlab.qc.edges import find_edges
from hrlab.qc.reviewers import Case
from hrlab.qc.rules import scan
from hrlab.training.disclosure import SPORTS

MAX_LISTED = 25
MIN_EDGE_BPM = 15.0
INSTRUCTIONS = """\
You review one workout from a wearable sensor, which automatic rules have flagged. You get a plot, with the \
rules' hits shaded, and statistics. Times are seconds from the first record.

Decide KEEP if the data is believable, FIX if a fault can be corrected, EXCLUDE if it is unusable, and \
REVIEW if you cannot tell. Give a reason of one sentence, and list any of these findings:
PH01 heart rate is shifted by a constant, throughout or from some time on
PH02 heart rate is multiplied by a factor, such as a half
PH03 the sensor's character changes partway
PH04 the data is of another sport than the stated one
PH05 several activities are merged

People differ widely, so a low heart rate alone is no fault. Correct heart rate only on evidence: a step \
that effort does not explain, or a large difference from usual_mean_hr_bpm, which is theirs at this effort.

FIX needs fixes, and the other decisions have none. A fix covers start_s up to end_s (null for the end). Use \
the times in hr_steps where they apply. Actions:
add: add value bpm to heart rate, so 60 corrects a sensor that reads 60 too low
multiply: multiply heart rate by value
interpolate: discard a channel's values, and bridge the hole if it is short (value null)
trim: remove the records (value null)

Give the type of the workout after any fix, with a confidence from 0 to 1. Take the first that fits, else \
the nearest:
INTENSIVE: maximum over 180 bpm, mean over 170, standard deviation under 10
INTERVALS: repeated work and rest, with swings over 25 bpm
STEADY: mean 145 to 170, standard deviation under 15
RECOVERY: mean under 150, maximum under 165

Answer with one JSON object with the keys reason, decision, findings, fixes (each with action, channel, \
start_s, end_s, value), workout_type and type_confidence."""


def statistics(case: Case) -> str:
    """The figures of a workout that the language model is shown."""
    trace, sport = case.trace, case.trace.records.sport
    hr = trace.readings
    steps = [{"time_s": e.time_s, "size_bpm": e.size_bpm} for e in find_edges(trace, MIN_EDGE_BPM)]
    hits = sorted(case.hits, key=lambda hit: hit.action != "flag")
    facts = {
        "sport": sport if sport in SPORTS else "other",
        "elapsed_s": trace.elapsed_s,
        "sampled_every_s": trace.usual_step_s,
        "hr_bpm": {"mean": hr.mean(), "sd": hr.std(), "min": hr.min(), "max": hr.max()},
        "mean_speed_kmh": scan.mean(trace.speed_kmh),
        "mean_power_w": scan.mean(trace.records.channel("power")),
        "hr_speed_correlation": scan.hr_correlation(trace, "speed"),
        "usual_mean_hr_bpm": case.baseline.hr_bpm if case.baseline else np.nan,
        "hr_steps": steps[:MAX_LISTED],
        "rule_hits": [hit.row() for hit in hits[:MAX_LISTED]],
    }
    return json.dumps(json.loads(json.dumps(plain(facts)), parse_float=lambda text: round(float(text), 2)))
