"""The page of `hrlab compare`."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hrlab.pipeline.comparing import Comparison
from hrlab.reports.page import COLOURS, embed, write_page

MAX_OVERLAID = 8
NAME_COLUMNS = 48
COSTS = {
    "model": "Model",
    "train_s": "Training, s",
    "epochs": "Epochs",
    "epoch_s": "An epoch, s",
    "inference_ms": "Inference, ms a workout",
}


def overlay(traces: pd.DataFrame) -> Figure:
    """A panel a workout: measured heart rate, and each model's prediction over it."""
    colours = {model: f"C{number}" for number, model in enumerate(traces["model"].unique())}
    workouts = list(traces.groupby("workout_id", sort=False))[:6]
    rows = -(-len(workouts) // 2)
    figure = Figure(figsize=(12, 2.7 * rows + 0.6), layout="constrained")
    lines = {}
    for number, (workout_id, workout) in enumerate(workouts, 1):
        axes = figure.add_subplot(rows, 2, number, xlabel="minutes", ylabel="bpm")
        axes.set_title(str(workout_id), fontsize=9, parse_math=False)
        measured = workout.drop_duplicates("secs")
        (lines["measured"],) = axes.plot(
            measured["secs"] / 60, measured["hr"], color=COLOURS["measured"], lw=1.3
        )
        for model, trace in workout.groupby("model", sort=False):
            (lines[str(model)],) = axes.plot(
                trace["secs"] / 60, trace["hr_expected"], color=colours[model], lw=0.9
            )
    names = _wrapped(lines)
    columns = 5 if max(map(len, lines)) < NAME_COLUMNS // 2 else 3
    figure.legend(lines.values(), names, loc="outside upper center", ncols=columns, frameon=False, fontsize=9)
    return figure


def _wrapped(names: Iterable[str]) -> list[str]:
    return [textwrap.fill(name, NAME_COLUMNS, max_lines=2, placeholder=" …") for name in names]


def _spread(scores: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 1.2 + 0.35 * scores["model"].nunique()), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (metric, label) in zip(
        panels, {"mae": "MAE, bpm", "spearman": "Spearman"}.items(), strict=True
    ):
        wide = scores.pivot_table(metric, "workout_id", "model", sort=False, dropna=False)
        axes.boxplot([wide[model].dropna() for model in wide], orientation="horizontal", widths=0.6)
        axes.set_yticks(range(1, wide.shape[1] + 1), _wrapped(wide.columns), parse_math=False)
        axes.set(xlabel=label, ylim=(wide.shape[1] + 0.6, 0.4))
    return figure


def accuracy_table(table: pd.DataFrame) -> pd.DataFrame:
    """The errors as text, each as median [IQR], and the range of the athletes' own medians."""
    shown = pd.DataFrame(
        {"model": table["model"], "runs": table["n_runs"], "MAE mean": table["mae_mean"].round(2)}
    )
    for metric, title, digits in (
        ("mae", "MAE", 2),
        ("rmse", "RMSE", 2),
        ("mape", "MAPE %", 2),
        ("spearman", "Spearman", 3),
    ):
        quartiles = table[[f"{metric}_median", f"{metric}_q1", f"{metric}_q3"]].to_numpy()
        shown[title] = [
            f"{median:.{digits}f} [{q1:.{digits}f}–{q3:.{digits}f}]" for median, q1, q3 in quartiles
        ]
    for metric, title, digits in (("mae", "MAE", 2), ("spearman", "Spearman", 3)):
        ends = table[[f"athlete_{metric}_min", f"athlete_{metric}_max"]].to_numpy()
        shown[f"{title} over athletes"] = [f"{low:.{digits}f}–{high:.{digits}f}" for low, high in ends]
    return shown.assign(**{"90% interval covers": table["coverage_90"].map("{:.1%}".format)})


def intervals(comparison: Comparison) -> Figure:
    """Each model's figure with its interval, over a dot for each person's own figure. The best model is on top."""
    task = comparison.task
    table = comparison.table.set_index("model").loc[comparison.summary["Model"]]
    figure = Figure(figsize=(9, 1.3 + 0.4 * len(table)), layout="constrained")
    axes = figure.add_subplot(xlabel=task.title, ylim=(len(table) - 0.4, -0.6))
    for row, model in enumerate(table.index):
        scores = comparison.scores[comparison.scores["model"] == model]
        own = [task.summarise(rows)[task.headline] for _, rows in scores.groupby("athlete")]
        (people,) = axes.plot(
            own, [row + 0.22] * len(own), "o", ms=3.5, alpha=0.45, mew=0, color=COLOURS["measured"]
        )
    rows, colour = range(len(table)), COLOURS["expected"]
    bars = axes.hlines(rows, table[f"{task.metric}_low"], table[f"{task.metric}_high"], color=colour, lw=2)
    (points,) = axes.plot(table[task.headline], rows, "o", ms=7, color=colour)
    axes.set_yticks(rows, _wrapped(table.index), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    labels = ["everyone, with the 95% interval", "one person"]
    handles: list[Any] = [(bars, points), people]
    figure.legend(handles, labels, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _tests_table(comparison: Comparison) -> pd.DataFrame:
    tests = comparison.tests
    ends = zip(tests["athlete_low"], tests["athlete_high"], strict=True)

    def p_values(name: str) -> list[str | None]:
        return [None if pd.isna(p) else f"{p:.2g}" for p in tests[name]]

    return pd.DataFrame(
        {
            "Metric": tests["metric"],
            "A": tests["a"],
            "B": tests["b"],
            "A minus B, mean over people": tests["athlete_a_minus_b"],
            "95% interval": [None if pd.isna(low) else f"{low:.3f} to {high:.3f}" for low, high in ends],
            "p by person": p_values("p_athletes_holm"),
            f"A minus B, median over {comparison.task.paired_unit}s": tests["median_a_minus_b"],
            "Wilcoxon's p": p_values("p_holm"),
        }
    )


def write_report(path: Path, comparison: Comparison) -> None:
    """Write the page to `path`."""
    table, traces = comparison.table, comparison.traces
    details: dict[str, Any] = {}
    if comparison.task.name == "heart_rate":
        details |= {"accuracy": accuracy_table(table), "spread": embed(_spread(comparison.scores))}
    if len(traces):
        best = table.nsmallest(MAX_OVERLAID, "mae_median")["model"]
        details["overlay"] = embed(overlay(traces[traces["model"].isin(best)]))
    write_page(
        path,
        "comparison.html",
        comparison=comparison,
        intervals=embed(intervals(comparison)),
        tests=_tests_table(comparison),
        costs=table.filter(COSTS).rename(columns=COSTS),
        **details,
    )
