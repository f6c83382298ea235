"""Small charts over time, which the template `chart.html` draws as SVG.

A cohort has several for each athlete, and a matplotlib figure takes over ten times as long.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hrlab.workouts.spans import spans

LEFT, RIGHT, TOP, BOTTOM = 44, 540, 6, 186  # the edges of the plotting area, in pixels
MARGIN = 0.05  # above and below the values, as a share of their range
# What is drawn at each point in these styles, as an SVG path. Any other style joins the points.
MARKERS = {"dots": "h0", "crosses": "m-3-3 6 6m0-6-6 6", "rings": "m0-5a5 5 0 1 0 .1 0", "bars": f"V{BOTTOM}"}
Ticks = list[tuple[float, str]]  # each one's value and its label


class Mark(NamedTuple):
    """Points in one style, which is a class of the template's CSS. A NaN in `y` is a gap."""

    style: str
    x: np.ndarray
    y: np.ndarray
    colour: str
    label: str  # for the legend; empty for none


def round_ticks(low: float, high: float) -> Ticks:
    """About five round values."""
    return [(value, f"{value:g}") for value in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)]


class Chart:
    """A chart that spans `when`, which holds dates or workout numbers. Without marks, it says `if_empty`."""

    def __init__(self, title: str, when: pd.Series, if_empty: str = "", from_zero: bool = False) -> None:
        self.title, self.if_empty, self.is_dated = title, if_empty, when.dtype.kind == "M"
        self.marks: list[Mark] = []
        self.y_ticks: Callable[[float, float], Ticks] = round_ticks
        self.from_zero = from_zero
        margin = max((when.max() - when.min()) / 40, pd.Timedelta(days=2) if self.is_dated else 0.5)
        self._span = when.min() - margin, when.max() + margin

    def add(self, style: str, when: Any, values: ArrayLike, colour: str, label: str = "") -> None:
        """Add a mark over the earlier ones, unless it has no value."""
        if np.isfinite(y := np.asarray(values, float)).any():
            self.marks.append(Mark(style, self._across(when), y, colour, label))

    def add_band(self, style: str, when: pd.Index, low: ArrayLike, high: ArrayLike, *look: str) -> None:
        """Add the area between two lines. `look` is its colour and any label."""
        self.add(style, when.append(when[::-1]), np.append(low, np.flip(high)), *look)

    def _across(self, when: Any) -> np.ndarray:
        return np.asarray((when - self._span[0]) / (self._span[1] - self._span[0])) * (RIGHT - LEFT) + LEFT

    def x_axis(self) -> tuple[Ticks, str]:
        """The ticks in pixels, and what their labels leave out."""
        if not self.is_dated:
            numbers = MaxNLocator(integer=True).tick_values(*self._span)
            ticks, labels, rest = self._across(numbers), [f"{number:g}" for number in numbers], "workout"
        else:
            locator = AutoDateLocator(minticks=3, maxticks=7)
            days, formatter = locator.tick_values(*self._span), ConciseDateFormatter(locator)
            ticks = np.interp(days, date2num(self._span), (LEFT, RIGHT), np.nan, np.nan)
            labels, rest = formatter.format_ticks(days), formatter.get_offset()
        return [(x, label) for x, label in zip(ticks, labels, strict=True) if LEFT <= x <= RIGHT], rest

    def _limits(self) -> tuple[float, float]:
        values = np.concatenate([mark.y for mark in self.marks])
        low, high = 0.0 if self.from_zero else np.nanmin(values), np.nanmax(values)
        margin = MARGIN * (high - low if high - low > 1e-6 else abs(high) or 1)
        return low if self.from_zero else low - margin, high + margin

    def y_axis(self) -> Ticks:
        """The ticks in pixels."""
        low, high = self._limits()
        inside = [(value, label) for value, label in self.y_ticks(low, high) if low <= value <= high]
        return [(np.interp(value, (low, high), (BOTTOM, TOP)), label) for value, label in inside]

    def paths(self) -> Iterator[tuple[Mark, str]]:
        """Each mark with its SVG path."""
        limits = self._limits()
        for mark in self.marks:
            pixels = np.column_stack([mark.x.clip(LEFT, RIGHT), np.interp(mark.y, limits, (BOTTOM, TOP))])
            points, marker = [f"{x:.1f},{y:.1f}" for x, y in pixels.tolist()], MARKERS.get(mark.style, "")
            runs = (points[start:end] for start, end in spans(np.isfinite(mark.y)).tolist())
            yield mark, "".join("M" + (marker + "M" if marker else " ").join(run) + marker for run in runs)
