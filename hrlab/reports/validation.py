"""The report of `hrlab validate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.devices.study import SCOPES, Trial
from hrlab.pipeline.validating import Validation
from hrlab.reports.agreement_plot import draw_bland_altman
from hrlab.reports.page import COLOURS, embed, write_page
from hrlab.statistics import too_few_people
from hrlab.workouts.spans import spans

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_ROWS = 500


def _with_interval(row: Mapping[str, Any], name: str, unit: str, style: str) -> str:
    value, low, high = (row[f"{name}{part}{unit}"] for part in ("", "_low", "_high"))
    if pd.isna(value):
        return "–"
    return f"{value:{style}}" + ("" if pd.isna(low) else f" ({low:{style}} to {high:{style}})")


def _limits(row: Mapping[str, Any]) -> str:
    lower, upper = row["lower_limit_bpm"], row["upper_limit_bpm"]
    return "–" if pd.isna(lower) else f"{lower:+.1f} to {upper:+.1f}"


def _shown(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            label: row[label],
            "people": row["n_participants"],
            "pairs": row["n_pairs"],
            "bias, bpm": _with_interval(row, "bias", "_bpm", "+.1f"),
            "limits of agreement, bpm": _limits(row),
            "MAE, bpm": _with_interval(row, "mae", "_bpm", ".1f"),
            "MAPE, %": row["mape_percent"],
            "concordance": "–" if pd.isna(row["concordance"]) else f"{row['concordance']:.3f}",
            "within 5 bpm, %": row["within_5_bpm_percent"],
            "missing, %": row["missing_percent"],
            "lag, s": row["lag_s"],
        }
        for row in rows.head(MAX_ROWS).to_dict("records")
    )


def _bland_altman(pairs: pd.DataFrame, row: Mapping[str, Any]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    lines_bpm = (row["lower_limit_bpm"], row["bias_bpm"], row["upper_limit_bpm"])
    draw_bland_altman(
        figure.subplots(), pairs["reading"].to_numpy(), pairs["reference"].to_numpy(), lines_bpm, ""
    )
    return figure


def _overlay(trial: Trial) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 2.6), layout="constrained")
    axes, is_timed = figure.subplots(), trial.time_s is not None
    x = (
        np.arange(len(trial.reading)) + 1.0
        if trial.time_s is None
        else (trial.time_s - np.nanmin(trial.time_s)) / 60
    )
    marker = "." if len(x) < 100 else ""
    axes.plot(x, trial.reference, color=COLOURS["expected"], lw=1, marker=marker, label="reference")
    axes.plot(x, trial.reading, color=COLOURS["measured"], lw=1, marker=marker, label="device")
    for number, (start, end) in enumerate(spans(trial.is_suspect)):
        label = "" if number else "the reference looks faulty"
        axes.axvspan(x[start], x[end - 1], color=COLOURS["flagged"], alpha=0.3, label=label)
    axes.set(xlabel="minutes" if is_timed else "row", ylabel="bpm")
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def _device(validation: Validation, row: Mapping[str, Any]) -> dict[str, Any]:
    own = validation.agreement[validation.agreement["device"] == row["device"]]
    return {
        "name": row["device"],
        "plot": embed(_bland_altman(validation.pairs[validation.pairs["device"] == row["device"]], row)),
        "tables": {scope: _shown(own[own["scope"] == scope], scope) for scope in SCOPES},
    }


def _notices(validation: Validation) -> list[str]:
    notices = [too_few_people(validation.pairs["participant"].nunique())]
    if suspect := validation.overall["reference_suspect_percent"].max():
        notices.append(
            f"The reference looks faulty in {suspect:.2g}% of the samples; reference_faults.csv says where."
        )
    if count := len(validation.skipped):
        notices.append(f"Files or columns that were not used: {count}; skipped.csv gives the reasons.")
    return [notice for notice in notices if notice]


def summary(validation: Validation) -> str:
    """A line for each device, and anything that a reader of those should know."""
    lines = [
        f"{row['device']}: bias {_with_interval(row, 'bias', '_bpm', '+.1f')} bpm, "
        f"limits of agreement {_limits(row)} bpm, MAPE {row['mape_percent']:.1f}%, n = {row['n_participants']}"
        for row in validation.overall.to_dict("records")
    ]
    return "\n".join(
        [f"Against {validation.study.reference}:", *(f"  {line}" for line in lines), *_notices(validation)]
    )


def write_report(path: Path, validation: Validation, max_plots: int) -> None:
    """Write the page, with overlays of the `max_plots` recordings that have the largest error."""
    recordings, trials = validation.recordings, validation.study.trials
    worst = recordings.dropna(subset="mae_bpm").nlargest(max_plots, "mae_bpm")
    write_page(
        path,
        "validation.html",
        reference=validation.study.reference,
        notices=_notices(validation),
        overall=_shown(validation.overall, "device"),
        methods=validation.methods,
        devices=[_device(validation, row) for row in validation.overall.to_dict("records")],
        overlays=[
            row | {"plot": embed(_overlay(trials[number]))} for number, row in worst.to_dict("index").items()
        ],
        recordings=recordings.head(MAX_ROWS).rename(columns=lambda name: name.replace("_", " ")),
        skipped=validation.skipped.head(MAX_ROWS),
    )
