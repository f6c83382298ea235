"""The pages of `hrlab evaluate` and `hrlab compare`, and the plots that a kind of model can add to them."""

import logging
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from hrlab.outputs import atomic, safe_name
from hrlab.pipeline.comparing import Comparison
from hrlab.reports.page import COLOURS, embed, write_page
from hrlab.training.kinds import EvaluateResult, ModelKind, Sections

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
MAX_OVERLAID = 8
# Each error's title and decimals.
ERRORS = {"mae": ("MAE", 2), "rmse": ("RMSE", 2), "mape": ("MAPE %", 2), "spearman": ("Spearman", 3)}
NAME_COLUMNS = 48
POOLED = (
    "The folds of an experiment are pooled, and its seeds are averaged. "
    "This table is also in comparison.md and comparison.tex."
)
TESTS = (
    "The test by person counts each person once, and speaks for people like these. "
    "Wilcoxon's test counts every {unit}{caveat}. Both have Holm's correction."
)
CALIBRATION = (
    "The share of seconds inside each interval. Below the diagonal, a model's intervals are too narrow."
)
NOT_INDEPENDENT = ", and one person's workouts are not independent, so its p speaks for these people only"
COSTS = {
    "model": "Model",
    "train_s": "Training, s",
    "epochs": "Epochs",
    "epoch_s": "An epoch, s",
    "inference_ms": "Inference, ms a workout",
}


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=TITLES)


def _by_athlete(scores: pd.DataFrame, column: str) -> Figure:
    """A dot for each workout, in a row for each athlete. With many athletes, an even sample of them is drawn."""
    medians = scores.groupby("athlete")[column].median().sort_values()
    medians = medians[:: -(-len(medians) // MAX_DRAWN_ATHLETES)]
    table = scores[scores["athlete"].isin(medians.index)]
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


def worst_workouts(scores: pd.DataFrame, column: str) -> Sections:
    """Where the error in `column` is large: for which athletes, and in which workouts."""
    worst = _titled(scores.nlargest(MAX_ROWS, column)[[name for name in scores if name in TITLES]])
    return {"Errors by athlete": [_by_athlete(scores, column)], "The worst workouts": [worst]}


def _write(path: Path, title: str, sections: Sections, **context: Any) -> None:
    def tagged(part: Any) -> tuple[str, Any]:
        return ("image", embed(part)) if isinstance(part, Figure) else (type(part).__name__, part)

    parts = {heading: [*map(tagged, own)] for heading, own in sections.items()}
    write_page(path, "sections.html", heading=title, sections=parts, **context)


def write_evaluation(path: Path, result: EvaluateResult) -> None:
    """Write the page of `hrlab evaluate`: whom the model was trained on, the scores, and what was left out."""
    answers = result.athletes["in_training"].map({True: "yes", False: "no"}).fillna("not known")
    sections = ModelKind.named(result.task).evaluation_sections(result)
    scored = f"{result.metrics['model_dir'] or 'The pretrained model'}, scored with no training."
    first = [f"{scored} An interval in brackets is 95%, from resampling the athletes.", *sections.pop("", ())]
    sections = {"": first, **sections}
    sections["Athletes"] = [_titled(result.athletes.assign(in_training=answers))]
    if len(result.left_out):
        reasons = result.left_out["reason"].value_counts().head(MAX_ROWS).reset_index()
        sections["The commonest reasons in left_out.csv"] = [_titled(reasons)]
    _write(
        path, "Model evaluation", sections, notes=result.notes(), simulated=result.metrics.get("simulated")
    )


def overlay(traces: pd.DataFrame) -> Figure:
    """A panel a workout: measured heart rate, and each model's prediction over it."""
    colours = {model: f"C{number}" for number, model in enumerate(traces["model"].unique())}
    workouts = list(traces.groupby("workout_id", sort=False))[:6]
    rows = -(-len(workouts) // 2)
    columns = 5 if max(map(len, colours)) < NAME_COLUMNS // 2 else 3
    legend_in = 0.25 + 0.3 * -(-(len(colours) + 1) // columns)
    figure = Figure(figsize=(12, height_in := 2.7 * rows + legend_in), label="predictions")
    # Fixed margins, since a constrained layout would draw every panel twice.
    figure.subplots_adjust(0.055, 0.5 / height_in, 0.99, 1 - legend_in / height_in, wspace=0.13, hspace=0.36)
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
    figure.legend(
        lines.values(), _wrapped(lines), loc="upper center", ncols=columns, frameon=False, fontsize=9
    )
    return figure


def _wrapped(names: Iterable[str]) -> list[str]:
    return [textwrap.fill(name, NAME_COLUMNS, max_lines=2, placeholder=" …") for name in names]


def _spread(scores: pd.DataFrame) -> Figure:
    figure = Figure(
        figsize=(12, 1.2 + 0.35 * scores["model"].nunique()), layout="constrained", label="spread"
    )
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (metric, label) in zip(
        panels, {"mae": "MAE, bpm", "spearman": "Spearman"}.items(), strict=True
    ):
        wide = scores.pivot_table(metric, "workout_id", "model", sort=False, dropna=False)
        axes.boxplot([wide[model].dropna() for model in wide], orientation="horizontal", widths=0.6)
        axes.set_yticks(range(1, wide.shape[1] + 1), _wrapped(wide.columns), parse_math=False)
        axes.set(xlabel=label, ylim=(wide.shape[1] + 0.6, 0.4))
    return figure


def _accuracy_table(table: pd.DataFrame) -> pd.DataFrame:
    """The errors as text, each as median [IQR], and the range of the athletes' own medians."""
    shown = pd.DataFrame(
        {"model": table["model"], "runs": table["n_runs"], "MAE mean": table["mae_mean"].round(2)}
    )
    for metric, (title, digits) in ERRORS.items():
        quartiles = table[[f"{metric}_median", f"{metric}_q1", f"{metric}_q3"]].to_numpy()
        shown[title] = [
            f"{median:.{digits}f} [{q1:.{digits}f}–{q3:.{digits}f}]" for median, q1, q3 in quartiles
        ]
    for metric in ("mae", "spearman"):
        title, digits = ERRORS[metric]
        ends = table[[f"athlete_{metric}_min", f"athlete_{metric}_max"]].to_numpy()
        shown[f"{title} over athletes"] = [f"{low:.{digits}f}–{high:.{digits}f}" for low, high in ends]
    return shown.assign(**{"90% interval covers": table["coverage_90"].map("{:.1%}".format)})


def _intervals(comparison: Comparison) -> Figure:
    """Each model's figure with its interval, over a dot for each person's own figure. The best model is on top."""
    task = comparison.task
    table = comparison.table.set_index("model").loc[comparison.summary["Model"]]
    figure = Figure(figsize=(9, 1.3 + 0.4 * len(table)), layout="constrained", label="comparison")
    axes = figure.add_subplot(xlabel=task.title, ylim=(len(table) - 0.4, -0.6))
    for row, model in enumerate(table.index):
        own = comparison.people.loc[model]
        (people,) = axes.plot(
            own, [row + 0.22] * len(own), "o", ms=3.5, alpha=0.45, mew=0, color=COLOURS["measured"]
        )
    rows, colour = range(len(table)), COLOURS["expected"]
    bars = axes.hlines(rows, table[f"{task.metric}_low"], table[f"{task.metric}_high"], color=colour, lw=2)
    (points,) = axes.plot(table[task.headline], rows, "o", ms=7, color=colour)
    axes.set_yticks(rows, _wrapped(table.index), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    labels = [
        "everyone" + ", with the 95% interval" * bool(table[f"{task.metric}_low"].count()),
        "one person",
    ]
    handles: list[Any] = [(bars, points), people]
    figure.legend(handles, labels, loc="outside upper center", ncols=2, frameon=False)
    return figure


def _breakdown(table: pd.DataFrame, task: ModelKind) -> Figure:
    """Each model's figure with its interval, in a row for each group."""
    by, groups, models = table["by"].iloc[0], pd.Index(table["group"].unique()), table["model"].unique()
    height_in = 1.4 + len(groups) * (0.15 + 0.1 * len(models))
    figure = Figure(figsize=(7, height_in), layout="constrained", label=f"breakdown_{by}")
    axes = figure.add_subplot(xlabel=task.title, ylabel=by, ylim=(len(groups) - 0.5, -0.5))
    for number, (_, own) in enumerate(table.groupby("model", sort=False)):
        rows = groups.get_indexer(own["group"]) + 0.6 * ((number + 0.5) / len(models) - 0.5)
        axes.plot(own[task.headline], rows, "o", color=f"C{number}")
        axes.hlines(rows, own[f"{task.metric}_low"], own[f"{task.metric}_high"], color=f"C{number}")
    axes.set_yticks(range(len(groups)), _wrapped(map(str, groups)), parse_math=False)
    figure.legend(axes.lines, _wrapped(models), loc="outside upper center", ncols=2, frameon=False)
    return figure


def _calibration(curves: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained", label="calibration")
    axes = figure.add_subplot(xlabel="Nominal coverage", ylabel="Observed coverage", xlim=(0, 1), ylim=(0, 1))
    for _, own in curves.groupby("model", sort=False):
        axes.plot(own["nominal"], own["observed"], ".-")
    figure.legend(axes.lines, _wrapped(curves["model"].unique()), loc="outside right upper", frameon=False)
    axes.axline((0, 0), slope=1, color=COLOURS["rejected"], lw=0.8, zorder=0)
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
            "A minus B, mean over people": tests["athlete_a_minus_b"].map("{:.3f}".format),
            "95% interval": [None if pd.isna(low) else f"{low:.3f} to {high:.3f}" for low, high in ends],
            "p by person": p_values("p_athletes_holm"),
            f"A minus B, median over {comparison.task.paired_unit}s": tests["median_a_minus_b"].map(
                "{:.3f}".format
            ),
            "Wilcoxon's p": p_values("p_holm"),
        }
    )


def heart_rate_details(comparison: Comparison) -> Sections:
    """The quartiles of the errors, their spread over workouts, and the best models' predictions."""
    note = "Figures are the median over workouts, with the quartiles in brackets."
    sections = {"Accuracy in detail": [note, _accuracy_table(comparison.table), _spread(comparison.scores)]}
    if len(traces := comparison.traces):
        best = comparison.table.nsmallest(MAX_OVERLAID, "mae_median")["model"]
        sections["Predictions"] = [overlay(traces[traces["model"].isin(best)])]
    return sections


def write_comparison(path: Path, comparison: Comparison) -> None:
    """Write the page of `hrlab compare`, and each of its figures as a PDF in figures/ beside it."""
    unit = comparison.task.paired_unit
    sections: Sections = {"": [comparison.summary, f"{comparison.caption} {POOLED}", _intervals(comparison)]}
    if len(comparison.tests):
        caveat = "" if unit == "subject" else NOT_INDEPENDENT
        sections["Differences between models"] = [
            TESTS.format(unit=unit, caveat=caveat),
            _tests_table(comparison),
        ]
    for by, table in comparison.breakdown.groupby("by", sort=False) if len(comparison.breakdown) else ():
        sections[f"By {by}"] = [_breakdown(table, comparison.task)]
    if len(comparison.calibration):
        sections["Calibration"] = [CALIBRATION, _calibration(comparison.calibration)]
    sections |= comparison.task.comparison_sections(comparison)
    if (costs := comparison.table.filter(COSTS)).shape[1] > 1:
        sections["Time"] = [costs.rename(columns=COSTS)]
    _write(path, "Model comparison", sections, notes=comparison.warnings)
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # it would list every glyph
    for figure in (part for parts in sections.values() for part in parts if isinstance(part, Figure)):
        file = path.parent / "figures" / safe_name(f"{figure.get_label() or 'figure'}.pdf")
        with atomic(file) as temporary, rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
            figure.savefig(temporary, format="pdf")
