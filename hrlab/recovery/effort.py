"""Whether effort really stopped. It labels an interval, and plays no part in finding or gating one."""

from typing import Any

import numpy as np

from hrlab.recovery.settings import EffortSettings
from hrlab.workouts import Workout

CHANNELS = ("power", "speed")  # in order of preference
MIN_COVERAGE = 0.5


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) > MIN_COVERAGE * len(values) else np.nan


def effort_change(workout: Workout, onset_s: int, settings: EffortSettings) -> dict[str, Any]:
    """An interval's effort fields, from the first channel that shows any effort before the onset."""
    for name in (name for name in CHANNELS if name in workout.channels):
        values = workout.channels[name]
        before = _mean(values[max(onset_s - settings.window_s, 0) : onset_s])
        after = _mean(values[onset_s : onset_s + settings.window_s])
        if before > 0 and after >= 0:
            ratio = after / before
            kind = "eased" if ratio <= settings.eased_ratio else "continued"
            kind = "stopped" if ratio <= settings.stopped_ratio else kind
            return {"effort": kind, "effort_channel": name, "effort_before": before, "effort_after": after}
    return {}
