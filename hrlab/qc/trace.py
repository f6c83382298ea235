"""A workout's records, with the views of them that rules and reviewers share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrlab.qc.grid import Grid
from hrlab.workouts import Records, coverage, values_at_records
from hrlab.workouts.gaps import is_written_on_change
from hrlab.workouts.resample import PAUSE_STEPS

KMH_PER_MPS = 3.6
SPEED_WINDOW_S = 10.0
PAUSE_S = 15.0  # a step between records is a pause when over this, and over PAUSE_STEPS usual steps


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
        return Grid(self.records, self.clock_s, self.pauses)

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
