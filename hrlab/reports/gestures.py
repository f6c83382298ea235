"""The gesture report: whether the extra sensors are worth it, and what the model gets wrong."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hrlab.gestures import Evaluation
from hrlab.gestures.evaluation import IMU_ONLY, TEST_MIX
from hrlab.reports.page import COLOURS, embed, write_page
from hrlab.statistics import too_few_people, with_interval

N_FEATURES = 15
TITLES = {
    "binary_f1": "Binary F1",
    "macro_f1": "Macro F1",
    "binary_accuracy": "Binary accuracy",
    "accuracy": "Accuracy",
}
IMPORTANCE_AXES = {
    "network": "Network: score lost without the channel",
    "trees": "Trees: share of impurity removed",
}


def _literal(names: pd.Series) -> list[str]:
    """Matplotlib would read text between dollar signs as mathematics."""
    return [name.replace("$", r"\$") for name in names]


def _with_interval(table: pd.DataFrame, name: str, form: str = ".3f") -> list[str]:
    return [
        with_interval(value, low, high, form)
        for value, low, high in table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    ]


def class_table(evaluation: Evaluation) -> pd.DataFrame:
    """Each gesture's F1, with titles."""
    return evaluation.classes.set_axis(["Gesture", "Sequences", "F1"], axis=1)


def _scores(table: pd.DataFrame) -> pd.DataFrame:
    names = table.iloc[:, 0]
    columns = {
        str(names.name).capitalize(): names,
        "Score": _with_interval(table, "score"),
        f"Gain over {names[0]}": ["–", *_with_interval(table, "gain", "+.3f")[1:]],
    }
    return pd.DataFrame(columns | {title: table[name] for name, title in TITLES.items() if name in table})


def _verdicts(sensors: pd.DataFrame) -> list[str]:
    verdicts = []
    for row in sensors[~sensors["sensors"].isin([IMU_ONLY, TEST_MIX])].itertuples():
        word = "better than" if row.gain_low > 0 else "worse than" if row.gain_high < 0 else None
        verdicts.append(
            f"{row.sensors}: {word or 'not clearly different from'} the IMU alone ({row.gain:+.3f})."
        )
    return verdicts


def _sensor_figure(sensors: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 1 + 0.36 * len(sensors)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, name, label in ((left, "score", "Score"), (right, "gain", "Gain over the IMU alone")):
        names = _literal(sensors["sensors"])
        axes.hlines(names, sensors[f"{name}_low"], sensors[f"{name}_high"], COLOURS["expected"], linewidth=2)
        axes.plot(sensors[name], names, "o", color=COLOURS["measured"])
        axes.set_xlabel(label)
        axes.margins(y=0.12)
    right.axvline(0, color=COLOURS["effort"], zorder=0)
    left.invert_yaxis()
    return figure


def confusion_figure(evaluation: Evaluation) -> Figure:
    """The confusion matrix, with lines between the targets and the other gestures."""
    confusion, n_targets = evaluation.confusion, evaluation.n_targets
    names, counts = _literal(confusion.iloc[:, 0]), confusion.iloc[:, 1:].to_numpy()
    shares = counts / np.maximum(counts.sum(1, keepdims=True), 1)
    side = 3.5 + 0.36 * len(names)
    figure = Figure(figsize=(side, 0.9 * side), layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in np.argwhere(counts):
        colour = "white" if shares[row, column] > 0.5 else COLOURS["measured"]
        axes.text(column, row, counts[row, column], ha="center", va="center", color=colour, fontsize=8)
    for line in (axes.axhline, axes.axvline) if n_targets else ():
        line(n_targets - 0.5, color=COLOURS["flagged"])
    axes.set_xticks(range(len(names)), names, rotation=45, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Predicted", ylabel="True")
    return figure


def _importance_figure(importance: pd.DataFrame) -> Figure:
    groups = importance.groupby("method", sort=False)
    figure = Figure(figsize=(5.5 * len(groups), 4.2), layout="constrained")
    for axes, (method, rows) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups, strict=True):
        top = rows.head(N_FEATURES)[::-1]
        axes.barh(_literal(top["feature"]), top["importance"], color=COLOURS["expected"])
        axes.set_xlabel(IMPORTANCE_AXES[str(method)])
    return figure


def _imputation(table: pd.DataFrame) -> pd.DataFrame:
    titles = {"modality": "Modality", "mse_imputer": "Imputer", "mse_mean": "Filling with the mean"}
    return table[list(titles)].rename(columns=titles).assign(Ratio=_with_interval(table, "ratio"))


def write_report(path: Path, evaluation: Evaluation) -> None:
    """Write the page as one HTML file."""
    has_extras = len(evaluation.sensors) > 1
    write_page(
        path,
        "gestures.html",
        simulated=evaluation.simulated,
        summary=evaluation.summary(),
        warning=too_few_people(evaluation.held_out["subject"].nunique()),
        n_folds=evaluation.held_out["fold"].nunique(),
        verdicts=_verdicts(evaluation.sensors),
        sensors=_scores(evaluation.sensors),
        sensor_figure=embed(_sensor_figure(evaluation.sensors)) if has_extras else None,
        imputation=_imputation(evaluation.imputation) if len(evaluation.imputation) else None,
        methods=_scores(evaluation.methods),
        classes=class_table(evaluation),
        binary_confusion=evaluation.binary_confusion.rename(columns={"truth": "True \\ predicted"}),
        confusion_figure=embed(confusion_figure(evaluation)),
        importance_figure=embed(_importance_figure(evaluation.importance)),
    )
