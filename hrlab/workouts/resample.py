"""From records as read to the 1 Hz grid."""

import numpy as np

from hrlab.workouts.derive import gradient_from_altitude, speed_from_distance
from hrlab.workouts.workout import EFFORT, Records, Workout

PAUSE_STEPS = 3.0  # in a sparse recording, a pause is this many usual steps
CHANNEL_STEPS = 1.5  # a channel slower than its file is bridged over this many of its own steps


def _on_grid(second: np.ndarray, values: np.ndarray, length: int) -> np.ndarray:
    """The mean of the finite values that fall on each second, else NaN."""
    known = np.isfinite(values)
    count = np.bincount(second[known], minlength=length)
    total = np.bincount(second[known], values[known], minlength=length)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def _between_records(values: np.ndarray, records_so_far: np.ndarray, longest_s: float) -> np.ndarray:
    """Interpolate between neighbouring records. A record that lacks the value is a dropout, and stays NaN."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) in (0, 1, len(values)):
        return values
    step = np.diff(known)
    neighbours = np.diff(records_so_far[known]) == 1
    bridged = (step <= longest_s) & (neighbours | (step <= CHANNEL_STEPS * np.median(step)))
    holes = known[0] + np.flatnonzero(np.repeat(bridged, step))
    values[holes] = np.interp(holes, known, values[known])
    return values


def resample(records: Records, max_gap_s: float = 10.0) -> Workout:
    """Put `records` on a 1 Hz grid. A gap over `max_gap_s`, and over three usual steps, is a pause."""
    second = np.floor(records.time_s - records.time_s.min() + 0.5).astype(np.int64)
    length = int(second.max()) + 1
    recorded = np.bincount(second, minlength=length) > 0
    step = np.diff(np.flatnonzero(recorded))
    longest_s = max(max_gap_s + 1, PAUSE_STEPS * float(np.median(step))) if len(step) else max_gap_s
    paused = np.append(np.repeat(step > longest_s, step), False) & ~recorded
    records_so_far = np.cumsum(recorded)

    channels = {}
    for name, values in records.channels.items():
        if name == "hr":
            values = np.where(values > 0, values, np.nan)
        if len(values) == len(second) and np.isfinite(values).any():
            channels[name] = _between_records(_on_grid(second, values, length), records_so_far, longest_s)
    if "distance" in channels and not (channels.get("speed", np.zeros(1)) > 0).any():
        channels["speed"] = speed_from_distance(channels["distance"], paused)
    for name in channels.keys() & EFFORT:
        channels[name][paused] = 0.0
    if "gradient" not in channels and {"altitude", "speed"} <= channels.keys():
        channels["gradient"] = gradient_from_altitude(channels["altitude"], channels["speed"], paused)
    channels = {name: values.astype(np.float32) for name, values in channels.items()}
    return Workout(**records.identity(), channels=channels, paused=paused, records=records)
