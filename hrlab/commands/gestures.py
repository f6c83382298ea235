"""`hrlab train` and `hrlab predict` for gestures."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.gestures import Settings, evaluate, load_model, train_model
from hrlab.gestures.reading import SequenceSet
from hrlab.outputs import write_csv, write_json
from hrlab.reports.gestures import write_report
from hrlab.training.fit import Fitter

if TYPE_CHECKING:
    from hrlab.commands.predict import Config as PredictConfig
    from hrlab.commands.train import Config as TrainConfig


def _list_skipped(found: SequenceSet, out: Path) -> None:
    write_csv(out / "skipped.csv", pd.DataFrame(found.skipped, columns=["name", "cause"]))
    if found.skipped:
        print(f"{len(found.skipped)} files or sequences were skipped: {out / 'skipped.csv'}")


def train(config: "TrainConfig", fitter: Fitter) -> float:
    """Returns one minus the mean validation score."""
    if "schema" not in config.data or not isinstance(settings := build(config.model), Settings):
        raise HrlabError("task=gestures needs a gesture data= and model=gestures; use experiment=gestures")
    data = build(config.data, paths=config.inputs(), cache_dir=config.read.cache_dir, seed=config.seed)
    model, val_score = train_model(data, settings, fitter)
    if fitter.is_main:
        out = fitter.out
        model.save(out / "model")
        evaluation = evaluate(model, data)
        summary = evaluation.summary() | {"val_score": val_score}
        write_json(out / "metrics.json", summary)
        for name, table in evaluation.tables().items():
            fitter.write_table(name, table)
        fitter.log_metrics(
            {"val/score": val_score} | {f"test/{k}": summary[k] for k in ("score", "binary_f1", "macro_f1")}
        )
        write_report(out / "report.html", evaluation)
        _list_skipped(data.found, out)
        simulated = "simulated " if evaluation.simulated else ""
        print(f"Scores on {summary['n_subjects']} unseen {simulated}subjects:")
        for name, row in (
            summary["methods"] | (summary["sensors"] if model.schema.modalities else {})
        ).items():
            print(f"  {name:<26} {row['score']:.3f} ({row['score_low']:.3f} to {row['score_high']:.3f})")
        print(f"Model: {out / 'model'}\nReport: {out / 'report.html'}")
    return 1 - val_score


def predict(config: "PredictConfig", out: Path) -> None:
    model = load_model(str(config.model_dir))
    found = model.read(config.inputs(), config.read.cache_dir)
    table = model.predict(found.sequences)
    write_csv(out / "predictions.csv", table[["sequence_id", "gesture"]])
    write_csv(out / "probabilities.csv", table)
    _list_skipped(found, out)
    print(f"{len(table)} sequences, by the {model.decision} rule: {out / 'predictions.csv'}")
