"""A workout in 10 s cells, which looks the same whether it was sampled every second or every ten."""

from functools import cached_property

import numpy as np

from hrlab.workouts import Records, values_at_records
from hrlab.workouts.effort import grade_adjusted_speed
from hrlab.workouts.sports import ON_FOOT

CELL_S = 10.0
LONGEST_PAUSE_S = 600.0  # longer ones are shortened to this, so that a wild timestamp costs no memory
WARM_UP_S = 240.0
MIN_POWER_SHARE = 0.4  # of the records; with less, the power meter was mostly off


class Grid:
    """A workout's channels in cells. `clock_s` is each record's time, and `pauses` marks the steps that are pauses."""

    def __init__(self, records: Records, clock_s: np.ndarray, pauses: np.ndarray) -> None:
        self.records = records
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
    def climb(self) -> np.ndarray:
        """Vertical speed in m/s, zero where it is unknown."""
        altitude = self.cells(self.records.channel("altitude"))
        climb = np.zeros(len(self))
        climb[1:-1] = (altitude[2:] - altitude[:-2]) / (2 * CELL_S)
        return np.where(np.abs(climb) < 3, climb, 0.0)

    @cached_property
    def has_power(self) -> bool:
        """Whether power is the measure of effort."""
        share = np.count_nonzero(self.records.channel("power") > 0) / len(self.records)
        return self.records.sport not in ON_FOOT and bool(share >= MIN_POWER_SHARE)

    @cached_property
    def effort(self) -> np.ndarray | None:
        """On foot, the equivalent flat speed; otherwise power. A bicycle's speed alone says too little."""
        if self.has_power:
            return self.moving("power")
        if self.records.sport not in ON_FOOT or self.speed is None:
            return None
        return grade_adjusted_speed(self.speed, np.where(self.speed > 0, self.climb, 0.0))


def lagged(values: np.ndarray, tau_s: float) -> np.ndarray:
    """Cells after a first-order lag that starts from zero, as heart rate follows effort."""
    kernel = np.exp(-np.arange(0, 5 * tau_s, CELL_S) / tau_s)
    return np.convolve(values, kernel / kernel.sum())[: len(values)]


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's r where both are known, and NaN when either is constant."""
    known = np.isfinite(first + second)
    if np.count_nonzero(known) < 3:
        return np.nan
    first, second = first[known], second[known]
    first, second = first - first.mean(), second - second.mean()
    spreads = first @ first, second @ second
    return float(first @ second / np.sqrt(spreads[0] * spreads[1])) if min(spreads) > 1e-9 else np.nan
