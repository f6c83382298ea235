"""Train a gesture model, and score it on the subjects that it never saw."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.gestures import Evaluation, evaluate, train_model
from hrlab.gestures.reading.sequences import SequenceSet
from hrlab.outputs import write_csv, write_json
from hrlab.pipeline.training.job import TrainConfig, TrainResult
from hrlab.workouts import Cohort

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter


def list_skipped(found: SequenceSet, out: Path) -> list[str]:
    """Write skipped.csv, and return a line about it if anything was skipped."""
    write_csv(out / "skipped.csv", pd.DataFrame(found.skipped, columns=["name", "cause"]))
    line = f"{len(found.skipped)} files or sequences were skipped: {out / 'skipped.csv'}"
    return [line] if found.skipped else []


def score_lines(evaluation: Evaluation) -> list[str]:
    """The score of each method and each set of sensors, with its interval."""
    summary = evaluation.summary()
    rows = summary["methods"] | (summary["sensors"] if len(evaluation.sensors) > 1 else {})
    return [f"Scores on {summary['n_subjects']} unseen {'simulated ' * evaluation.simulated}subjects:"] + [
        f"  {name:<26} {row['score']:.3f} ({row['score_low']:.3f} to {row['score_high']:.3f})"
        for name, row in rows.items()
    ]


def train(config: TrainConfig, fitter: "Fitter", cohort: Cohort | None = None) -> TrainResult:
    """The objective is one minus the mean validation score."""
    if cohort is not None:
        raise HrlabError("gestures are trained on a path to sensor recordings, and not on workouts")
    if "schema" not in config.data or "classifier" not in config.model:
        raise HrlabError("task=gestures needs a gesture data= and model=gestures; use experiment=gestures")
    settings, out = build(config.model), fitter.out
    data = build(config.data, paths=config.inputs(), cache_dir=config.read.cache_dir, seed=config.seed)
    model, val_score = train_model(data, settings, fitter)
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
