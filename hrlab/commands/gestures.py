"""`hrlab train` and `hrlab predict` for gestures."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.gestures import Evaluation, evaluate, load_model, train_model
from hrlab.gestures.reading.sequences import SequenceSet
from hrlab.outputs import write_csv, write_json
from hrlab.training.threads import training_threads

if TYPE_CHECKING:
    from hrlab.commands.predict import Config as PredictConfig
    from hrlab.commands.train import Config as TrainConfig
    from hrlab.training.fit import Fitter


def _list_skipped(found: SequenceSet, out: Path) -> None:
    write_csv(out / "skipped.csv", pd.DataFrame(found.skipped, columns=["name", "cause"]))
    if found.skipped:
        print(f"{len(found.skipped)} files or sequences were skipped: {out / 'skipped.csv'}")


def _write_evaluation(evaluation: Evaluation, val_score: float, fitter: "Fitter") -> None:
    from hrlab.reports.gestures import confusion_figure, write_report  # imports matplotlib

    summary = evaluation.summary()
    write_json(fitter.out / "metrics.json", summary | {"val_score": val_score})
    for name, table in evaluation.tables().items():
        fitter.write_table(name, table)
    fitter.write_plot("confusion", confusion_figure(evaluation))
    tested = {f"test/{name}": summary[name] for name in ("score", "binary_f1", "macro_f1")}
    fitter.log_metrics({"val/score": val_score} | tested)
    write_report(fitter.out / "report.html", evaluation)
    print(f"Scores on {summary['n_subjects']} unseen {'simulated ' * evaluation.simulated}subjects:")
    rows = summary["methods"] | (summary["sensors"] if len(evaluation.sensors) > 1 else {})
    for name, row in rows.items():
        print(f"  {name:<26} {row['score']:.3f} ({row['score_low']:.3f} to {row['score_high']:.3f})")


def train(config: "TrainConfig", fitter: "Fitter") -> float:
    """Returns one minus the mean validation score."""
    if "schema" not in config.data or "classifier" not in config.model:
        raise HrlabError("task=gestures needs a gesture data= and model=gestures; use experiment=gestures")
    settings = build(config.model)
    data = build(config.data, paths=config.inputs(), cache_dir=config.read.cache_dir, seed=config.seed)
    model, val_score = train_model(data, settings, fitter)
    if fitter.is_main:
        model.save(fitter.out / "model")
        _list_skipped(data.found, fitter.out)
        _write_evaluation(evaluate(model, data), val_score, fitter)
        print(f"Model: {fitter.out / 'model'}\nReport: {fitter.out / 'report.html'}")
    return 1 - val_score


def predict(config: "PredictConfig", out: Path) -> None:
    model = load_model(str(config.model_dir))
    found = model.read(config.inputs(), config.read.cache_dir)
    with training_threads():
        table = model.predict(found.sequences)
    write_csv(out / "predictions.csv", table[["sequence_id", "gesture"]])
    write_csv(out / "probabilities.csv", table)
    _list_skipped(found, out)
    print(f"{len(table)} sequences, by the {model.decision} rule: {out / 'predictions.csv'}")
