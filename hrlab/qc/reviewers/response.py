"""A robust fit of one workout's heart rate on its effort, with steps that effort does not explain."""

from dataclasses import dataclass

import numpy as np

from hrlab.qc.grid import CELL_S, lagged
from hrlab.qc.history import expected_cells
from hrlab.qc.reviewers.interface import Case

LAGS_S = (30.0, 120.0)
WARM_UPS_S = (60.0, 400.0)
RIDGE = 0.02  # for each cell, on standardised effort
HUBER_BPM = 6.0
ROUNDS = 3
MIN_GAIN_BPM = 5.0  # root mean square that a change point must explain, beyond what effort can


@dataclass(frozen=True)
class Fit:
    steps_bpm: np.ndarray  # one for each step asked for
    residual_bpm: np.ndarray  # measured minus fitted, in the cells that were used


def _effort_columns(case: Case) -> list[np.ndarray]:
    grid = case.trace.grid
    if case.expectation and case.expectation.channels:
        return [expected_cells(case.trace, case.expectation)]
    drivers = [grid.effort, grid.moving("cadence")]
    if not grid.has_power and grid.speed is not None:
        drivers += [grid.speed, np.maximum(grid.climb, 0)]
    return [lagged(driver, lag_s) for driver in drivers if driver is not None for lag_s in LAGS_S]


class Response:
    """The regression for one case, without the cells in the spans `ignored`."""

    def __init__(self, case: Case, ignored: list[tuple[float, float]]) -> None:
        grid = case.trace.grid
        used = np.isfinite(grid.hr)
        for start_s, end_s in ignored:
            used &= (grid.time_s < start_s - CELL_S) | (grid.time_s > end_s + CELL_S)
        self.time_s, self.hr = grid.time_s[used], grid.hr[used]
        effort = np.array(_effort_columns(case)).reshape(-1, len(grid))[:, used]
        if used.any():
            effort -= effort.mean(axis=1, keepdims=True)
            effort /= np.sqrt((effort**2).mean(axis=1, keepdims=True)) + 1e-6
        self.has_effort = len(effort) > 0
        self.is_reliable = grid.effort is not None or bool(case.expectation and case.expectation.channels)
        since_s = self.time_s - grid.time_s[0]
        self._columns = np.vstack([effort, *(np.exp(-since_s / tau) for tau in WARM_UPS_S), since_s * 0 + 1])
        self._penalty = np.r_[np.full(len(effort), RIDGE * len(self.hr)), 0.1, 0.5, 1e-6]

    def fit(self, steps_s: list[float], gain: np.ndarray | float = 1.0) -> Fit:
        """Huber regression of heart rate times `gain`, with a free change of level at each of `steps_s`."""
        return self._fit(self.hr * gain, [self.time_s >= time_s for time_s in steps_s])

    def drift_bpm(self) -> float:
        """The steady change from start to end that effort does not explain."""
        return float(self._fit(self.hr, [np.linspace(0, 1, len(self.hr))]).steps_bpm[0])

    def _fit(self, hr: np.ndarray, free: list[np.ndarray]) -> Fit:
        columns = np.vstack([self._columns, *free])
        penalty = np.diag(np.concatenate([self._penalty, np.full(len(free), 1e-3)]))
        weights = np.ones(len(self.hr))
        for _ in range(ROUNDS):
            weighted = columns * weights
            solution = np.linalg.solve(weighted @ columns.T + penalty, weighted @ hr)
            residual = hr - solution @ columns
            weights = HUBER_BPM / np.maximum(np.abs(residual), HUBER_BPM)
        return Fit(solution[len(self._columns) :], residual)

    def favours_scale(self, steps_s: list[float], span: tuple[float, float], factor: float) -> bool:
        """Whether heart rate is likelier with `span` scaled by `factor` than with it only shifted."""
        gain = np.where((self.time_s >= span[0]) & (self.time_s < span[1]), 1 / factor, 1.0)
        shifted, scaled = (np.abs(self.fit(steps_s, g).residual_bpm).mean() for g in (1.0, gain))
        return bool(scaled < shifted * np.exp(np.log(gain).mean()))

    def change_point(self, margin_s: float) -> tuple[float, float] | None:
        """The time and size of the step that explains most, if any is needed, `margin_s` from both ends."""
        margin, columns = max(round(margin_s / CELL_S), 1), self._columns
        if len(self.hr) <= 2 * margin:
            return None
        projector = np.linalg.solve(columns @ columns.T + np.diag(self._penalty), columns)
        residual = self.hr - (projector @ self.hr) @ columns
        cuts = slice(margin, -margin)
        left, explained = _tails(residual)[cuts], (_tails(columns) * _tails(projector)).sum(axis=0)
        novelty = np.maximum(np.arange(len(self.hr), 0, -1) - explained, 1.0)[cuts]
        best = int((left**2 / novelty).argmax())
        if abs(left[best]) / np.sqrt(novelty[best] * len(self.hr)) < MIN_GAIN_BPM:
            return None
        return float(self.time_s[cuts][best]), float(left[best] / novelty[best])


def _tails(values: np.ndarray) -> np.ndarray:
    """The sum from each cell to the end."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
