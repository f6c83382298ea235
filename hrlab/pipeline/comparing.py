"""Compare training runs on what they were all scored on, with people as the unit of evidence."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv, write_csv, write_text
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.scored_runs import ScoredRun, find_runs, group_runs, missing_folds
from hrlab.statistics import BY_ATHLETE, paired_tests, too_few_people, with_interval
from hrlab.training.kinds import ModelKind
from hrlab.wording import quantity
from hrlab.workouts.channels import label_for

__all__ = ["CompareConfig", "Comparison", "compare_runs", "compare_table"]

LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
LATEX |= {letter: f"\\{letter}" for letter in "&%$#_{}"}
# An underscore inside a word is plain.
MARKDOWN_SYNTAX = re.compile(r"[\\`*|<>&$\[\]]|(?<![^\W_])_|_(?![^\W_])")
MISSING = "–"
MAX_GROUPS = 6  # a column with more distinct numbers is a quantity
SMALLEST_P = 0.001  # that the short table prints
NEEDED_COLUMNS = ("model", "athlete", "workout_id", "mae")
OPTIONAL_COLUMNS = ("rmse", "mape", "spearman", "coverage_90")
RUN_COLUMNS = ["run", "model", "seed", "fold"]
TRACES = "traces.csv"
DIFFERENCE = ["difference", "difference_low", "difference_high", "p_athletes"]
POOLED = "Each of these workouts is tested in another fold, so do not choose a model by them; use experiment=search."


@dataclass
class CompareConfig(CommandConfig):
    """The keys of `hrlab compare`."""

    split: str = "test"  # the workouts to compare on; use val to choose between models
    metric: str | None = None  # mae, rmse, mape or spearman, as a median; mae_mean and so on, as a mean
    reference: str | None = None  # the row or folder that the others are tested against; null: all pairs
    names: Any = None  # a list of the rows' names in the order of the PATHs, or {row or folder: name}
    by: Any = None  # intensity, history, sport, athlete, a covariate or a list of them, for breakdown.csv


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
        people: Each athlete's own figure, with a row for each model.
        reference: The model that the others are tested against, if there is one.
        breakdown: A row for each model and group of `by`, as in breakdown.csv.
        calibration: How often each model's intervals hold the truth, as in calibration.csv.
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
    people: pd.DataFrame
    reference: str | None
    breakdown: pd.DataFrame
    calibration: pd.DataFrame
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), self.caption, *self.warnings])

    @property
    def _has_intervals(self) -> bool:
        return bool(self.table[f"{self.task.metric}_low"].notna().any())

    @property
    def _by_athlete(self) -> bool:
        return self.table["interval_over"].iloc[0] == "athletes"

    @property
    def summary(self) -> pd.DataFrame:
        """The short table as text, with the best model first."""
        task = self.task
        table = self.table.sort_values(task.headline, ascending=task.lower_is_better, kind="stable")

        def column(name: str, decimals: int = task.decimals) -> pd.Series:
            return table[name].map(lambda value: _number(value, decimals))

        shown = {"Model": table["model"], task.title: column(task.headline)}
        if self._has_intervals:
            shown["95% interval"] = column(f"{task.metric}_low") + " to " + column(f"{task.metric}_high")
        elif self._by_athlete:
            each = self.people.map(_number, decimals=task.decimals).agg(", ".join, axis=1)
            shown["Each person"] = table["model"].map(each)
        if table["n_seeds"].max() > 1:
            shown["Seeds"] = table["n_seeds"].astype(str)
            shown["SD over seeds"] = column(f"{task.metric}_seed_sd")
        shown |= {title: column(name, 3) for name, title in task.companions if table[name].notna().any()}
        if len(self.tests):
            other, tests = self.reference or table["model"].iloc[0], self.tests
            tests = tests[tests["metric"] == task.metric]
            tests = pd.concat([tests[tests[a] == other].set_index(b) for a, b in ("ab", "ba")])
            if self.reference and self._by_athlete:
                form, rows = f"+.{task.decimals}f", tests[BY_ATHLETE[1:4]].dropna().itertuples()
                texts = {model: with_interval(mean, low, high, form) for model, mean, low, high in rows}
                shown["Difference"] = table["model"].map(texts).fillna(MISSING)
            p_values = table["model"].map(tests["p_athletes_holm" if self._by_athlete else "p_holm"])
            cells = p_values.apply(_number, decimals=3).mask(p_values < SMALLEST_P, f"<{SMALLEST_P}")
            shown[f"p against {self.reference or 'best'}"] = cells
        return pd.DataFrame(shown).reset_index(drop=True)

    @property
    def caption(self) -> str:
        """What the short table's figures rest on."""
        first, units = self.table.iloc[0], f"{self.task.unit}s"
        people = f"{first['n_athletes']} people" if self._by_athlete else "one person"
        text = f"The figures are from {first[f'n_{units}']} {self.split} {units} of {people}"
        if not self._has_intervals:
            text += ", which are too few for an interval."
        elif self._by_athlete:
            text += ". The intervals resample people."
        else:
            text += f". The intervals resample {units}, and hold for that person only."
        if len(self.tests):
            test = "a paired t-test over people" if self._by_athlete else "Wilcoxon's paired test"
            text += f" The p is from {test}, with Holm's correction."
        if self.reference and self._by_athlete:
            text += f" A difference from {self.reference} is a mean over people, with its 95% interval."
        return text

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
        """Write the CSV files, comparison.md and comparison.tex in the folder `out`."""
        write_csv(out / "comparison.csv", self.table)
        write_csv(out / "runs.csv", self.runs)
        write_csv(out / "wilcoxon.csv", self.tests, decimals=15)
        for name, table in {"breakdown": self.breakdown, "calibration": self.calibration}.items():
            if len(table):
                write_csv(out / f"{name}.csv", table)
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


def _analysed(
    scores: pd.DataFrame, kind: ModelKind, reference: str | None, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each model, and the tests between them."""
    rows, paired = [], {}
    for model, own in scores.groupby("model", sort=False):
        seeds = [_pooled(of_seed, kind.key) for _, of_seed in own.groupby("seed")]
        rows.append({"model": model} | _model_row(seeds, kind, seed))
        paired[str(model)] = pd.concat(map(kind.paired, seeds)).groupby(level=[0, 1]).mean()
    return pd.DataFrame(rows), paired_tests(paired, kind.paired_unit, reference)


def _grouped(scores: pd.DataFrame, kind: ModelKind, by: str) -> pd.DataFrame:
    """`scores` with a column `group`. Many distinct numbers are cut into thirds."""
    if (grouped := kind.grouped(scores, by)) is not None:
        return grouped
    if not (column := label_for(by, scores)):
        raise HrlabError(f"by={by}: no run's {kind.scores_file} has that column; train with it in athletes=")
    values = scores.groupby(kind.key)[column].first()
    if values.dtype.kind in "fi" and values.nunique() > MAX_GROUPS:
        values = pd.qcut(values, 3, duplicates="drop")
        values = values.cat.rename_categories(lambda third: f"{third.left:.4g} to {third.right:.4g}")
    groups = scores[kind.key].map(values.astype("category").cat.add_categories("not known"))
    return scores.assign(group=groups.fillna("not known"))


def _breakdown(scores: pd.DataFrame, kind: ModelKind, by: Any, reference: Any, seed: int) -> pd.DataFrame:
    """Each model's figure in each group of `by`, with its difference from the reference."""
    parts, shown = [], ["by", "group", "model", "n_athletes", f"n_{kind.unit}s", kind.headline]
    shown += [f"{kind.metric}_low", f"{kind.metric}_high", "interval_over"]
    for name in [by] if isinstance(by, str) else by or ():
        for group, own in _grouped(scores, kind, name).groupby("group", observed=True):
            table, tests = _analysed(own, kind, reference, seed)
            table = table.assign(by=name, group=group)[shown]
            tests = tests[tests["metric"] == kind.metric].set_index("a")[BY_ATHLETE[1:]]
            parts.append(table.join(tests.set_axis(DIFFERENCE, axis=1), on="model") if reference else table)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _row_named(name: Any, runs: pd.DataFrame) -> str:
    """The row that has this name, or all runs in this folder."""
    folder, rows = Path(str(name)).expanduser().resolve(), runs["model"]
    inside = [Path(run).resolve().is_relative_to(folder) for run in runs["run"]]
    if len(found := {str(name)} & {*rows} or {*rows[inside]}) != 1:
        raise HrlabError(f"{name} is not one row; the rows are {', '.join(map(repr, rows.unique()))}")
    return found.pop()


def _renamed(runs: pd.DataFrame, names: Any, reference: str | None) -> tuple[pd.DataFrame, str | None]:
    """`runs` with the user's `names` for the models, and the reference, which may be given by either name."""
    new = {row: row for row in runs["model"]}
    if isinstance(names, Mapping):
        new |= {_row_named(row, runs): str(name) for row, name in names.items()}
    elif isinstance(names, list) and len(names) == len(new):
        new = dict(zip(new, map(str, names), strict=True))
    elif names is not None:
        raise HrlabError(f"names needs a list with a name for each of {', '.join(map(repr, new))}")
    if len({*new.values()}) < len(new):
        raise HrlabError("names gives two rows the same name")
    if reference is not None and reference not in new.values():
        reference = new[_row_named(reference, runs)]
    return runs.assign(model=runs["model"].map(new)), reference


def _require_same_labels(scores: pd.DataFrame, key: str) -> None:
    """An error against repaired heart rate says nothing beside one against the recording."""
    for column in scores.columns.intersection(["labels", "relabelled_by"]):
        for unit, own in scores.dropna(subset=column).drop_duplicates([key, column]).groupby(key):
            if len(own) > 1:
                raise HrlabError(
                    f"{' and '.join(own['run'][:2])} were scored against different labels, as in {unit}; "
                    "train them with this release on the same recordings, and with the same data.truth"
                )


def _compare(scores: pd.DataFrame, runs: pd.DataFrame, kind: ModelKind, config: CompareConfig) -> Comparison:
    """`scores` has a row for each run and unit. `runs` has each run's model, its seed, and its own figures."""
    runs, reference = _renamed(runs, config.names, config.reference)
    if config.metric:
        kind.rank_by(config.metric)
        if pd.isna(kind.summarise(scores)[kind.headline]):
            raise HrlabError(f"metric={config.metric}, but the scores have no {kind.metric}")
    scores = scores.drop(columns=RUN_COLUMNS[1:], errors="ignore").merge(runs[RUN_COLUMNS], on="run")
    scores["athlete"] = scores.groupby(kind.key)["athlete"].transform("first").fillna("").astype(str)
    is_shared = _is_shared(scores, runs, kind.key)
    if not is_shared.any():
        advice = ", or set split=val" if config.split != "val" and "val" in kind.splits else ""
        raise HrlabError(f"the runs share no {config.split} {kind.unit}; train them on the same data{advice}")
    scores = scores[scores[kind.key].map(is_shared)]
    _require_same_labels(scores, kind.key)

    table, tests = _analysed(scores, kind, reference, config.seed)
    by_model = runs.drop(columns=["run", "seed", "fold"]).groupby("model")
    table = table.join(by_model.mean().assign(n_runs=by_model.size()), on="model")
    figures = pd.DataFrame({"run": run} | kind.summarise(own) for run, own in scores.groupby("run"))
    runs = runs[["model", "run"]].merge(figures, on="run").merge(runs.drop(columns="model"), on="run")
    by_person = scores.groupby(["model", "athlete"])
    people = pd.Series({key: kind.summarise(own)[kind.headline] for key, own in by_person})

    n_unshared, warnings = int((~is_shared).sum()), list[str]()
    if "workout_in_training" in scores:  # `hrlab evaluate` scores those too
        seen = scores[scores["workout_in_training"].eq(True)].groupby("model")["workout_id"].nunique()
        warnings += [f"{model} was trained on {n} of these workouts." for model, n in seen.items()]
    if n_unshared:
        warnings += [f"{n_unshared} {kind.unit}s are left out, because only some of the models scored them."]
    warnings += filter(None, [too_few_people(scores["athlete"].nunique())])
    parts = table, runs, tests, scores, _traces(runs), n_unshared, kind, people.unstack(), reference
    breakdown = _breakdown(scores, kind, config.by, reference, config.seed)
    return Comparison(config.split, *parts, breakdown, kind.calibration(scores), warnings)


def _run_row(model: str, run: ScoredRun, kind: ModelKind) -> dict[str, Any]:
    row: dict[str, Any] = {"model": model, "run": str(run.folder)}
    row |= {key: run.metrics.get(key, np.nan) for key in kind.from_metrics}
    if "epochs" in row:
        row["epoch_s"] = row["train_s"] / row["epochs"] if row["epochs"] else np.nan
    return row | {"seed": run.seed, "fold": run.folds}


def _read_scores(run: ScoredRun, kind: ModelKind, split: str) -> pd.DataFrame:
    try:
        scores = kind.read_scores(run.folder, run.metrics, split)
        return scores.assign(run=str(run.folder), relabelled_by=" ".join(run.relabelled_by))
    except (KeyError, ValueError) as error:
        raise HrlabError(
            f"{run.folder / kind.scores_file} is damaged ({error}); train that run again"
        ) from error


def _traces(runs: pd.DataFrame) -> pd.DataFrame:
    """Those of each model's first fold."""
    firsts = runs.sort_values("fold", kind="stable").groupby("model", sort=False)["run"].first()
    files = {model: Path(run, TRACES) for model, run in firsts.items()}
    traces = [read_csv(file).assign(model=model) for model, file in files.items() if file.exists()]
    return pd.concat(traces) if traces else pd.DataFrame()


def compare_runs(paths: Sequence[Path], split: str = "test", seed: int = 0, **keys: Any) -> Comparison:
    """Compare the finished runs in these folders, on the workouts or sequences that all of them scored.

    Args:
        paths: Output folders of `train`, `run` or `evaluate`, or folders that hold some, such as a sweep's.
        split: "test", "val" or "train". The fault network has validation scores only, which are always used.
        seed: The seed of the resampling behind the intervals.
        **keys: The command's `metric`, `reference`, `names` and `by`.
    """
    found, left_out = find_runs([Path(path) for path in paths])
    if split == "test" and (trials := [run for run in found if run.config.get("test") is False]):
        found = [run for run in found if run.config.get("test") is not False]
        left_out.append(f"{quantity(len(trials), 'untested trial')} left out; split=val compares trials.")
        if not found:
            raise HrlabError(left_out[-1])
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
    result = _compare(scores, runs, kind, CompareConfig(split=split, seed=seed, **keys))
    if split != kind.splits[0] and len({run.fold for run in found}) > 1:
        left_out.append(POOLED)
    return replace(result, warnings=[*left_out, *missing_folds(experiments), *result.warnings])


def compare_table(scores: pd.DataFrame, split: str = "test", seed: int = 0, **keys: Any) -> Comparison:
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
    config = CompareConfig(split=split, seed=seed, **keys)
    return _compare(scores, runs, ModelKind.named("heart_rate"), config)
