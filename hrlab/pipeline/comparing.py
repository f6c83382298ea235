"""Compare training runs on what they were all scored on, with people as the unit of evidence."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv, write_csv, write_text
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.scored_runs import ScoredRun, find_runs, group_runs, missing_folds
from hrlab.statistics import paired_tests, too_few_people
from hrlab.training.kinds import ModelKind

__all__ = ["CompareConfig", "Comparison", "compare_runs", "compare_table"]

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
# An underscore inside a word is plain.
MARKDOWN_SYNTAX = re.compile(r"[\\`*|<>&$\[\]]|(?<![^\W_])_|_(?![^\W_])")
MISSING = "–"
SMALLEST_P = 0.001  # that the short table prints
NEEDED_COLUMNS = ("model", "athlete", "workout_id", "mae")
OPTIONAL_COLUMNS = ("rmse", "mape", "spearman", "coverage_90")
RUN_COLUMNS = ["run", "model", "seed", "fold"]
TRACES = "traces.csv"


@dataclass
class CompareConfig(CommandConfig):
    """Which workouts the runs are compared on."""

    split: str = "test"  # the workouts to compare on; use val to choose between models


LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
LATEX |= {letter: f"\\{letter}" for letter in "&%$#_{}"}


def _for_markdown(text: str) -> str:
    return MARKDOWN_SYNTAX.sub(lambda m: {"<": "&lt;", "&": "&amp;"}.get(m[0], f"\\{m[0]}"), text)


def _for_latex(text: str) -> str:
    return text.translate(str.maketrans(LATEX))


def _number(value: float, decimals: int) -> str:
    return MISSING if pd.isna(value) else f"{value:.{decimals}f}"


@dataclass(frozen=True, repr=False)
class Comparison:
    """Models side by side. Runs whose configs differ only in their seed or their fold are one model.

    Attributes:
        split: The split that was compared.
        table: A row for each model, as in comparison.csv. Folds are pooled, and seeds are then averaged.
        runs: A row for each run, as in runs.csv.
        tests: A row for each metric and pair of models, as in wilcoxon.csv.
        scores: A row for each run and workout, or gesture sequence.
        traces: Measured and expected heart rate, in bpm, in a few workouts of each model's first run.
        n_unshared: How many workouts or sequences are left out because only some models scored them.
        task: The kind of model, which says how a run is scored.
        warnings: Sentences on runs that are left out, missing folds, and too few people.
    """

    split: str
    table: pd.DataFrame
    runs: pd.DataFrame
    tests: pd.DataFrame
    scores: pd.DataFrame
    traces: pd.DataFrame
    n_unshared: int
    task: ModelKind
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), self.caption, *self.warnings])

    @property
    def _by_athlete(self) -> bool:
        return self.table["interval_over"].iloc[0] == "athletes"

    def _against(self, best: str, model: str) -> str:
        tests = self.tests[self.tests["metric"] == self.task.metric]
        pair = tests[tests["a"].isin([best, model]) & tests["b"].isin([best, model])]
        if pair.empty:
            return MISSING
        p = pair["p_athletes_holm" if self._by_athlete else "p_holm"].iloc[0]
        return f"<{SMALLEST_P}" if p < SMALLEST_P else _number(p, 3)

    @property
    def summary(self) -> pd.DataFrame:
        """The short table as text, with the best model first."""
        task = self.task
        table = self.table.sort_values(task.headline, ascending=task.lower_is_better, kind="stable")

        def column(name: str, decimals: int = task.decimals) -> pd.Series:
            return table[name].map(lambda value: _number(value, decimals))

        interval = column(f"{task.metric}_low") + " to " + column(f"{task.metric}_high")
        shown = {"Model": table["model"], task.title: column(task.headline)}
        shown["95% interval"] = interval.where(table[f"{task.metric}_low"].notna(), MISSING)
        if table["n_seeds"].max() > 1:
            shown["Seeds"], shown["SD over seeds"] = (
                table["n_seeds"].astype(str),
                column(f"{task.metric}_seed_sd"),
            )
        shown |= {title: column(name, 3) for name, title in task.companions if table[name].notna().any()}
        if len(self.tests):
            shown["p against best"] = table["model"].map(partial(self._against, table["model"].iloc[0]))
        return pd.DataFrame(shown).reset_index(drop=True)

    @property
    def caption(self) -> str:
        """What the short table's figures rest on."""
        first, units = self.table.iloc[0], f"{self.task.unit}s"
        scored = f"The figures are from {first[f'n_{units}']} {self.split} {units}"
        if self._by_athlete:
            text = f"{scored} of {first['n_athletes']} people. The intervals resample people."
            test = "a paired t-test over people"
        else:
            text = f"{scored} of one person. The intervals resample {units}, and hold for that person only."
            test = "Wilcoxon's paired test"
        return text + (f" The p is from {test}, with Holm's correction." if len(self.tests) else "")

    def _cells(self, escaped: Callable[[str], str]) -> list[list[str]]:
        """The short table's header and rows, with each cell on one line."""
        table = self.summary
        return [
            [escaped(" ".join(cell.split())) for cell in row] for row in (table.columns, *table.to_numpy())
        ]

    def to_markdown(self) -> str:
        """The short table and its caption as Markdown."""
        header, *body = (f"| {' | '.join(row)} |" for row in self._cells(_for_markdown))
        rule = "|---|" + "---:|" * (self.summary.shape[1] - 1)
        return "\n".join([header, rule, *body, "", _for_markdown(self.caption), ""])

    def to_latex(self) -> str:
        """The short table and its caption as a LaTeX table, which needs the booktabs package."""
        header, *body = (" & ".join(row) + r" \\" for row in self._cells(_for_latex))
        lines = [
            *(r"% Needs \usepackage{booktabs}.", r"\begin{table}", r"\centering"),
            rf"\caption{{{_for_latex(self.caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * (self.summary.shape[1] - 1)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"),
        ]
        return "\n".join([*lines, ""])

    def write_tables(self, out: Path) -> None:
        """Write the three CSV files, comparison.md and comparison.tex in the folder `out`."""
        write_csv(out / "comparison.csv", self.table)
        write_csv(out / "runs.csv", self.runs)
        write_csv(out / "wilcoxon.csv", self.tests, decimals=15)
        write_text(out / "comparison.md", self.to_markdown())
        write_text(out / "comparison.tex", self.to_latex())


def _pooled(scores: pd.DataFrame, key: str) -> pd.DataFrame:
    """One seed's folds as one table, in the order of `key`. What several runs scored gets their mean."""
    means = scores.select_dtypes("floating").groupby(scores[key]).mean()
    return scores.drop_duplicates(key).set_index(key).sort_index().assign(**means).reset_index()


def _model_row(seeds: Sequence[pd.DataFrame], kind: ModelKind, seed: int) -> dict[str, Any]:
    """One athlete cannot be resampled, so their workouts are, and the interval then holds for them alone."""
    figures = pd.DataFrame(map(kind.summarise, seeds))
    n_athletes = seeds[0]["athlete"].nunique()
    clusters = seeds[0]["athlete" if n_athletes > 1 else kind.key].to_numpy(str)
    low, high = kind.interval(seeds, clusters, seed)
    return figures.mean().to_dict() | {
        f"n_{kind.unit}s": len(seeds[0]),
        f"{kind.metric}_low": low,
        f"{kind.metric}_high": high,
        f"{kind.metric}_seed_sd": figures[kind.headline].std(),
        "interval_over": "athletes" if n_athletes > 1 else f"{kind.unit}s",
        "n_athletes": n_athletes,
        "n_seeds": len(seeds),
    }


def _is_shared(scores: pd.DataFrame, runs: pd.DataFrame, key: str) -> pd.Series:
    """For each unit, whether every seed of every model scored it.

    Runs of one seed and fold can differ in their units if the data changed between them. All must have scored it.
    """
    fold = ["model", "seed", "fold"]
    scoring = scores.groupby([key, *fold])["run"].nunique().reset_index(name="n_scoring")
    scoring = scoring.merge(runs.groupby(fold).size().reset_index(name="n_runs"))
    whole = scoring[scoring["n_scoring"] == scoring["n_runs"]].drop_duplicates([key, "model", "seed"])
    n_seeds = whole[key].value_counts().reindex(scores[key].unique(), fill_value=0)
    return n_seeds == len(runs.drop_duplicates(["model", "seed"]))


def _compare(scores: pd.DataFrame, runs: pd.DataFrame, kind: ModelKind, split: str, seed: int) -> Comparison:
    """`scores` has a row for each run and unit. `runs` has each run's model, its seed, and its own figures."""
    scores = scores.drop(columns=RUN_COLUMNS[1:], errors="ignore").merge(runs[RUN_COLUMNS], on="run")
    scores["athlete"] = scores.groupby(kind.key)["athlete"].transform("first").fillna("").astype(str)
    is_shared = _is_shared(scores, runs, kind.key)
    if not is_shared.any():
        advice = ", or set split=val" if split != "val" and "val" in kind.splits else ""
        raise HrlabError(f"the runs share no {split} {kind.unit}; train them on the same data{advice}")
    scores = scores[scores[kind.key].map(is_shared)]

    rows, paired = [], {}
    for model, own in scores.groupby("model", sort=False):
        seeds = [_pooled(of_seed, kind.key) for _, of_seed in own.groupby("seed")]
        rows.append({"model": model} | _model_row(seeds, kind, seed))
        paired[str(model)] = pd.concat(map(kind.paired, seeds)).groupby(level=[0, 1]).mean()
    by_model = runs.drop(columns=["run", "seed", "fold"]).groupby("model")
    table = pd.DataFrame(rows).join(by_model.mean().assign(n_runs=by_model.size()), on="model")
    figures = pd.DataFrame({"run": run} | kind.summarise(own) for run, own in scores.groupby("run"))
    runs = runs[["model", "run"]].merge(figures, on="run").merge(runs.drop(columns="model"), on="run")

    n_unshared, warnings = int((~is_shared).sum()), []
    if n_unshared:
        warnings += [f"{n_unshared} {kind.unit}s are left out, because only some of the models scored them."]
    warnings += filter(None, [too_few_people(scores["athlete"].nunique())])
    tests = paired_tests(paired, kind.paired_unit)
    return Comparison(split, table, runs, tests, scores, pd.DataFrame(), n_unshared, kind, warnings)


def _run_row(model: str, run: ScoredRun, kind: ModelKind) -> dict[str, Any]:
    row: dict[str, Any] = {"model": model, "run": str(run.folder)}
    row |= {key: run.metrics.get(key, np.nan) for key in kind.from_metrics}
    if "epochs" in row:
        row["epoch_s"] = row["train_s"] / row["epochs"] if row["epochs"] else np.nan
    return row | {"seed": run.seed, "fold": run.folds}


def _read_scores(run: ScoredRun, kind: ModelKind, split: str) -> pd.DataFrame:
    try:
        return kind.read_scores(run.folder, run.metrics, split).assign(run=str(run.folder))
    except (KeyError, ValueError) as error:
        raise HrlabError(
            f"{run.folder / kind.scores_file} is damaged ({error}); train that run again"
        ) from error


def _traces(experiments: dict[str, list[ScoredRun]]) -> pd.DataFrame:
    firsts = {
        model: min(runs, key=lambda run: run.fold or 0).folder / TRACES for model, runs in experiments.items()
    }
    traces = [read_csv(file).assign(model=model) for model, file in firsts.items() if file.exists()]
    return pd.concat(traces) if traces else pd.DataFrame()


def _scored_on_training_data(scores: pd.DataFrame) -> Iterator[str]:
    """`hrlab evaluate` scores every workout that it is given, and marks those that the model was trained on."""
    if "workout_in_training" in scores:
        seen = scores[scores["workout_in_training"].eq(True)].groupby("model")["workout_id"].nunique()
        yield from (f"{model} was trained on {n} of these workouts." for model, n in seen.items())


def compare_runs(paths: Sequence[Path], split: str = "test", seed: int = 0) -> Comparison:
    """Compare the finished runs in these folders, on the workouts or sequences that all of them scored.

    Args:
        paths: Output folders of `train`, `run` or `evaluate`, or folders that hold some, such as a sweep's.
        split: "test", "val" or "train". The fault network has validation scores only, which are always used.
        seed: The seed of the resampling behind the intervals.
    """
    found, left_out = find_runs([Path(path) for path in paths])
    examples = {run.metrics["task"]: run.folder for run in found}
    if len(examples) > 1:
        kinds = " and ".join(f"{folder} is a {name} run" for name, folder in examples.items())
        raise HrlabError(f"{kinds}; compare one kind at a time")
    kind, experiments = ModelKind.named(*examples), group_runs(found)
    if split == "test":
        split = kind.splits[0]
    elif split not in kind.splits:
        raise HrlabError(f"{kind.name} runs have no scores for split={split}; use {' or '.join(kind.splits)}")
    runs = pd.DataFrame(_run_row(model, run, kind) for model, own in experiments.items() for run in own)
    scores = pd.concat([_read_scores(run, kind, split) for run in found], ignore_index=True)
    result = _compare(scores, runs, kind, split, seed)
    warnings = [*left_out, *missing_folds(experiments), *_scored_on_training_data(result.scores)]
    return replace(result, traces=_traces(experiments), warnings=warnings + result.warnings)


def compare_table(scores: pd.DataFrame, split: str = "test", seed: int = 0) -> Comparison:
    """Compare heart-rate models from a table like per_workout.csv, with a `model` column and perhaps a `seed`."""
    if missing := [name for name in NEEDED_COLUMNS if name not in scores]:
        raise HrlabError(
            f"a table of scores needs the columns {', '.join(NEEDED_COLUMNS)}; {missing[0]} is missing"
        )
    optional = dict.fromkeys(OPTIONAL_COLUMNS, np.nan) | {"n_samples": 1, "seed": 0, "split": split}
    scores = scores.assign(**{name: value for name, value in optional.items() if name not in scores})
    scores = scores.astype({"model": str, "mae": float})
    if (scores.groupby("workout_id")["athlete"].nunique() > 1).any():
        raise HrlabError("a workout_id belongs to several athletes; give each workout its own")
    scores = scores.assign(run=scores["model"] + " seed=" + scores["seed"].astype(str))
    runs = scores[["model", "run", "seed"]].drop_duplicates().assign(fold="")
    scores = scores[(scores["split"] == split) & scores["mae"].notna()]
    return _compare(scores, runs, ModelKind.named("heart_rate"), split, seed)
