"""Line charts as inline SVG. A page can have hundreds, and matplotlib takes a quarter of a second for each."""

from collections.abc import Mapping
from functools import cache
from html import escape
from math import ceil, floor
from typing import Any

import numpy as np
import orjson

from hrlab.palette import COLOURS
from hrlab.workouts.signals import spans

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


@cache
def _look(words: str) -> str:
    """The attributes of a mark. A word is a CSS class, and gives the mark its colour if the palette has that name."""
    colours = [COLOURS[word] for word in words.split() if word in COLOURS]
    return f'class="{words}"' + (f' color="{colours[0]}"' if colours else "")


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
        self._floor, self._marks = self.height - BOTTOM, list[str]()
        y_labels = y_labels or {value: str(value) for value in ticks(*y_range, 5)}
        for y, value in zip(self._y(list(y_labels)).tolist(), y_labels.values(), strict=True):
            self._marks.append(f'<path class="grid" d="M{LEFT},{y}H{self.width}"/>')
            self._marks.append(f'<text x="{LEFT // 2}" y="{y + 3}">{value}</text>')
        for x, label in zip(self._x(list(x_labels)).tolist(), x_labels.values(), strict=True):
            self._marks.append(f'<text x="{x}" y="{self.height - 3}">{label}</text>')

    def _x(self, values: Any) -> np.ndarray:
        return np.interp(values, self.x_range, (LEFT + 0.5, self.width - RIGHT + 0.5)).astype(int)

    def _y(self, values: Any) -> np.ndarray:
        return np.interp(values, self.y_range, (self._floor + 0.5, TOP + 0.5)).astype(int)

    def line(self, look: str, x: np.ndarray, y: np.ndarray, filled: bool = False) -> None:
        """A line that is broken where `y` is NaN. If it is `filled`, it is the area under that."""
        path = ""
        for start, end in spans(np.isfinite(y)).tolist():
            points = np.column_stack([self._x(x[start:end]), self._y(y[start:end])]).ravel()
            text = orjson.dumps(points, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
            path += f"M{points[0]},{self._floor} {text}V{self._floor}" if filled else f"M{text}h0"
        self._marks.append(f'<path {_look(look)} d="{path}"/>')

    def dots(self, look: str, x: np.ndarray, y: np.ndarray) -> None:
        """A dot at each point."""
        path = "".join(f"M{left},{top}h0" for left, top in zip(self._x(x), self._y(y), strict=True))
        self._marks.append(f'<path {_look("dots " + look)} d="{path}"/>')

    def band(self, look: str, start: float, end: float, tip: str, label: str = "") -> None:
        """A shaded stretch, with a `tip` for the pointer and a `label` above it."""
        left, right = self._x([start, end]).tolist()
        place = f'x="{left}" y="{TOP - 2}" width="{max(right - left, 1)}" height="{self._floor - TOP + 2}"'
        self._marks.append(f"<rect {_look(look)} {place}><title>{escape(tip)}</title></rect>")
        if label:
            self._marks.append(f'<text x="{(left + right) // 2}" y="9">{escape(label)}</text>')

    def caption(self, text: str) -> None:
        """A title in the upper left corner."""
        self._marks.append(f'<text class="caption" x="{LEFT}" y="10">{escape(text)}</text>')

    def __html__(self) -> str:
        box = f'viewBox="0 0 {self.width} {self.height}" width="{self.width}"'
        marks = "".join(self._marks)
        return f'<svg class="chart" {box} role="img" aria-label="{escape(self.name)}">{marks}</svg>'
