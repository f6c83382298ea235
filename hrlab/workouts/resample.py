"""From records as read to the 1 Hz grid."""

import numpy as np

from hrlab.workouts.derive import gradient_from_altitude, speed_from_distance
from hrlab.workouts.gaps import PAUSE_STEPS, Timeline, on_grid
from hrlab.workouts.pauses import in_pauses
from hrlab.workouts.workout import EFFORT, HEART_RATES, Records, Workout

__all__ = ["PAUSE_STEPS", "coverage", "resample", "values_at_records"]


def resample(records: Records, max_gap_s: float = 10.0) -> Workout:
    """Put `records` on a 1 Hz grid.

    Each channel is filled in between its own readings, however slow its rhythm. A dropout stays NaN.
    Effort is zero in a pause, whether the file states it or the records have a gap.

    Args:
        records: The samples as read, such as `cohort.records(entry)`.
        max_gap_s: A longer gap between records is a pause, if it also lasts over three usual steps.

    Example:
        >>> workout = resample(cohort.records(cohort.entries[0]), max_gap_s=30)
    """
    timeline = Timeline.of(records.time_s, max_gap_s)
    channels = {
        name: on_grid(values, timeline, name in HEART_RATES)
        for name, values in records.channels.items()
        if len(values) == len(records) and (values > 0 if name in HEART_RATES else np.isfinite(values)).any()
    }
    stopped = _stopped(records, timeline)
    if records.meta.get("speed_from") == "average":
        channels.pop("speed", None)
    elif "distance" in channels and not (channels.get("speed", np.zeros(1)) > 0).any():
        channels["speed"] = speed_from_distance(channels["distance"], stopped)
    for name in channels.keys() & EFFORT:
        channels[name][stopped] = 0.0
    if "gradient" not in channels and {"altitude", "speed"} <= channels.keys():
        channels["gradient"] = gradient_from_altitude(channels["altitude"], channels["speed"], stopped)
    paused = stopped & np.isnan(channels.get("hr", np.nan))
    channels = {name: values.astype(np.float32) for name, values in channels.items()}
    return Workout(**records.identity(), channels=channels, paused=paused, records=records)


def _stopped(records: Records, timeline: Timeline) -> np.ndarray:
    """(T,) the seconds in a gap of the records, or in a pause that the file states."""
    seconds = records.time_s.min() + np.arange(len(timeline.paused))
    return timeline.paused | in_pauses(seconds, records.pauses_s)


def values_at_records(records: Records, name: str = "hr", max_gap_s: float = 10.0) -> np.ndarray:
    """(N,) a channel's value at every record: as read, or else as `resample` fills it. It is NaN in a dropout.

    Args:
        records: The samples as read.
        name: The channel, such as `hr` (bpm) or `power` (W).
        max_gap_s: As for `resample`.

    Example:
        >>> hr = values_at_records(cohort.records(cohort.entries[0]))
    """
    values = records.channel(name)
    read = values > 0 if name in HEART_RATES else np.isfinite(values)
    if read.all() or not read.any() or len(values) != len(records):
        return np.where(read, values, np.nan)
    timeline = Timeline.of(records.time_s, max_gap_s)
    return np.where(read, values, on_grid(values, timeline, name in HEART_RATES)[timeline.second])


def coverage(records: Records, name: str = "hr", max_gap_s: float = 10.0) -> float:
    """The share of the time outside pauses, from 0 to 1, for which a channel has a value on the 1 Hz grid.

    Args:
        records: The samples as read.
        name: The channel, such as `hr` or `power`.
        max_gap_s: As for `resample`.

    Example:
        >>> coverage(cohort.records(cohort.entries[0]), "power")
    """
    values = records.channel(name)
    if not len(records) or len(values) != len(records):
        return 0.0
    timeline = Timeline.of(records.time_s, max_gap_s)
    known = np.isfinite(on_grid(values, timeline, name in HEART_RATES))
    return float(known.sum() / max(np.count_nonzero(known | ~_stopped(records, timeline)), 1))
