"""The report of `hrlab benchmark` on recordings with a second sensor."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned, cleaned_frame, findings_table
from hrlab.anomalies.paired.measures import STAGES
from hrlab.anomalies.paired.score import PairedResults
from hrlab.reports.agreement_plot import draw_bland_altman
from hrlab.reports.faults_plot import plot_workout
from hrlab.reports.page import embed, write_page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHARES = {
    "found": ".0%",
    "false_alarms": ".1%",
    "removed": ".0%",
    "harm": ".2%",
    "covered_repairs": ".0%",
    "covered_fills": ".0%",
}
AGREEMENT = {
    "bias, bpm": "bias_{}_bpm",
    "lower limit of agreement, bpm": "lower_limit_{}_bpm",
    "upper limit of agreement, bpm": "upper_limit_{}_bpm",
    "mean absolute error, bpm": "mae_{}_bpm",
    "MAPE, %": "mape_{}_percent",
    "concordance": "concordance_{}",
}
MAX_ROWS = 500


def headline(row: Mapping[str, Any]) -> dict[str, str]:
    """The shares of one row of paired.csv, as text by label."""
    return {
        name.replace("_", " "): "–" if pd.isna(row[name]) else format(row[name], style)
        for name, style in SHARES.items()
        if name in row
    }


def label(row: Mapping[str, Any]) -> str:
    """What one row of paired.csv is about."""
    return row[{"workout": "file", "athlete": "athlete", "device": "device"}.get(row["scope"], "scope")]


def _shares(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"": label(row), "minutes": row["paired_s"] // 60, "bad minutes": row["bad_s"] / 60}
        | headline(row)
        | {f"MAPE {stage}, %": row[f"mape_{stage}_percent"] for stage in STAGES}
        for row in rows.to_dict("records")
    )


def _bland_altman(cases: list[tuple[Cleaned, np.ndarray]], overall: Mapping[str, Any]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 3.6), layout="constrained")
    reference = np.concatenate([second for _, second in cases])
    for axes, stage in zip(figure.subplots(1, 2, sharex=True, sharey=True), STAGES, strict=True):
        hr = np.concatenate([(c.raw if stage == "before" else c.workout).hr for c, _ in cases])
        hr[np.isnan(np.concatenate([c.raw.hr for c, _ in cases]))] = np.nan
        lines_bpm = tuple(overall[f"{name}_{stage}_bpm"] for name in ("lower_limit", "bias", "upper_limit"))
        draw_bland_altman(axes, hr, reference, lines_bpm, f"{stage} cleaning")
    return figure


def _card(cleaned: Cleaned, reference: np.ndarray, row: Mapping[str, Any]) -> dict[str, Any]:
    samples = cleaned_frame(cleaned).assign(hr_reference=reference)
    plot = plot_workout(samples, findings_table([(cleaned.raw, cleaned.findings)]), cleaned.raw.sport)
    return {**row, "shares": headline(row), "plot": embed(plot)}


def write_report(path: Path, results: PairedResults) -> None:
    """Write the page of `results`, which must have at least one workout."""
    table, overall = results.table, results.table.iloc[0].to_dict()
    workouts, groups = table[table["scope"] == "workout"], table[table["scope"] != "workout"]
    rows = {row["workout_id"]: row for row in workouts.to_dict("records")}
    agreement = [
        {"": title} | {s: overall[name.format(s)] for s in STAGES} for title, name in AGREEMENT.items()
    ]
    write_page(
        path,
        "paired.html",
        figures={"workouts": len(workouts), "hours": overall["paired_s"] / 3600} | headline(overall),
        groups=_shares(groups),
        agreement=pd.DataFrame(agreement),
        bland_altman=embed(_bland_altman(results.worst, overall)) if results.worst else "",
        reliability=results.reliability.rename(columns=lambda name: name.replace("_", " ")),
        cards=[
            _card(cleaned, reference, rows[cleaned.raw.workout_id]) for cleaned, reference in results.worst
        ],
        workouts=_shares(workouts.head(MAX_ROWS)),
    )
