"""Plots of one workout: its measured, expected and repaired heart rate over its effort, or its plain channels."""

import numpy as np
import pandas as pd

from hrlab.charts import Chart, Key, extent, minutes
from hrlab.workouts import Workout
from hrlab.workouts.channels import UNITS
from hrlab.workouts.sports import ON_FOOT
from hrlab.workouts.workout import Z90

DRAWN = ("hr", "power", "speed", "cadence", "altitude")
EFFORTS = {name: f"{name}, {UNITS[name]}" for name in ("power", "speed", "cadence")}
HEART_RATES = {  # by column, the label and the colour
    "hr_expected": ("expected", "expected"),
    "hr_reference": ("reference", "reference"),
    "hr_other": ("other sensor", "reference"),
    "hr_raw": ("recorded", "measured"),
}
SHADES = {True: ("finding, repaired", "repaired"), False: ("finding, not repaired", "fault")}
MAX_LABELS, WIDTH = 8, 1100


def by_importance(findings: pd.DataFrame) -> pd.DataFrame:
    """The longest first, and dropouts last."""
    return findings.iloc[np.lexsort((findings["start_s"] - findings["end_s"], findings["kind"] == "dropout"))]


def _where(mask: np.ndarray, values: pd.Series) -> np.ndarray:
    """`values` in `mask` and a second beside it, so that a repaired line meets the measured one."""
    return np.where(np.convolve(mask, np.ones(3))[1:-1] > 0, values, np.nan)


def _heart_rate(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> tuple[Chart, Key]:
    lines = {}  # by label, the colour and the value in each second
    if (findings["kind"] == "cadence_lock").any():
        cadence = samples["cadence"].where(samples["cadence"] > 30).to_numpy()
        lines["cadence"] = "flagged", cadence * (2 if sport in ON_FOOT else 1)
    for name, (label, colour) in HEART_RATES.items():
        lines |= {label: (colour, samples[name].to_numpy())} if name in samples else {}
    margin = Z90 * samples["hr_sd"].to_numpy()
    repaired = _where(np.isfinite(margin), samples["hr"])
    if np.isfinite(margin).any():
        lines["repaired, with 90% band"] = "repaired", repaired
    band = repaired - margin, repaired + margin
    limits = extent(np.concatenate([*band, *(values for _, values in lines.values())]), 5)
    chart = Chart("heart rate, bpm", (WIDTH, 260), (0, len(samples)), limits, {})
    chart.between("band repaired", np.arange(len(samples)), *band)
    for colour, values in lines.values():
        chart.signal(colour, values)
    return chart, {label: ("—", colour) for label, (colour, _) in lines.items()}


def _effort(samples: pd.DataFrame) -> tuple[Chart, Key]:
    name, length = next((n for n in EFFORTS if n in samples and samples[n].max() > 0), None), len(samples)
    if name is None:
        return Chart("no effort channel", (WIDTH, 95), (0, length), (0, 1), minutes(length)), {}
    values, raw = samples[name], samples.get(f"{name}_raw", samples[name]).to_numpy()
    changed, top = (values.notna() & (values != raw)).to_numpy(), 1.2 * values[values > 0].quantile(0.995)
    chart = Chart(EFFORTS[name], (WIDTH, 95), (0, length), (0, top), minutes(length))
    chart.between("area effort", np.arange(length), 0 * raw, raw)
    chart.signal("repaired", _where(changed, values))
    return chart, {"repaired": ("—", "repaired")} if changed.any() else {}


def workout_charts(samples: pd.DataFrame, findings: pd.DataFrame, sport: str) -> list[tuple[Chart, Key]]:
    """`samples` is a file of cleaned/. `findings` are its rows of findings.csv, which are named where there is room."""
    plots = {"hr": _heart_rate(samples, findings, sport), "power": _effort(samples)}
    for channel, (chart, key) in plots.items():
        labelled = list[float]()
        for finding in by_importance(findings[findings["channel"] == channel]).itertuples():
            middle, kind = (finding.start_s + finding.end_s) / 2, finding.kind.replace("_", " ")
            has_room = len(labelled) < MAX_LABELS and all(
                abs(middle - at) > len(samples) / 12 for at in labelled
            )
            labelled += [middle] * has_room
            meaning, colour = SHADES[bool(finding.repaired)]
            chart.band(colour, finding.start_s, finding.end_s, kind, kind * has_room)
            key[meaning] = "▒", colour
    return list(plots.values())


def channel_charts(workout: Workout) -> list[tuple[Chart, Key]]:
    """A chart for each of the main channels that it has."""
    plots: list[tuple[Chart, Key]] = []
    for name in [name for name in DRAWN if workout.has(name)] or ["hr"]:
        values, length = np.where(workout.paused, np.nan, workout.channel(name)), len(workout)
        chart = Chart(f"{name}, {UNITS[name]}", (WIDTH, 130), (0, length), extent(values, 1), minutes(length))
        chart.signal("measured", values)
        plots.append((chart, {}))
    return plots
