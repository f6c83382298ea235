"""From runs, or from a table of scores, to a `Comparison`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.pipeline.comparing.differences import paired_tests
from hrlab.pipeline.comparing.experiments import group_runs, missing_folds
from hrlab.pipeline.comparing.result import Comparison
from hrlab.pipeline.comparing.runs import Run, find_runs
from hrlab.pipeline.comparing.tasks import TASKS, Task
from hrlab.prediction.metrics import METRICS
from hrlab.statistics import too_few_people

NEEDED_COLUMNS = ("model", "athlete", "workout_id", "mae")
RUN_COLUMNS = ["run", "model", "seed", "fold"]
TRACES = "traces.csv"


def _pooled(scores: pd.DataFrame, key: str) -> pd.DataFrame:
    """One seed's folds as one table, in the order of `key`. What several runs scored gets their mean."""
    means = scores.select_dtypes("floating").groupby(scores[key]).mean()
    return scores.drop_duplicates(key).set_index(key).sort_index().assign(**means).reset_index()


def _model_row(seeds: Sequence[pd.DataFrame], task: Task, seed: int) -> dict[str, Any]:
    """One athlete cannot be resampled, so their workouts are, and the interval then holds for them alone."""
    figures = pd.DataFrame(map(task.summarise, seeds))
    n_athletes = seeds[0]["athlete"].nunique()
    clusters = seeds[0]["athlete" if n_athletes > 1 else task.key].to_numpy(str)
    low, high = task.interval(seeds, clusters, seed)
    return figures.mean().to_dict() | {
        f"n_{task.unit}s": len(seeds[0]),
        f"{task.metric}_low": low,
        f"{task.metric}_high": high,
        f"{task.metric}_seed_sd": figures[task.headline].std(),
        "interval_over": "athletes" if n_athletes > 1 else f"{task.unit}s",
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


def _compare(scores: pd.DataFrame, runs: pd.DataFrame, task: Task, split: str, seed: int) -> Comparison:
    """`scores` has a row for each run and unit. `runs` has each run's model, its seed, and its own figures."""
    scores = scores.drop(columns=RUN_COLUMNS[1:], errors="ignore").merge(runs[RUN_COLUMNS], on="run")
    scores["athlete"] = scores.groupby(task.key)["athlete"].transform("first").fillna("").astype(str)
    is_shared = _is_shared(scores, runs, task.key)
    if not is_shared.any():
        advice = ", or set split=val" if split != "val" and "val" in task.splits else ""
        raise HrlabError(f"the runs share no {split} {task.unit}; train them on the same data{advice}")
    scores = scores[scores[task.key].map(is_shared)]

    rows, paired = [], {}
    for model, own in scores.groupby("model", sort=False):
        seeds = [_pooled(of_seed, task.key) for _, of_seed in own.groupby("seed")]
        rows.append({"model": model} | _model_row(seeds, task, seed))
        paired[str(model)] = pd.concat(map(task.paired, seeds)).groupby(level=[0, 1]).mean()
    by_model = runs.drop(columns=["run", "seed", "fold"]).groupby("model")
    table = pd.DataFrame(rows).join(by_model.mean().assign(n_runs=by_model.size()), on="model")
    figures = pd.DataFrame({"run": run} | task.summarise(own) for run, own in scores.groupby("run"))
    runs = runs[["model", "run"]].merge(figures, on="run").merge(runs.drop(columns="model"), on="run")

    n_unshared, warnings = int((~is_shared).sum()), []
    if n_unshared:
        warnings.append(
            f"{n_unshared} {task.unit}s are left out, because only some of the models scored them."
        )
    warnings += filter(None, [too_few_people(scores["athlete"].nunique())])
    tests = paired_tests(paired, task.paired_unit)
    return Comparison(split, table, runs, tests, scores, pd.DataFrame(), n_unshared, task, warnings)


def _common_task(runs: Sequence[Run]) -> Task:
    examples = {run.task: run.folder for run in runs if run.task}
    if len(examples) > 1:
        kinds = " and ".join(f"{folder} is a {task.name} run" for task, folder in examples.items())
        raise HrlabError(f"{kinds}; compare one kind at a time")
    return next(iter(examples))


def _run_row(model: str, run: Run, task: Task) -> dict[str, Any]:
    row: dict[str, Any] = {"model": model, "run": str(run.folder)}
    row |= {key: run.metrics.get(key, np.nan) for key in task.from_metrics}
    if "epochs" in row:
        row["epoch_s"] = row["train_s"] / row["epochs"] if row["epochs"] else np.nan
    return row | {"seed": run.seed, "fold": run.folds}


def _read_scores(run: Run, task: Task, split: str) -> pd.DataFrame:
    try:
        return task.read(run.folder, run.metrics, split).assign(run=str(run.folder))
    except (KeyError, ValueError) as error:
        raise HrlabError(f"{run.folder / task.file} is damaged ({error}); train that run again") from error


def _traces(experiments: dict[str, list[Run]]) -> pd.DataFrame:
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
    task, experiments = _common_task(found), group_runs(found)
    if split == "test":
        split = task.splits[0]
    elif split not in task.splits:
        raise HrlabError(f"{task.name} runs have no scores for split={split}; use {' or '.join(task.splits)}")
    runs = pd.DataFrame(_run_row(model, run, task) for model, own in experiments.items() for run in own)
    scores = pd.concat([_read_scores(run, task, split) for run in found], ignore_index=True)
    result = _compare(scores, runs, task, split, seed)
    warnings = [
        *left_out,
        *missing_folds(experiments),
        *_scored_on_training_data(result.scores),
        *result.warnings,
    ]
    traces = _traces(experiments) if task.name == "heart_rate" else result.traces
    return replace(result, traces=traces, warnings=warnings)


def compare_table(scores: pd.DataFrame, split: str = "test", seed: int = 0) -> Comparison:
    """Compare heart-rate models from a table like per_workout.csv, with a `model` column and perhaps a `seed`."""
    if missing := [name for name in NEEDED_COLUMNS if name not in scores]:
        raise HrlabError(
            f"a table of scores needs the columns {', '.join(NEEDED_COLUMNS)}; {missing[0]} is missing"
        )
    optional = dict.fromkeys([*METRICS, "coverage_90"], np.nan) | {"n_samples": 1, "seed": 0, "split": split}
    scores = scores.assign(**{name: value for name, value in optional.items() if name not in scores})
    scores = scores.astype({"model": str, "mae": float})
    if (scores.groupby("workout_id")["athlete"].nunique() > 1).any():
        raise HrlabError("a workout_id belongs to several athletes; give each workout its own")
    scores = scores.assign(run=scores["model"] + " seed=" + scores["seed"].astype(str))
    runs = scores[["model", "run", "seed"]].drop_duplicates().assign(fold="")
    scores = scores[(scores["split"] == split) & scores["mae"].notna()]
    return _compare(scores, runs, TASKS["heart_rate"], split, seed)
