"""The mean heart rate to expect of a workout, from a model or from the athlete's earlier workouts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np

from hrlab.qc.grid import swing
from hrlab.qc.trace import Trace
from hrlab.workouts import Expectation

RESTING_BPM = 60.0
EFFORT_EXPONENT = 0.6  # heart rate over resting grows about as effort to this power
SD_PER_MAD = 1.4826
OUTLIER_SHARE = 0.1


@dataclass
class HistorySettings:
    min_workouts: int = 5  # earlier ones of the same sport at a like effort
    max_workouts: int = 40  # how far back to look for them
    max_effort_ratio: float = 1.25
    min_sd_bpm: float = 5.0  # day-to-day spread is taken as at least this


class Baseline(NamedTuple):
    """What is expected after the warm-up, formed without the workout's own heart rate."""

    hr_bpm: float
    sd_bpm: float
    swing_bpm: float
    low_bpm: float = math.nan  # the usual range of the athlete's means at any effort, where it is known
    high_bpm: float = math.nan


class Summary(NamedTuple):
    """What is remembered of one workout."""

    athlete: str
    sport: str
    workout_id: str
    start: float | None  # Unix time
    effort: float
    hr_bpm: float
    swing_bpm: float


def summarise(trace: Trace) -> Summary | None:
    """None for a workout with no measure of effort."""
    grid, records = trace.grid, trace.records
    if grid.effort is None or not grid.settled.any():
        return None
    effort, hr = float(grid.effort[grid.settled].mean()), grid.hr[grid.settled]
    start = records.start.timestamp() if records.start else None
    names = records.athlete, records.sport, records.workout_id
    return Summary(*names, start, effort, float(hr.mean()), swing(hr)) if effort > 0 else None


def expected_cells(trace: Trace, expectation: Expectation) -> np.ndarray:
    return np.interp(trace.grid.time_s, np.arange(len(expectation.hr)), expectation.hr)


@dataclass
class History:
    settings: HistorySettings = field(default_factory=HistorySettings)
    seen: dict[tuple[str, str], dict[str, Summary]] = field(default_factory=dict)

    def add(self, summary: Summary) -> None:
        self.seen.setdefault((summary.athlete, summary.sport), {})[summary.workout_id] = summary

    def baseline(self, now: Summary) -> Baseline | None:
        """From the latest earlier workouts at a like effort, when there are enough."""
        recent, ratio = (
            list(islice(self._earlier(now), self.settings.max_workouts)),
            self.settings.max_effort_ratio,
        )
        alike = [then for then in recent if 1 / ratio < then.effort / now.effort < ratio]
        if len(alike) < self.settings.min_workouts:
            return None
        guesses = [
            RESTING_BPM + (then.hr_bpm - RESTING_BPM) * (now.effort / then.effort) ** EFFORT_EXPONENT
            for then in alike
        ]
        centre = median(guesses)
        spread = max(SD_PER_MAD * median(abs(guess - centre) for guess in guesses), self.settings.min_sd_bpm)
        means = sorted(then.hr_bpm for then in recent)
        outliers = round(OUTLIER_SHARE * len(means))
        return Baseline(
            centre, spread, median(t.swing_bpm for t in alike), means[outliers], means[-1 - outliers]
        )

    def model_baseline(self, trace: Trace, expectation: Expectation) -> Baseline | None:
        """From a model, provided that it knows both this athlete and this workout's effort."""
        settled = trace.grid.settled
        if expectation.n_history < self.settings.min_workouts or not (expectation.channels and settled.any()):
            return None
        expected = expected_cells(trace, expectation)[settled]
        spread = max(float(expectation.sd.mean()), self.settings.min_sd_bpm)
        return Baseline(float(expected.mean()), spread, swing(expected))

    def _earlier(self, now: Summary) -> Iterator[Summary]:
        """Latest first. Workouts without a date count in the order that they came."""
        for then in reversed(self.seen.get((now.athlete, now.sport), {}).values()):
            earlier = then.start is None or now.start is None or then.start < now.start
            if earlier and then.workout_id != now.workout_id:
                yield then
