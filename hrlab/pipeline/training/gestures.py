"""Train a gesture model, and score it on the subjects that it never saw."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hrlab.config import build, require_members, target_of
from hrlab.errors import HrlabError
from hrlab.gestures import Evaluation, evaluate, load_model, train_model
from hrlab.gestures.networks.classifiers import GestureNetwork
from hrlab.gestures.reading.sequences import SequenceSet
from hrlab.gestures.training.folds import FoldedData
from hrlab.outputs import write_csv, write_json
from hrlab.pipeline.training.job import PRETRAINED, TrainConfig, TrainResult
from hrlab.statistics import too_few_people
from hrlab.workouts import Cohort

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

QUICK_TREES = 10  # in the baseline of a quick run


def list_skipped(found: SequenceSet, out: Path) -> list[str]:
    """Write skipped.csv, and return a line about it if anything was skipped."""
    write_csv(out / "skipped.csv", pd.DataFrame(found.skipped, columns=["name", "cause"]))
    line = f"{len(found.skipped)} files or sequences were skipped: {out / 'skipped.csv'}"
    return [line] if found.skipped else []


def score_lines(evaluation: Evaluation) -> list[str]:
    """The score of each method and each set of sensors, with its interval."""
    summary = evaluation.summary()
    rows = summary["methods"] | (summary["sensors"] if len(evaluation.sensors) > 1 else {})
    lines = [f"Scores on {summary['n_subjects']} unseen {'simulated ' * evaluation.simulated}subjects:"]
    for name, row in rows.items():
        interval = (
            "" if pd.isna(row["score_low"]) else f" ({row['score_low']:.3f} to {row['score_high']:.3f})"
        )
        lines.append(f"  {name:<26} {row['score']:.3f}{interval}")
    return [*lines, *filter(None, [too_few_people(summary["n_subjects"])])]


def train(config: TrainConfig, fitter: "Fitter", cohort: Cohort | None = None) -> TrainResult:
    """The objective is one minus the mean validation score."""
    if cohort is not None:
        raise HrlabError("gestures are trained on a path to sensor recordings, and not on workouts")
    if (
        "classifier" not in config.model
        or "paths" not in signature(target_of(config.data, "data")).parameters
    ):
        raise HrlabError("task=gestures needs a gesture data= and model=gestures; use experiment=gestures")
    if config.start_from == PRETRAINED:
        raise HrlabError("hrlab has no pretrained gesture model; set start_from to a model folder")
    start = load_model(folder) if (folder := config.start_folder()) else None
    own = config.model.get("network")
    settings = build({**config.model, "network": None}, network=GestureNetwork.spec_of(own) if own else None)
    node, out = dict(config.data), fitter.out
    if config.quick:
        settings.baseline_trees = min(settings.baseline_trees, QUICK_TREES)
        node |= {"folds": (node["folds"] or [0])[:1]} if "folds" in node else {}
    data = build(node, paths=config.inputs(), cache_dir=config.read.cache_dir, seed=config.seed)
    require_members(data, FoldedData)
    model, val_score = train_model(data, settings, fitter, start)
    if not fitter.is_main:
        return TrainResult(config.task, out)
    model.save(out / "model")
    evaluation = evaluate(model, data)
    metrics = evaluation.summary() | {"val_score": val_score}
    write_json(out / "metrics.json", metrics)
    for name, table in evaluation.tables().items():
        fitter.write_table(name, table)
    tested = {f"test/{name}": metrics[name] for name in ("score", "binary_f1", "macro_f1")}
    fitter.log_metrics({"val/score": val_score} | tested)
    lines = [*list_skipped(data.found, out), *score_lines(evaluation), f"Model: {out / 'model'}"]
    return TrainResult(config.task, out, metrics, 1 - val_score, "\n".join(lines), evaluation)
