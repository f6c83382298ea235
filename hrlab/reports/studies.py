"""The reports of `hrlab validate`, and of `hrlab benchmark` on recordings with a second sensor."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hrlab.anomalies import Cleaned, cleaned_frame, findings_table
from hrlab.anomalies.paired import STAGES, PairedScores
from hrlab.devices.study import SCOPES, Trial
from hrlab.pipeline.validating import Validation
from hrlab.reports.page import COLOURS, embed, write_page
from hrlab.reports.workout_plot import workout_charts
from hrlab.statistics import too_few_people, with_interval
from hrlab.wording import quantity
from hrlab.workouts.signals import spans

MAX_DOTS = 30_000  # more are thinned evenly, since they would only hide each other
SOLID_DOTS = 1500  # up to about this many, each dot is drawn in full
MAX_ROWS, MAX_NAMED = 500, 3
FEW_PEOPLE = 5  # an interval over no more than this says less than their own figures
LINES = {"lower_limit": "--", "bias": "-", "upper_limit": "--"}  # of a Bland-Altman plot
SHARES = {"found": ".0%", "false_alarms": ".1%", "removed": ".0%", "harm": ".2%"}  # each with its format
SHARES |= dict.fromkeys(("covered_repairs", "covered_fills"), ".0%")
AGREEMENT = {
    "bias, bpm": "bias_{}_bpm",
    "lower limit of agreement, bpm": "lower_limit_{}_bpm",
    "upper limit of agreement, bpm": "upper_limit_{}_bpm",
    "mean absolute error, bpm": "mae_{}_bpm",
    "MAPE, %": "mape_{}_percent",
    "concordance": "concordance_{}",
}


def _bland_altman(readings: Mapping[str, np.ndarray], reference: np.ndarray, row: Mapping[str, Any]) -> str:
    """Each pair's difference against its mean, as an image. `readings` is by stage, or under "" for one chart."""
    figure = Figure(figsize=(6 + 3 * len(readings), 3.8), layout="constrained")
    charts = figure.subplots(1, len(readings), sharex=True, sharey=True, squeeze=False)[0]
    step = max(1, len(reference) // MAX_DOTS)
    for axes, (stage, reading) in zip(charts, readings.items(), strict=True):
        mean, difference = ((reading + reference) / 2)[::step], (reading - reference)[::step]
        alpha = float(np.clip(SOLID_DOTS / max(len(mean), 1), 0.08, 0.6))
        axes.plot(mean, difference, ".", color=COLOURS["measured"], ms=3, mew=0, alpha=alpha)
        for name, style in LINES.items():
            if np.isfinite(level := row[f"{name}_{stage}_bpm" if stage else f"{name}_bpm"]):
                axes.axhline(level, color=COLOURS["expected"], lw=1, ls=style)
        axes.set(xlabel="mean of the two, bpm", ylabel="reading minus reference, bpm")
        axes.set_title(stage and f"{stage} cleaning")
    return embed(figure)


def _with_interval(row: Mapping[str, Any], name: str, unit: str, style: str) -> str:
    value, low, high = (row[f"{name}{part}{unit}"] for part in ("", "_low", "_high"))
    return "–" if pd.isna(value) else with_interval(value, low, high, style)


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


def _overlay(trial: Trial) -> Figure:

    figure = Figure(figsize=(12, 2.6), layout="constrained")
    axes, time_s = figure.subplots(), trial.time_s
    x = np.arange(len(trial.reading)) + 1.0 if time_s is None else (time_s - np.nanmin(time_s)) / 60
    marker = "." if len(x) < 100 else ""
    axes.plot(x, trial.reference, color=COLOURS["expected"], lw=1, marker=marker, label="reference")
    axes.plot(x, trial.reading, color=COLOURS["measured"], lw=1, marker=marker, label="device")
    for number, (start, end) in enumerate(spans(trial.is_suspect)):
        label = "" if number else "the reference looks faulty"
        axes.axvspan(x[start], x[end - 1], color=COLOURS["flagged"], alpha=0.3, label=label)
    axes.set(xlabel="row" if time_s is None else "minutes", ylabel="bpm")
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


def _device(validation: Validation, row: Mapping[str, Any]) -> dict[str, Any]:
    own, pairs = (t[t["device"] == row["device"]] for t in (validation.agreement, validation.pairs))
    return {
        "name": row["device"],
        "plot": _bland_altman({"": pairs["reading"].to_numpy()}, pairs["reference"].to_numpy(), row),
        "tables": {scope: _shown(own[own["scope"] == scope], scope) for scope in SCOPES},
    }


def _notices(validation: Validation) -> list[str]:
    people = validation.pairs["participant"].nunique()
    notices = ["Two people are too few for intervals." if people == 2 else too_few_people(people)]
    if suspect := validation.overall["reference_suspect_percent"].max():
        notices.append(
            f"The reference looks faulty in {suspect:.2g}% of the samples; reference_faults.csv says where."
        )
    if count := validation.recordings["n_impossible"].sum():
        notices.append(
            f"An impossible heart rate counts as missing in {quantity(count, 'pair')}; recordings.csv says whose."
        )
    if len(unused := validation.skipped["input"]):
        names = ", ".join([*unused[:MAX_NAMED], *(["and others"] if len(unused) > MAX_NAMED else [])])
        notices.append(f"Not used: {names}; skipped.csv gives the reasons.")
    return [notice for notice in notices if notice]


def _headlines(validation: Validation) -> pd.DataFrame:
    """Each device's overall row, followed by those of its participants if they are few."""
    rows = validation.agreement.query("n_pairs > 0")
    are_few = rows.groupby("device")["n_participants"].transform("first").between(2, FEW_PEOPLE)
    own = rows[are_few & (rows["scope"] == "participant")]
    own = own.assign(device=[f"{row.device}, {row.participant}" for row in own.itertuples()])
    return pd.concat([validation.overall, own]).sort_index()


def summary(validation: Validation) -> str:
    """A line for each device, and anything that a reader of those should know."""
    lines = [
        f"  {row['device']}: bias {_with_interval(row, 'bias', '_bpm', '+.1f')} bpm, "
        f"limits of agreement {_limits(row)} bpm, MAPE {row['mape_percent']:.1f}%, n = {row['n_participants']}"
        for row in _headlines(validation).to_dict("records")
    ]
    return "\n".join([f"Against {validation.study.reference}:", *lines, *_notices(validation)])


def write_validation_report(path: Path, validation: Validation, max_plots: int) -> None:
    """Write the page, with overlays of the `max_plots` recordings that have the largest error."""
    recordings, trials = validation.recordings, validation.study.trials
    worst = recordings.dropna(subset="mae_bpm").nlargest(max_plots, "mae_bpm")
    write_page(
        path,
        "validation.html",
        reference=validation.study.reference,
        notices=_notices(validation),
        overall=_shown(_headlines(validation), "device"),
        methods=validation.methods,
        devices=[_device(validation, row) for row in validation.overall.to_dict("records")],
        overlays=[
            row | {"plot": embed(_overlay(trials[number]))} for number, row in worst.to_dict("index").items()
        ],
        recordings=recordings.head(MAX_ROWS).rename(columns=lambda name: name.replace("_", " ")),
        skipped=validation.skipped.head(MAX_ROWS),
    )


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


def _before_and_after(cases: list[tuple[Cleaned, np.ndarray]], overall: Mapping[str, Any]) -> str:
    before, after, reference = np.hstack([(c.raw.hr, c.workout.hr, second) for c, second in cases])
    return _bland_altman(
        {"before": before, "after": np.where(np.isnan(before), np.nan, after)}, reference, overall
    )


def _card(cleaned: Cleaned, reference: np.ndarray, row: Mapping[str, Any]) -> dict[str, Any]:
    samples = cleaned_frame(cleaned).assign(hr_reference=reference)
    plots = workout_charts(samples, findings_table([(cleaned.raw, cleaned.findings)]), cleaned.raw.sport)
    return {**row, "shares": headline(row), "plots": plots}


def write_paired_report(path: Path, results: PairedScores) -> None:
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
        bland_altman=_before_and_after(results.worst, overall) if results.worst else "",
        reliability=results.reliability.rename(columns=lambda name: name.replace("_", " ")),
        cards=[_card(cleaned, second, rows[cleaned.raw.workout_id]) for cleaned, second in results.worst],
        workouts=_shares(workouts.head(MAX_ROWS)),
    )
