"""The picture of a workout that a language model, or a reader of the report, is shown."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlab.anomalies import Finding
from hrlab.palette import COLOURS
from hrlab.qc.rules import Hit
from hrlab.qc.trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 1200
MAX_SPANS = 100
LABELS = {"hr": "heart rate, bpm", "speed": "speed, km/h", "power": "power, W", "altitude": "climbed, m"}
SHADES = {  # each kind of span in a sketch: its colour, its opacity and its legend
    "spans": ("flagged", 0.3, "rule hit"),
    "repairs": ("repaired", 0.15, "finding, repaired"),
    "faults": ("fault", 0.15, "finding, not repaired"),
}
Sketch = dict[str, Any]


def _line(trace: Trace, values: np.ndarray) -> list[list[float]]:
    """Times and values, broken at pauses, and thinned to the extremes of each bucket so that spikes show."""
    breaks = trace.pauses.nonzero()[0] + 1
    time_s, values = np.insert(trace.time_s, breaks, trace.time_s[breaks]), np.insert(values, breaks, np.nan)
    size = 2 * len(values) // MAX_POINTS
    if size > 2:
        buckets = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
        picks = np.sort([buckets.argmin(axis=1), buckets.argmax(axis=1)], axis=0)
        index = np.minimum((picks + size * np.arange(len(buckets))).T.ravel(), len(values) - 1)
        time_s, values = time_s[index], values[index]
    return [time_s.round(1).tolist(), values.round(1).tolist()]


def sketch(
    trace: Trace, hits: list[Hit], cleaned: Trace | None = None, findings: Sequence[Finding] = ()
) -> Sketch:
    """What `draw` needs, as JSON values. It has no position, name or date, and altitude starts from zero."""
    altitude = trace.records.channel("altitude")
    effort = {"speed": trace.speed_kmh, "power": trace.records.channel("power")}
    effort["altitude"] = altitude - altitude[np.isfinite(altitude).argmax()]
    local = [hit for hit in hits if hit.found.stop - hit.found.first < len(trace)]
    faults: Sketch = {"faults": [], "repairs": []}
    for finding in [finding for finding in findings if finding.is_fault][:MAX_SPANS]:
        faults["repairs" if finding.repaired else "faults"].append([finding.start_s, finding.end_s])
    return faults | {
        "hr": _line(trace, trace.records.channel("hr")),
        "cleaned": _line(cleaned, cleaned.hr) if cleaned else None,
        "effort": {name: _line(trace, values) for name, values in effort.items() if (abs(values) > 0).any()},
        "spans": [[hit.start_s, hit.end_s] for hit in local[:MAX_SPANS]],
    }


def draw(picture: Sketch) -> "Figure":
    """Heart rate with its rule hits and findings, over effort."""
    from matplotlib.figure import Figure

    heights = [2.2] + [0.9] * len(picture["effort"])
    height = sum(heights) + 0.8
    figure = Figure(figsize=(11, height))
    figure.subplots_adjust(0.07, 0.5 / height, 0.99, 1 - 0.3 / height, hspace=0.1)  # a layout engine is slow
    top, *others = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    if cleaned := picture["cleaned"]:
        top.plot(*np.array(cleaned, float), color=COLOURS["repaired"], linewidth=1.6, label="cleaned")
    top.plot(*np.array(picture["hr"], float), color=COLOURS["measured"], linewidth=0.8, label="measured")
    for name, (colour, alpha, label) in SHADES.items():
        for number, (start_s, end_s) in enumerate(picture.get(name, ())):
            top.axvspan(start_s, end_s, color=COLOURS[colour], alpha=alpha, label=None if number else label)
    top.set_ylabel(LABELS["hr"])
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    for axes, (name, line) in zip(others, picture["effort"].items(), strict=True):
        axes.plot(*np.array(line, float), color="#616e7c", linewidth=0.7)
        axes.set_ylabel(LABELS[name], fontsize="small")
    figure.axes[-1].set_xlabel("seconds from the first record")
    return figure
