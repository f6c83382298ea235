"""Compare training runs on the workouts that they were all scored on."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.prediction.metrics import summarise

UNLABELLED = re.compile(r"[+~]*(model=|(seed|out|launcher|logger|experiment)[=.])")


@dataclass(frozen=True)
class Comparison:
    """Runs that differ only in their seed form one model, whose figures are the mean over those runs."""

    split: str
    table: pd.DataFrame  # a row a model
    runs: pd.DataFrame  # a row a run
    tests: pd.DataFrame  # a row for each pair of models and metric
    scores: pd.DataFrame  # a row for each run and workout
    traces: pd.DataFrame  # a few workouts of each model's first run
    n_unshared: int  # workouts that only some of the runs scored


def find_runs(paths: Sequence[Path]) -> list[Path]:
    """The finished heart-rate runs in these run folders and sweep folders."""
    runs = []
    for path in paths:
        found = [
            file.parent for file in path.rglob("per_workout.csv") if file.with_name("metrics.json").exists()
        ]
        if not found:
            raise HrlabError(f"{path} holds no finished heart-rate run; give an out folder of `hrlab train`")
        runs += sorted(found, key=lambda run: (len(str(run)), run))
    return list(dict.fromkeys(runs))


def _labels(runs: Sequence[Path]) -> list[str]:
    """Each run's model, followed by the overrides that tell it from other runs of that model."""
    models, changes = [], []
    for run in runs:
        facts = json.loads((run / "run.json").read_text()) if (run / "run.json").exists() else {}
        models.append(facts.get("choices", {}).get("model", run.name))
        changes.append(
            {override for override in facts.get("overrides", []) if not UNLABELLED.match(override)}
        )
    labels = []
    for model, own in zip(models, changes, strict=True):
        common = set.intersection(
            *(other for name, other in zip(models, changes, strict=True) if name == model)
        )
        labels.append(" ".join([model, *sorted(own - common)]))
    return labels


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction for multiple comparisons."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def paired_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Wilcoxon signed-rank tests over workouts, corrected together."""
    rows = []
    for metric in ("mae", "spearman"):
        wide = scores.pivot_table(metric, "workout_id", "model", sort=False)
        for a, b in combinations(wide.columns, 2):
            difference = (wide[a] - wide[b]).dropna()
            p_value = wilcoxon(difference).pvalue if difference.any() else 1.0
            rows.append((metric, a, b, len(difference), difference.median(), p_value))
    tests = pd.DataFrame(rows, columns=["metric", "a", "b", "n_workouts", "median_a_minus_b", "p"])
    return tests.assign(p_holm=holm(tests["p"].to_numpy(float)))


def compare_runs(paths: Sequence[Path], split: str = "test") -> Comparison:
    """Compare the runs in these run folders and sweep folders."""
    folders = find_runs(paths)
    labels = dict(zip(folders, _labels(folders), strict=True))
    scores = pd.concat(
        read_csv(run / "per_workout.csv").assign(run=str(run), model=labels[run]) for run in folders
    )
    scores = scores[scores["split"] == split]
    shared = scores.groupby("workout_id")["run"].transform("nunique") == len(folders)
    if not shared.any():
        raise HrlabError(f"the runs share no {split} workout; train them on the same data, or set split=val")
    n_unshared, scores = scores["workout_id"][~shared].nunique(), scores[shared]

    rows = []
    for run, label in labels.items():
        metrics = json.loads((run / "metrics.json").read_text())
        costs = {key: metrics[key] for key in ("train_s", "epochs", "inference_ms")}
        costs["epoch_s"] = costs["train_s"] / costs["epochs"] if costs["epochs"] else np.nan
        rows.append({"model": label, "run": str(run)} | summarise(scores[scores["run"] == str(run)]) | costs)
    runs = pd.DataFrame(rows)
    by_model = runs.drop(columns="run").groupby("model", sort=False)
    table = by_model.mean().astype({"n_workouts": int}).assign(n_runs=by_model.size()).reset_index()
    firsts = runs.drop_duplicates("model")
    traces = pd.concat(
        read_csv(Path(run) / "traces.csv").assign(model=model)
        for run, model in zip(firsts["run"], firsts["model"], strict=True)
    )
    return Comparison(split, table, runs, paired_tests(scores), scores, traces, n_unshared)
