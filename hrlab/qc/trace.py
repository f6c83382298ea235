"""A workout's records, with the views of them that rules and reviewers share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hrlab.workouts import Expectation, Records, coverage, values_at_records
from hrlab.workouts.effort import grade_adjusted_speed
from hrlab.workouts.resample import PAUSE_STEPS, is_written_on_change, mean_over_time
from hrlab.workouts.sports import ON_FOOT

KMH_PER_MPS = 3.6
SPEED_WINDOW_S = 10.0
PAUSE_S = 15.0  # a step between records is a pause when over this, and over PAUSE_STEPS usual steps
CELL_S = 10.0
LONGEST_PAUSE_S = 600.0  # longer ones are shortened to this, so that a wild timestamp costs no memory
WARM_UP_S = 240.0
MAX_CLIMB_MPS = 3.0  # a faster change of altitude is the sensor's
MIN_POWER_SHARE = 0.4  # of the records; with less, the power meter was mostly off


class Grid:
    """A workout's channels in 10 s cells, which look the same whether it was sampled every second or every ten."""

    def __init__(self, trace: "Trace") -> None:
        self.records, clock_s, pauses = trace.records, trace.clock_s, trace.pauses
        steps = np.minimum(clock_s[1:] - clock_s[:-1], LONGEST_PAUSE_S)
        self._position = np.concatenate([[0.0], steps]).cumsum() / CELL_S
        self._cell = self._position.astype(np.intp)
        self._centres = np.arange(self._cell[-1] + 1) + 0.5
        self.time_s = np.interp(self._centres, self._position, clock_s)
        self.paused = np.append(pauses, False)[self._position.searchsorted(self._centres) - 1]
        self.paused[self._cell] = False

    def __len__(self) -> int:
        return len(self.time_s)

    def cells(self, values: np.ndarray) -> np.ndarray:
        """The records' `values`, averaged in each cell and interpolated across empty ones."""
        known = np.isfinite(values)
        if not known.any():
            return np.full(len(self), np.nan)
        cell = self._cell[known]
        count = np.bincount(cell)
        used = count > 0
        position = np.bincount(cell, self._position[known])[used] / count[used]
        return np.interp(self._centres, position, np.bincount(cell, values[known])[used] / count[used])

    def moving(self, name: str) -> np.ndarray | None:
        """An effort channel, zero in pauses, or None when it holds nothing."""
        values = self.records.channel(name)
        return np.where(self.paused, 0.0, self.cells(values)) if (values > 0).any() else None

    @cached_property
    def hr(self) -> np.ndarray:
        """Heart rate, NaN in pauses and dropouts."""
        values = self.records.channel("hr")
        if np.isnan(values).any():  # it may be written less often than the records, or only when it changes
            values = values_at_records(self.records, "hr")
        valid = values > 0
        cells = self.cells(np.where(valid, values, np.nan))
        covered = np.interp(self._centres, self._position, valid) > 0.5
        return np.where(covered & ~self.paused, cells, np.nan)

    @cached_property
    def settled(self) -> np.ndarray:
        """The cells with heart rate after the warm-up, or all with it in a very short workout."""
        known = np.isfinite(self.hr)
        late = known & (self.time_s >= self.time_s[0] + WARM_UP_S)
        return late if late.any() else known

    @cached_property
    def speed(self) -> np.ndarray | None:
        """Speed in m/s, or None without any."""
        return self.moving("speed")

    @cached_property
    def effort(self) -> np.ndarray | None:
        """On foot, the equivalent flat speed; otherwise power. A bicycle's speed alone says too little."""
        if self.records.sport not in ON_FOOT:
            return (
                self.moving("power")
                if np.mean(self.records.channel("power") > 0) >= MIN_POWER_SHARE
                else None
            )
        if self.speed is None:
            return None
        altitude, climb = self.cells(self.records.channel("altitude")), np.zeros(len(self))
        climb[1:-1] = (altitude[2:] - altitude[:-2]) / (2 * CELL_S)
        is_climbing = (self.speed > 0) & (np.abs(climb) < MAX_CLIMB_MPS)
        return grade_adjusted_speed(self.speed, np.where(is_climbing, climb, 0.0))


@dataclass
class Trace:
    """Records whose channels all have the length of `time_s`. It is never changed in place."""

    records: Records
    lengths: tuple[int, ...] = ()  # of the time axis and of each channel, as read

    @classmethod
    def of(cls, records: Records) -> "Trace":
        """Square off ragged channels, and derive speed where there is only distance."""
        given = {name: values for name, values in records.channels.items() if len(values)}
        channels = {name: _fitted(values, len(records)) for name, values in given.items()}
        if "distance" in channels and len(records) and not (np.abs(channels.get("speed", 0)) > 0).any():
            channels["speed"] = _speed(records.time_s, channels["distance"])
        time_s = records.time_s - records.time_s[:1]
        lengths = (len(records), *map(len, given.values()))
        return cls(replace(records, time_s=time_s, channels=channels), lengths)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def time_s(self) -> np.ndarray:
        return self.records.time_s

    @cached_property
    def clock_s(self) -> np.ndarray:
        """Time that stands still where the records' own goes back."""
        return np.maximum.accumulate(self.time_s)

    @cached_property
    def steps_s(self) -> np.ndarray:
        """(N - 1,) from each record to the next."""
        return self.time_s[1:] - self.time_s[:-1]

    @cached_property
    def usual_step_s(self) -> float:
        forward = np.sort(self.steps_s[self.steps_s > 0])
        return float(forward[len(forward) // 2]) if len(forward) else 1.0

    @cached_property
    def pauses(self) -> np.ndarray:
        """(N - 1,) whether recording stopped after each record."""
        return self.steps_s > max(PAUSE_S, PAUSE_STEPS * self.usual_step_s)

    @cached_property
    def recorded_s(self) -> np.ndarray:
        """(N + 1,) seconds recorded before each record, and in all. Pauses do not count."""
        steps = np.where(self.pauses, self.usual_step_s, np.maximum(self.steps_s, 0))
        return np.concatenate([[0.0], steps, [self.usual_step_s]]).cumsum()

    @property
    def elapsed_s(self) -> float:
        return float(self.clock_s[-1] - self.clock_s[0]) if len(self) else 0.0

    @cached_property
    def hr(self) -> np.ndarray:
        """Heart rate, with NaN for the zeros that stand for no reading."""
        values = self.records.channel("hr")
        return np.where(values > 0, values, np.nan)

    @cached_property
    def readings(self) -> np.ndarray:
        """The heart rates that are not missing."""
        return self.hr[self.hr > 0]

    def mean(self, values: np.ndarray) -> float:
        """The mean over time of the records' finite `values`."""
        return mean_over_time(self.time_s, values)

    @cached_property
    def hr_share(self) -> float:
        """The share of the recorded time that has a heart rate, which need not be written in every record."""
        if len(self.readings) in (0, len(self)):
            return float(bool(len(self.readings)))
        return coverage(self.records)

    @cached_property
    def speed_kmh(self) -> np.ndarray:
        """Rounded, so that a speed recorded in km/h is not pushed over a threshold by conversion."""
        return (self.records.channel("speed") * KMH_PER_MPS).round(4)

    @cached_property
    def grid(self) -> Grid:
        return Grid(self)

    def between(self, start_s: float, end_s: float) -> slice:
        """The records from `start_s` up to, but without, `end_s`."""
        return slice(*self.clock_s.searchsorted([start_s, end_s]))

    def editable(self, name: str) -> np.ndarray:
        """A copy of a channel. A heart rate that is written only when it changes has its holds written out.

        Once some of it is edited, that habit no longer shows, and the holds would look like dropouts.
        """
        values = self.records.channel(name)
        if name == "hr" and is_written_on_change(self.readings, np.diff(np.flatnonzero(values > 0)) - 1):
            return np.where(np.isnan(values), values_at_records(self.records), values)
        return values.copy()

    def with_channel(self, name: str, values: np.ndarray) -> "Trace":
        return Trace(replace(self.records, channels=self.records.channels | {name: values}))

    def take(self, which: np.ndarray | slice) -> "Trace":
        """Some of the records, with their times unchanged."""
        channels = {name: values[which] for name, values in self.records.channels.items()}
        return Trace(replace(self.records, time_s=self.time_s[which], channels=channels))


def _fitted(values: np.ndarray, length: int) -> np.ndarray:
    fitted = np.full(length, np.nan)
    fitted[: len(values)] = values[:length]
    fitted[np.isinf(fitted)] = np.nan
    return fitted


def _speed(time_s: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Over the same window at any sampling rate. Missing where the odometer goes back."""
    known = np.isfinite(distance)
    if known.sum() < 2:
        return np.full(len(distance), np.nan)
    clock = np.maximum.accumulate(time_s)
    start = np.maximum(clock - SPEED_WINDOW_S, clock[0])
    end = np.minimum(start + SPEED_WINDOW_S, clock[-1])
    before, after = np.interp([start, end], clock[known], distance[known])
    return np.where(known & (after >= before), (after - before) / np.maximum(end - start, 1e-3), np.nan)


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
