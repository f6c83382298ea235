"""Line charts, drawn as inline SVG on a page and as a matplotlib figure elsewhere.

A page can have hundreds, and matplotlib takes a quarter of a second for each.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from html import escape
from math import ceil, floor
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from hrlab.workouts.signals import spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = {  # of every plot and page; green is repaired, and red is a fault that is not
    "measured": "#1f2933",
    "expected": "#2b7bba",
    "repaired": "#0f9d58",
    "fault": "#d64545",
    "flagged": "#e69f00",
    "effort": "#b8c0c8",
    "reference": "#9b59b6",  # a second sensor
    "recovery": "#0b8793",
    "rejected": "#9aa5b1",
}
PIXELS_AN_INCH, SHADE_OPACITY = 100, 0.2
Key = dict[str, tuple[str, str]]  # a chart's legend: by label, a sign and a colour
LEFT, RIGHT, BOTTOM, TOP = 34, 8, 16, 14  # margins, in pixels
TICK_STEPS = (1, 2, 5, 10, 20, 30, 60, 100, 200, 300, 600, 1200, 3000, 6000, 12000, 30000)


def ticks(low: float, high: float, most: int) -> range:
    """Round whole numbers from `low` to `high`, with at most `most` steps between them."""
    step = next((step for step in TICK_STEPS if high - low <= most * step), 0) or ceil((high - low) / most)
    return range(ceil(low / step) * step, floor(high) + 1, step)


def extent(values: np.ndarray, margin: float) -> tuple[float, float]:
    """The lowest and the highest of the finite `values`, each `margin` further out."""
    known = values[np.isfinite(values)]
    return (float(known.min()) - margin, float(known.max()) + margin) if len(known) else (0.0, 1.0)


def _colour(look: str) -> str | None:
    return next((COLOURS[word] for word in look.split() if word in COLOURS), None)


@cache
def _attributes(look: str) -> str:
    """Each word of a mark's look is a CSS class, and gives the mark its colour if the palette has that name."""
    return f'class="{look}"' + (f' color="{colour}"' if (colour := _colour(look)) else "")


class Chart:
    """A template draws it with `{{ chart }}`. A mark's `look` is words, such as "thick repaired".

    Args:
        name: What it shows, for a screen reader.
        size: Its width and height in pixels.
        x_range: The values at its left and right edges.
        y_range: The values at its lower and upper edges. What lies outside is drawn at the edge.
        x_labels: The labels of the horizontal axis, by their values.
        y_labels: The same for the vertical axis. By default they are round numbers.
    """

    def __init__(
        self,
        name: str,
        size: tuple[int, int],
        x_range: tuple[float, float],
        y_range: tuple[float, float],
        x_labels: Mapping[Any, str],
        y_labels: Mapping[Any, str] | None = None,
    ) -> None:
        self.name, (self.width, self.height), self.x_range, self.y_range = name, size, x_range, y_range
        self.x_labels, self.y_labels = (
            x_labels,
            y_labels or {value: str(value) for value in ticks(*y_range, 5)},
        )
        self._floor, self._caption = self.height - BOTTOM, ""
        self._bands: list[tuple[str, float, float, str, str]] = []
        self._lines: list[tuple[str, np.ndarray, np.ndarray]] = []

    def _x(self, values: Any) -> np.ndarray:
        return np.interp(values, self.x_range, (LEFT + 0.5, self.width - RIGHT + 0.5)).astype(int)

    def _y(self, values: Any) -> np.ndarray:
        return np.interp(values, self.y_range, (self._floor + 0.5, TOP + 0.5)).astype(int)

    def _by_pixel(self, values: np.ndarray) -> np.ndarray:
        """(N, 2) the least and the greatest of each pixel's `values`, so that a spike still shows."""
        starts = np.arange(0, len(values), -(-len(values) // self.width))
        return np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])

    def line(self, look: str, x: np.ndarray, y: np.ndarray) -> None:
        """A line that is broken where `y` is NaN. With "area" or "band" in its look, it is filled."""
        self._lines.append((look, x, y))

    def dots(self, look: str, x: np.ndarray, y: np.ndarray) -> None:
        """A dot at each point."""
        self._lines.append((f"dots {look}", x, y))

    def signal(self, look: str, values: np.ndarray) -> None:
        """A line through a value for each second from 0."""
        self.line(
            look, self._by_pixel(np.arange(len(values)))[:, 0].repeat(2), self._by_pixel(values).ravel()
        )

    def between(self, look: str, x: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        """The area from `low` to `high`, where that is not NaN."""
        x, low, high = self._by_pixel(x)[:, 0], self._by_pixel(low)[:, 0], self._by_pixel(high)[:, 1]
        for a, b in spans(np.isfinite(high)).tolist():
            self.line(look, np.append(x[a:b], x[a:b][::-1]), np.append(low[a:b], high[a:b][::-1]))

    def band(self, look: str, start: float, end: float, tip: str, label: str = "") -> None:
        """A shaded stretch, with a `tip` for the pointer and a `label` above it."""
        self._bands.append((look, start, end, tip, label))

    def caption(self, text: str) -> None:
        """A title in the upper left corner."""
        self._caption = text

    def _path(self, look: str, x: np.ndarray, y: np.ndarray) -> str:
        points = np.column_stack([self._x(x), self._y(np.nan_to_num(y))])
        runs = points if look.startswith("dots") else (points[a:b].ravel() for a, b in spans(np.isfinite(y)))
        texts = (orjson.dumps(run, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode() for run in runs)
        path = "".join(f"M{text}h0" for text in texts)
        return f'<path {_attributes(look)} d="{path}"/>'

    def __html__(self) -> str:
        marks = [f'<text class="caption" x="{LEFT}" y="10">{escape(self._caption)}</text>']
        for y, label in zip(self._y(list(self.y_labels)).tolist(), self.y_labels.values(), strict=True):
            marks.append(f'<path class="grid" d="M{LEFT},{y}H{self.width}"/>')
            marks.append(f'<text x="{LEFT // 2}" y="{y + 3}">{label}</text>')
        for x, label in zip(self._x(list(self.x_labels)).tolist(), self.x_labels.values(), strict=True):
            marks.append(f'<text x="{x}" y="{self.height - 3}">{label}</text>')
        for look, start, end, tip, label in self._bands:
            left, right = self._x([start, end]).tolist()
            place = (
                f'x="{left}" y="{TOP - 2}" width="{max(right - left, 1)}" height="{self._floor - TOP + 2}"'
            )
            marks.append(f"<rect {_attributes(look)} {place}><title>{escape(tip)}</title></rect>")
            marks.append(f'<text x="{(left + right) // 2}" y="9">{escape(label)}</text>' if label else "")
        marks += [self._path(*line) for line in self._lines]
        box, body = f'viewBox="0 0 {self.width} {self.height}" width="{self.width}"', "".join(marks)
        return f'<svg class="chart" {box} role="img" aria-label="{escape(self.name)}">{body}</svg>'

    def draw(self, axes: "Axes") -> None:
        """Draw its lines, areas and bands on matplotlib's `axes`."""
        for look, start, end, _, label in self._bands:
            axes.axvspan(start, end, color=_colour(look), alpha=SHADE_OPACITY)
            axes.text((start + end) / 2, self.y_range[1], label, ha="center", va="top", size=8)
        for look, x, y in self._lines:
            if look.startswith(("area", "band")):
                axes.fill(x, y, color=_colour(look), alpha=SHADE_OPACITY if "band" in look else 1, lw=0)
            else:
                axes.plot(x, y, color=_colour(look), lw=1.6 if "thick" in look else 0.9)
        axes.set(xlim=self.x_range, ylim=self.y_range)
        axes.set_xticks(list(self.x_labels), list(self.x_labels.values()))
        axes.set_ylabel(self.name, size=8)
        axes.spines[["top", "right"]].set_visible(False)


def minutes(duration_s: float) -> dict[int, str]:
    """The labels of a time axis in seconds. The last is clear of the edge."""
    return {60 * minute: f"{minute} min" for minute in ticks(0, 0.98 * duration_s / 60, 12)}


def as_figure(plots: Sequence[tuple[Chart, Key]]) -> "Figure":
    """Charts that share their horizontal axis, one below the other, under one legend."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    heights = [chart.height / PIXELS_AN_INCH for chart, _ in plots]
    figure = Figure(figsize=(plots[0][0].width / PIXELS_AN_INCH, sum(heights) + 0.6), layout="constrained")
    rows = figure.subplots(len(plots), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (chart, _) in zip(rows, plots, strict=True):
        chart.draw(axes)
    key = {label: entry for _, own in plots for label, entry in own.items()}
    shade: dict[str, Any] = {"lw": 8, "alpha": SHADE_OPACITY}
    signs = [
        Line2D([], [], color=COLOURS[colour], **shade if sign == "▒" else {}) for sign, colour in key.values()
    ]
    figure.legend(signs, key, ncols=8, frameon=False, fontsize=8, loc="outside upper right")
    return figure
