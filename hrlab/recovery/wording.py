"""Recoveries in plain words, for the summaries, the report and the review page."""

import pandas as pd

from hrlab.recovery.effort import CONTINUED, EASED, STOPPED, UNKNOWN
from hrlab.recovery.interval import Flag, counted

# By the start of a gate's reason, which may end in a number.
GATES = {
    "insufficient_duration": "It lasts under a minute.",
    "activity_resumed": "Heart rate climbs again in the second minute.",
    "no_valid_r2_windows": "No part of it could be fitted.",
    "poor_fit_quality": "The fall is not shaped like a recovery.",
    "r2_30_60": "The fall is disturbed between 30 and 60 s.",
    "double_peak": "The first 30 s hold a second peak or a plateau.",
    "tau_clipped": "The fall is too slow to give a time constant.",
    "insufficient_drop": "Heart rate hardly falls.",
    "unclear_drop": "The fall is no larger than heart rate's wander at a steady effort.",
    "effort_continued": "Heart rate falls while the effort goes on.",
    "human_override": "A person rejected it.",
}
FLAGS = {
    Flag.LATE_RISE: "Heart rate rises a little in the second minute.",
    Flag.ONSET_DISAGREEMENT: "Two ways of finding its start disagree.",
    Flag.LOW_SIGNAL: "The peak is not far above resting heart rate.",
    Flag.SENSOR_FAULT: "It overlaps a sensor fault.",
    Flag.CREST: "It follows a crest or the start of a descent.",
    Flag.MANUAL_ADJUSTED: "A person moved its start.",
}
EFFORTS = {
    STOPPED: "after stopping",
    EASED: "after easing off",
    CONTINUED: "while the effort went on",
    UNKNOWN: "with no record of effort",
}


def gate_sentence(reason: str) -> str:
    """Why a gate with this `reason` rejects an interval."""
    if reason.startswith("human_override: "):
        return f"A person rejected it: {reason.removeprefix('human_override: ')}"
    return next((text for start, text in GATES.items() if reason.startswith(start)), f"{reason}.")


def valid_by_effort(intervals: pd.DataFrame) -> dict[str, int]:
    """How many rows of intervals.csv have a valid HRR60, by the words for the effort that followed.

    Stops and easings are always named, and the other kinds only if there are any. Excluded workouts and copies
    do not count.
    """
    rows = counted(intervals)
    counts = rows["effort"][rows["hrr60_valid"].astype(bool)].value_counts()
    shown = [kind for kind in EFFORTS if kind in (STOPPED, EASED) or kind in counts]
    return {EFFORTS[kind]: int(counts.get(kind, 0)) for kind in shown}


def headline(intervals: pd.DataFrame) -> str:
    """Such as "15 with a valid HRR60 (3 after stopping, 12 after easing off)", from the table of intervals.csv."""
    counts = valid_by_effort(intervals)
    kinds = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    return f"{sum(counts.values())} with a valid HRR60" + (f" ({kinds})" if kinds else "")
