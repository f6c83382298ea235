"""The page of `hrlab compare`."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hrlab.prediction.comparison import Comparison
from hrlab.reports.page import COLOURS, embed, write_page

MAX_OVERLAID = 8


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
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=5, frameon=False, fontsize=9)
    return figure


def _spread(scores: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 1.2 + 0.35 * scores["model"].nunique()), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (metric, label) in zip(
        panels, {"mae": "MAE, bpm", "spearman": "Spearman"}.items(), strict=True
    ):
        wide = scores.pivot_table(metric, "workout_id", "model", sort=False, dropna=False)
        axes.boxplot([wide[model].dropna() for model in wide], orientation="horizontal", widths=0.6)
        axes.set_yticks(range(1, wide.shape[1] + 1), wide.columns)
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


def write_report(path: Path, comparison: Comparison) -> None:
    table, traces = comparison.table, comparison.traces
    best = table.nsmallest(MAX_OVERLAID, "mae_median")["model"]
    costs = {"model": "model", "train_s": "training, s", "epochs": "epochs", "epoch_s": "an epoch, s"}
    costs["inference_ms"] = "inference, ms a workout"
    write_page(
        path,
        "comparison.html",
        comparison=comparison,
        accuracy=accuracy_table(table),
        costs=table[list(costs)].rename(columns=costs),
        tests=comparison.tests.assign(
            **{p: comparison.tests[p].map("{:.2g}".format) for p in ("p", "p_holm")}
        ),
        spread=embed(_spread(comparison.scores)),
        overlay=embed(overlay(traces[traces["model"].isin(best)])),
    )
