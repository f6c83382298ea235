"""Traces as SVG coordinates. A cohort has too many intervals to draw each with matplotlib."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hrlab.workouts.spans import spans

LEFT, BOTTOM, TOP = 28, 16, 14  # margins, in pixels
BEFORE_S, AFTER_S, LEAST_S = 40, 20, 130  # of context around an interval
PIXELS_A_POINT = 1.5
FULL_EFFORT_QUANTILE = 0.99  # so that one spike does not flatten the rest
TICK_STEPS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1440)


@dataclass
class Chart:
    """Lines and bands on axes of time and heart rate."""

    width: int
    height: int
    time_s: tuple[int, int]
    bpm: tuple[float, float]
    paths: list[tuple[str, str]] = field(default_factory=list)  # CSS class, and SVG path
    bands: list[tuple[Any, int, int]] = field(default_factory=list)  # interval, left and width
    x_ticks: list[tuple[int, str]] = field(default_factory=list)

    def x(self, second: Any) -> Any:
        return np.interp(second, self.time_s, (LEFT, self.width - 8)).round().astype(int)

    def y(self, bpm: Any) -> Any:
        return np.interp(bpm, self.bpm, (self.height - BOTTOM, TOP)).round().astype(int)

    @property
    def y_ticks(self) -> list[tuple[int, int]]:
        bpms = _ticks(*self.bpm, 4)
        return list(zip(self.y(bpms).tolist(), bpms, strict=True))

    def set_x_ticks(self, labels: dict[int, str]) -> None:
        """`labels` is by second."""
        self.x_ticks = list(zip(self.x(list(labels)).tolist(), labels.values(), strict=True))

    def add_line(self, kind: str, first_s: int, values: np.ndarray, filled: bool = False) -> None:
        """A line of 1 Hz `values` in bpm, broken at each gap."""
        step = max(1, round(PIXELS_A_POINT * (self.time_s[1] - self.time_s[0]) / self.width))
        path, floor = "", self.height - BOTTOM
        for start, end in spans(np.isfinite(values)):
            shown = np.append(np.arange(start, end - 1, step), end - 1)
            xs, ys = self.x(first_s + shown), self.y(values[shown])
            points = " ".join(f"{x},{y}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))
            path += f"M{xs[0]},{floor} {points}V{floor}" if filled else f"M{points}"
        self.paths.append((kind, path))

    def add_interval(self, interval: Any) -> None:
        left, right = self.x([interval.start_s, interval.start_s + interval.duration_s])
        self.bands.append((interval, left, max(right - left, 1)))
        decay = np.exp(-np.arange(interval.duration_s + 1) / interval.tau_seconds)
        fit = interval.fit_baseline + interval.fit_amplitude * decay
        self.add_line(f"fit {interval.quality_status}", interval.start_s, fit)


def _ticks(low: float, high: float, most: int) -> range:
    step = next((step for step in TICK_STEPS if (high - low) / step <= most), TICK_STEPS[-1])
    return range(int(np.ceil(low / step)) * step, int(high) + 1, step)


def _chart(
    hr: np.ndarray, effort: dict[str, np.ndarray], first_s: int, last_s: int, size: tuple[int, int]
) -> Chart:
    """Heart rate over effort, which is scaled to the lower half."""
    shown = slice(first_s, last_s + 1)
    known = hr[shown][np.isfinite(hr[shown])]
    low, high = (float(known.min()) - 3, float(known.max()) + 3) if len(known) else (60.0, 180.0)
    chart = Chart(*size, (first_s, max(last_s, first_s + 1)), (low, high))
    for values in effort.values():
        values = np.where(np.isfinite(values[shown]), values[shown], 0)
        top = np.sort(values)[round(FULL_EFFORT_QUANTILE * (len(values) - 1))]
        share = (values / max(float(top), 1e-6)).clip(0, 1.2)
        chart.add_line("effort", first_s, low + share * (high - low) / 2, filled=True)
    chart.add_line("hr", first_s, hr[shown])
    return chart


def session_chart(hr: np.ndarray, effort: dict[str, np.ndarray], intervals: list[Any]) -> Chart:
    """A whole workout, with a band and a fit for each interval."""
    chart = _chart(hr, effort, 0, len(hr) - 1, (1100, 190))
    chart.set_x_ticks({60 * minute: f"{minute}′" for minute in _ticks(0, (len(hr) - 1) / 60, 14)})
    for interval in intervals:
        chart.add_interval(interval)
    return chart


def interval_chart(hr: np.ndarray, effort: dict[str, np.ndarray], interval: Any) -> Chart:
    """A close view, with time counted from the onset."""
    onset_s, after_s = interval.start_s, max(interval.duration_s + AFTER_S, LEAST_S)
    chart = _chart(hr, effort, max(onset_s - BEFORE_S, 0), onset_s + after_s, (260, 130))
    chart.set_x_ticks({onset_s + second: f"{second} s" for second in _ticks(0, after_s, 6)})
    chart.add_interval(interval)
    return chart
