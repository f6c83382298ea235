"""The page of `hrlab evaluate`."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from hrlab.pipeline.evaluating import EvaluateResult
from hrlab.pipeline.evaluating.job import with_interval
from hrlab.reports.page import COLOURS, embed, number, write_page

MAX_ROWS = 10  # of the worst workouts, and of the reasons for leaving one out
MAX_DRAWN_ATHLETES = 60
TITLES = {
    "athlete": "Athlete",
    "in_training": "Trained on",
    "n_workouts": "Workouts",
    "n_sequences": "Sequences",
    "mae_median": "Median MAE, bpm",
    "spearman_median": "Median Spearman",
    "file": "File",
    "sport": "Sport",
    "mae": "MAE, bpm",
    "spearman": "Spearman",
    "n_history": "Earlier workouts",
    "val_loss": "Loss",
    "faults": "Faults",
    "score": "Score",
    "reason": "Reason",
    "count": "Count",
}


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table[[name for name in table if name in TITLES]].rename(columns=TITLES)


def _by_athlete(result: EvaluateResult, column: str) -> Figure:
    """A dot for each workout, in a row for each athlete. With many athletes, an even sample of them is drawn."""
    medians = result.per_workout.groupby("athlete")[column].median().sort_values()
    medians = medians[:: -(-len(medians) // MAX_DRAWN_ATHLETES)]
    table = result.per_workout[result.per_workout["athlete"].isin(medians.index)]
    figure = Figure(figsize=(11, 1.3 + 0.24 * len(medians)), layout="constrained")
    axes, rows = figure.subplots(), medians.index.get_indexer(table["athlete"])
    seen = table["athlete_in_training"].fillna(False).to_numpy(bool)
    for own, colour, label in (
        (~seen, "expected", "a workout"),
        (seen, "flagged", "of an athlete in training"),
    ):
        if own.any():
            axes.plot(table[column][own], rows[own], ".", color=COLOURS[colour], alpha=0.5, label=label)
    axes.plot(medians, range(len(medians)), "|", color=COLOURS["measured"], ms=12, mew=2, label="median")
    axes.set_yticks(range(len(medians)), medians.index, parse_math=False)
    axes.set(xlabel=TITLES[column], ylim=(len(medians) - 0.4, -0.6))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def _heart_rate(result: EvaluateResult) -> dict[str, Any]:
    from hrlab.reports.comparison import overlay

    test = result.metrics["test"]
    return {
        "figures": {
            "median MAE, bpm": with_interval(test["mae_median"], test["mae_low"], test["mae_high"], 2),
            "median Spearman": number(float(test["spearman_median"]), 3),
            "covered by the 90% interval": f"{test['coverage_90']:.1%}",
            "workouts": test["n_workouts"],
        },
        "plots": {
            "Errors by athlete": embed(_by_athlete(result, "mae")),
            "Some predictions": embed(overlay(result.other_tables["traces"].assign(model="expected"))),
        },
        "tables": {"The worst workouts": _titled(result.per_workout.nlargest(MAX_ROWS, "mae"))},
    }


def _faults(result: EvaluateResult) -> dict[str, Any]:
    metrics = result.metrics
    return {
        "figures": {
            "mean loss": with_interval(
                metrics["val_loss_mean"], metrics["val_loss_low"], metrics["val_loss_high"], 3
            ),
            "workouts": metrics["n_workouts"],
        },
        "plots": {"Loss by athlete": embed(_by_athlete(result, "val_loss"))},
        "tables": {"The worst workouts": _titled(result.per_workout.nlargest(MAX_ROWS, "val_loss"))},
    }


def _gestures(result: EvaluateResult) -> dict[str, Any]:
    from hrlab.reports.gestures import confusion_figure

    assert result.gestures
    metrics = result.metrics
    return {
        "figures": {
            "score": with_interval(metrics["score"], metrics["score_low"], metrics["score_high"], 3),
            "binary F1": number(metrics["binary_f1"], 3),
            "macro F1": number(metrics["macro_f1"], 3),
            "sequences": metrics["n_sequences"],
        },
        "plots": {"Confusion": embed(confusion_figure(result.gestures))},
        "tables": {"Gestures": result.gestures.classes.set_axis(["Gesture", "Sequences", "F1"], axis=1)},
    }


def write_report(path: Path, result: EvaluateResult) -> None:
    """Write the scores, whom the model was trained on, and what was left out."""
    parts = {"heart_rate": _heart_rate, "faults": _faults, "gestures": _gestures}[result.task](result)
    answers = result.athletes["in_training"].map({True: "yes", False: "no"}).fillna("not known")
    parts["tables"]["Athletes"] = _titled(result.athletes.assign(in_training=answers))
    if len(result.left_out):
        reasons = result.left_out["reason"].value_counts().head(MAX_ROWS).reset_index()
        parts["tables"]["The commonest reasons in left_out.csv"] = _titled(reasons)
    write_page(path, "evaluation.html", result=result, simulated=result.metrics.get("simulated"), **parts)
