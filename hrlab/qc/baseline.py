"""The mean heart rate to expect of a workout, from the model that the fault engine used."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrlab.qc.trace import Trace
from hrlab.workouts import Expectation


@dataclass
class HistorySettings:
    """When a model's expectation counts as the athlete's usual level."""

    min_workouts: int = 5  # others of the athlete and sport that the model needs to know their usual level
    min_sd_bpm: float = 5.0  # day-to-day spread is taken as at least this


class Baseline(NamedTuple):
    """What is expected after the warm-up, formed without the workout's own heart rate."""

    hr_bpm: float
    sd_bpm: float


def baseline_of(trace: Trace, expectation: Expectation, settings: HistorySettings) -> Baseline | None:
    """None unless the model knows both this athlete and this workout's effort."""
    grid = trace.grid
    if expectation.n_history < settings.min_workouts or not (expectation.channels and grid.settled.any()):
        return None
    expected = np.interp(grid.time_s[grid.settled], np.arange(len(expectation.hr)), expectation.hr)
    return Baseline(float(expected.mean()), max(float(expectation.sd.mean()), settings.min_sd_bpm))
