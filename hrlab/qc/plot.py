"""The picture of a workout that a language model, or a reader of the report, is shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hrlab.anomalies import Finding
from hrlab.charts import Chart, Key, extent, ticks
from hrlab.qc.rules import Hit
from hrlab.qc.trace import Trace

MAX_POINTS = 1200
MAX_SPANS = 100
LABELS = {"hr": "heart rate, bpm", "speed": "speed, km/h", "power": "power, W", "altitude": "climbed, m"}
SHADES = {  # each kind of span in a sketch: its colour and its legend
    "spans": ("flagged", "rule hit"),
    "repairs": ("repaired", "finding, repaired"),
    "faults": ("fault", "finding, not repaired"),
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
    """What `sketch_charts` needs, as JSON values. It has no position, name or date, and altitude starts from zero."""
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


def sketch_charts(picture: Sketch) -> list[tuple[Chart, Key]]:
    """Heart rate with its rule hits and findings, over effort."""
    lines = {name: np.array(line, float) for name, line in {"hr": picture["hr"], **picture["effort"]}.items()}
    cleaned, time_s = np.array(picture["cleaned"] or [[], []], float), extent(lines["hr"][0], 1)
    labels = {second: f"{second} s" for second in ticks(*time_s, 10)}
    plots: list[tuple[Chart, Key]] = []
    for name, (x, y) in lines.items():
        is_hr, is_last = name == "hr", name == list(lines)[-1]
        values = extent(np.append(y, cleaned[1] if is_hr else []), 1)
        plots.append(
            (Chart(LABELS[name], (1100, 220 if is_hr else 90), time_s, values, labels if is_last else {}), {})
        )
        if is_hr:
            plots[0][0].line("thick repaired", cleaned[0], cleaned[1])
        plots[-1][0].line("measured", x, y)
    chart, key = plots[0]
    key |= {"measured": ("—", "measured")} | ({"cleaned": ("—", "repaired")} if cleaned.size else {})
    for name, (colour, meaning) in SHADES.items():
        for start_s, end_s in picture.get(name, ()):
            chart.band(colour, start_s, end_s, f"{meaning}, {start_s:.0f}-{end_s:.0f} s")
            key[meaning] = "▒", colour
    return plots
