"""Train or fine-tune a heart-rate model, calibrate its interval, score it, and write the results."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd
import pytorch_lightning as pl
import torch

from hrlab.errors import DivergedError
from hrlab.outputs import write_csv, write_json
from hrlab.prediction.batch import sport_number
from hrlab.prediction.metrics import summarise
from hrlab.prediction.module import HeartRateModel
from hrlab.prediction.scoring import Predictions, WorkoutData, athlete_table, calibrate, traces
from hrlab.prediction.storage import Trained, merged_histories, save_models
from hrlab.prediction.task import HeartRateTask
from hrlab.training.fit import Fitter
from hrlab.workouts import Workout
from hrlab.workouts.splits import SPLITS

PROBE_S = 600  # length of the blank workout that asks a model which sport it would borrow
log = logging.getLogger(__name__)


@dataclass
class Fitted:
    """A model after training on its data. The scores are empty off the main process."""

    trained: Trained
    data: WorkoutData
    epochs: int = 0
    train_s: float = 0.0
    inference_s: float = 0.0
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)  # `data.table`, with each workout's errors


def _training_set(data: WorkoutData) -> tuple[list[str], list[str]]:
    """Its athletes and its sports."""
    table = data.table.loc[data.rows("train")]
    return sorted(set(table["athlete"])), sorted(set(table["sport"]))


def _descend(model: HeartRateModel, data: WorkoutData, fitter: Fitter, stage: str) -> int:
    """Fit on the training split, choosing the epoch on validation. Returns the epochs run."""
    epochs = fitter.trainer.get("max_epochs")
    epochs = model.training_epochs(len(data.rows("train"))) if epochs is None else epochs
    if not (epochs and model.can_learn()):
        unused = [*fitter.choices.changed(), *filter(fitter.trainer.get, ("profiler", "overfit_batches"))]
        if unused:
            log.warning(
                "%s takes no gradient steps here, so %s had no effect",
                type(model).__name__,
                ", ".join(unused),
            )
        return 0
    has_val = bool(data.rows("val")) or fitter.overfits
    return fitter.fit(
        HeartRateTask(model.train()),
        cast(pl.LightningDataModule, data),
        stage=stage,
        monitor="val/mae" if has_val else None,
        patience=model.settings.patience_epochs,
        max_epochs=epochs,
        limit_val_batches=None if has_val else 0,
        gradient_clip_val=1.0,
        use_distributed_sampler=False,
    )


def _calibrate_and_score(fitted: Fitted) -> None:
    model, data = fitted.trained.model.eval(), fitted.data
    predictions = Predictions(model, data)
    try:
        calibrate(model, data)
        fitted.scores = data.table.join(predictions.scores(data.table.index))
    except torch.linalg.LinAlgError as error:
        raise DivergedError("the model cannot be solved for some workouts") from error
    fitted.inference_s = predictions.seconds
    if not (np.isfinite(fitted.scores["rmse"]).all() and model.sd_scale.isfinite()):
        raise DivergedError("some forecasts are not finite")


def _fit(
    trained: Trained, data: WorkoutData, fitter: Fitter, stage: str, get_ready: Callable[..., None]
) -> Fitted:
    started = time.perf_counter()
    get_ready(*_training_set(data), data.training_items())
    prepare_s, earlier_s = time.perf_counter() - started, fitter.seconds
    epochs = _descend(trained.model, data, fitter, stage)
    fitted = Fitted(trained, data, epochs, prepare_s + fitter.seconds - earlier_s)
    if fitter.is_main:
        _calibrate_and_score(fitted)
    return fitted


def fit_model(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> Fitted:
    """Train `model` from nothing. The `seed` of `data`, if it has one, fixes the initial weights too."""
    data.setup("fit")
    if (seed := getattr(data, "seed", None)) is not None:
        pl.seed_everything(seed, workers=True, verbose=False)
        model.redraw()
    return _fit(Trained(model, data.histories()), data, fitter, "model", model.begin)


def _borrowed_sports(model: HeartRateModel, sports: Sequence[str]) -> dict[int, int]:
    """For each sport that the model never saw, the number of the one that it forecasts it as."""
    blank = {name: np.ones(PROBE_S, np.float32) for name in model.settings.channels}
    probes = (
        Workout(sport=s, channels=blank, paused=np.zeros(PROBE_S, bool)) for s in sports if model.never_saw(s)
    )
    return {sport_number(probe.sport): model.example(probe).sport for probe in probes}


def fine_tune(
    start: Trained, data: WorkoutData, fitter: Fitter, stage: str = "model", least: int = 1
) -> Fitted:
    """Train the model of `start` further, in place. The scores also hold `mae_start`, the error before.

    With fewer than `least` training workouts, the model is only scored.
    """
    model, learned = start.model, start.model.sports
    model.sports = ()  # so that an example keeps its own sport, and does not borrow another
    try:
        data.setup("fit")
    finally:
        model.sports = learned
    borrowed = _borrowed_sports(model, sorted(set(data.table["sport"])))
    before = Predictions(model, data, borrowed=borrowed).scores(data.table.index)
    trained = Trained(model, merged_histories(start.histories, data.histories()))
    if len(data.rows("train")) >= least:
        fitted = _fit(trained, data, fitter, stage, model.adapt)
    else:
        fitted = Fitted(trained, data, scores=data.table.join(before))
    fitted.scores["mae_start"] = before["mae"]
    return fitted


def _split_metrics(table: pd.DataFrame) -> dict[str, Any]:
    metrics = summarise(table)
    if "mae_start" in table:
        metrics |= {
            "mae_start_mean": table["mae_start"].mean(),
            "mae_start_median": table["mae_start"].median(),
        }
    return metrics


def write_results(
    parts: Sequence[Fitted], left_out: pd.DataFrame, fitter: Fitter, untouched: Sequence[Trained] = ()
) -> dict[str, Any]:
    """Write `model/`, metrics.json and the tables in `fitter.out`, and return the metrics.

    Args:
        parts: The models, each for its own sports. The first also answers for any other sport.
        left_out: The workouts that no part used, each with its reason.
        fitter: The job.
        untouched: Further models for the folder, which had no workouts here.
    """
    model, folder = parts[0].trained.model, fitter.out / "model"
    table = pd.concat([part.scores for part in parts], ignore_index=True)
    metrics = {
        "model": model.class_name(),
        "channels": model.settings.channels,
        **{split: _split_metrics(group) for split in SPLITS if len(group := table[table["split"] == split])},
        "n_left_out": len(left_out),
        "epochs": max(part.epochs for part in parts),
        "train_s": sum(part.train_s for part in parts),
        "inference_ms": 1000 * sum(part.inference_s for part in parts) / len(table),
        **model.fitted_values(),
    }
    athletes = pd.concat(athlete_table(part.trained.model, part.data.histories()) for part in parts)
    shown = pd.concat(traces(part.trained.model, part.data) for part in parts)
    save_models(folder, [*(part.trained for part in parts), *untouched])
    write_csv(folder / "split.csv", table[["file", "workout_id", "athlete", "split"]])
    write_json(fitter.out / "metrics.json", metrics)
    write_csv(fitter.out / "traces.csv", shown, 1)
    fitter.write_table("per_workout", table)
    fitter.write_table("athletes", athletes)
    fitter.write_table("left_out", left_out)
    fitter.log_metrics({f"{s}/{name}": value for s in SPLITS for name, value in metrics.get(s, {}).items()})
    return metrics


def train_model(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> dict[str, Any]:
    """Train `model` from nothing, and write `model/`, metrics.json and the tables in `fitter.out`.

    Returns the metrics, which are empty off the main process.
    """
    fitted = fit_model(model, data, fitter)
    return write_results([fitted], data.left_out, fitter) if fitter.is_main else {}
