"""Train or fine-tune a heart-rate model, and write the results. Nothing that only uses a model imports this."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import pytorch_lightning as pl
import torch
from torch import Tensor

from hrlab.config import kept_settings
from hrlab.errors import DivergedError, HrlabError, NothingToTrainOnError
from hrlab.outputs import plain, safe_name, write_csv, write_json
from hrlab.outputs.contents import PREDICTIONS
from hrlab.outputs.files import write_parquet
from hrlab.prediction.batch import Forecast, TrainingBatch, sport_number
from hrlab.prediction.models import Kinetic
from hrlab.prediction.module import HeartRateModel, masked_mean
from hrlab.prediction.own_inputs import idle_channels
from hrlab.prediction.predictor import PRETRAINED, PRETRAINED_FOR, STAND_IN
from hrlab.prediction.scoring import (
    Forecaster,
    WorkoutData,
    athlete_table,
    calibrate,
    scored_seconds,
    shown,
    summarise,
    trace,
)
from hrlab.prediction.storage import KIND, Trained, load_models, merged_histories, save_model
from hrlab.training.fit import Fitter
from hrlab.training.losses import Loss
from hrlab.training.schedules import cosine
from hrlab.training.task import Task
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.splits import SPLITS
from hrlab.workouts.transforming import TRANSFORMED

TRAINING_KEYS = ("max_epochs", "patience_epochs", "learning_rate", "weight_decay", "solver")
MIN_OTHER_SPORT_WORKOUTS = 5  # to train on; with fewer, a second sport's model would only be spoilt
PROBE_S = 600  # length of the blank workout that asks a model which sport it would borrow
log = logging.getLogger(__name__)


class HeartRateTask(Task):
    """Its state is the model's own, under the same names, so a checkpoint says nothing of this wrapper."""

    network: HeartRateModel

    def __init__(self, model: HeartRateModel) -> None:
        super().__init__(model.settings.learning_rate, model.settings.weight_decay)
        self.network, self.default_schedule = model, cosine

    def state_dict(self, *args: Any, **kwargs: Any) -> dict[str, Any]:  # type: ignore[override]
        return self.network.state_dict(*args, **kwargs)

    def load_state_dict(self, state_dict: Mapping[str, Any], *args: Any, **kwargs: Any) -> Any:
        return self.network.load_state_dict(state_dict, *args, **kwargs)

    def _losses(self, forecast: Forecast, target: Tensor, loss: Loss | None) -> Tensor:
        """(B,) a chosen loss is given both series in standard deviations of the target."""
        model = self.network
        if loss is None:
            return model.loss(forecast, target)
        scaled = [(series - model.target_mean) / model.target_sd for series in (forecast.mean, target)]
        return loss.of_series(*scaled) + masked_mean(model.spread_loss(forecast, target), target.isfinite())

    def measure(self, batch: TrainingBatch, loss: Loss | None) -> tuple[dict[str, Tensor], int]:
        forecast, target = self.network(batch.batch), batch.target
        losses = self._losses(forecast, target, loss)
        if self.trainer.training:
            return {"loss": (losses * batch.weight).sum()}, 1
        errors, counted = masked_mean((forecast.mean - target).abs(), target.isfinite()), batch.weight > 0
        count = int(counted.sum())
        values = {"loss": losses, "mae": errors}
        return {name: each[counted].sum() / max(count, 1) for name, each in values.items()}, count


def _with_training_keys(model: HeartRateModel, asked: HeartRateModel, solver: str) -> HeartRateModel:
    """`model`, to be trained as `asked` says. `Kinetic`, being the default, also stands for a model of any class."""
    settings: list[Any] = [model.settings, asked.settings, asked.Settings()]
    stored, wanted, usual = map(asdict, settings)
    if asked.class_name() != model.class_name():
        if type(asked) is not Kinetic:
            raise HrlabError(
                f"start_from holds {model.class_name()}, and not {asked.class_name()}; leave out model="
            )
        wanted = {key: value for key, value in wanted.items() if value != usual[key]}
    kept = kept_settings(stored, wanted | {"solver": solver}, usual, TRAINING_KEYS)
    rebuilt = type(model)(
        **model.arguments() | {key: kept[key] for key in kept if kept[key] != plain(stored[key])}
    )
    rebuilt.set_athletes(list(model.athletes))
    rebuilt.sports, rebuilt.trained_on, rebuilt.own_inputs = model.sports, model.trained_on, model.own_inputs
    rebuilt.load_state_dict(model.state_dict())
    return rebuilt.eval()


def _starts(folder: Path | None, sports: Iterable[str]) -> list[tuple[Trained, list[str]]]:
    """Fresh copies of the models to fine-tune, each with the sports to tune it on."""
    if folder:  # a sport that none of its models saw goes to the first
        starts = [(each, list[str]()) for each in load_models(folder)]
        for sport in sports:
            next((own for each, own in starts if sport in each.model.sports), starts[0][1]).append(sport)
        return starts
    by_model: dict[str | None, list[str]] = {}
    for sport in sports:  # those without a model share a copy of one, and so do not change it for its own
        by_model.setdefault(PRETRAINED_FOR.get(sport), []).append(sport)
    return [(load_models(PRETRAINED / (name or STAND_IN))[0], own) for name, own in by_model.items()]


@dataclass
class Fitted:
    """A model after training on its data."""

    trained: Trained
    data: WorkoutData
    scores: pd.DataFrame  # `data.table`, with each workout's errors; empty off the main process
    epochs: int = 0
    train_s: float = 0.0
    inference_s: float = 0.0
    idle: Sequence[str] = ()  # the channels that no training workout gave it

    def predictions(self) -> Iterator[pd.DataFrame]:
        """Those of every test workout."""
        for row, *arrays in Forecaster(self.trained.model, self.data)(self.data.rows("test")):
            yield scored_seconds(self.data.table.loc[row], *arrays)

    def traces(self) -> Iterator[pd.DataFrame]:
        """Those of a few held-out workouts."""
        data = self.data
        rows = shown(data.rows("test") or data.rows("val") or data.rows("train"))
        for row, measured, expected, _ in Forecaster(self.trained.model, data)(rows):
            yield trace(data.table["workout_id"][row], measured, expected)


def _descend(model: HeartRateModel, data: WorkoutData, fitter: Fitter, stage: str) -> int:
    """Fit on the training split, choosing the epoch on validation. Returns the epochs run."""
    epochs = fitter.trainer.get("max_epochs")
    epochs = model.training_epochs(len(data.rows("train"))) if epochs is None else epochs
    if not (epochs and model.can_learn()):
        if unused := [
            *fitter.choices.changed(),
            *filter(fitter.trainer.get, ("profiler", "overfit_batches")),
        ]:
            log.warning(
                "%s takes no gradient steps here, so %s had no effect", model.class_name(), ", ".join(unused)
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


def _fit(
    trained: Trained, data: WorkoutData, fitter: Fitter, stage: str, get_ready: Callable[..., None]
) -> Fitted:
    """Prepare the model with `get_ready`, descend, and on the main process calibrate it and score every workout."""
    started, model, learned = time.perf_counter(), trained.model, data.table.loc[data.rows("train")]
    idle = idle_channels(model, data.training_items(), getattr(data, "cohort", Cohort([])))
    get_ready(sorted(set(learned["athlete"])), sorted(set(learned["sport"])), data.training_items())
    prepare_s, earlier_s = time.perf_counter() - started, fitter.seconds
    epochs = _descend(model, data, fitter, stage)
    train_s, forecaster = prepare_s + fitter.seconds - earlier_s, Forecaster(model.eval(), data)
    if not fitter.is_main:
        return Fitted(trained, data, pd.DataFrame())
    try:
        calibrate(model, data)
        scores = data.table.assign(**forecaster.scores(data.table.index))
    except torch.linalg.LinAlgError as error:
        raise DivergedError("the model cannot be solved for some workouts") from error
    if not (np.isfinite(scores["rmse"]).all() and model.sd_scale.isfinite()):
        raise DivergedError("some forecasts are not finite")
    return Fitted(trained, data, scores, epochs, train_s, forecaster.seconds, idle)


def _set_up(data: WorkoutData, fitter: Fitter) -> None:
    data.setup("fit")
    if not fitter.tests:
        data.table = data.table[data.table["split"] != "test"]


def fit_model(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> Fitted:
    """Train `model` from nothing. The `seed` of `data`, if it has one, fixes the initial weights too."""
    _set_up(data, fitter)
    if (seed := getattr(data, "seed", None)) is not None:
        pl.seed_everything(seed, workers=True, verbose=False)
        model.redraw()
    return _fit(Trained(model, data.histories()), data, fitter, "model", model.begin)


def _borrowed_sports(model: HeartRateModel, sports: Sequence[str]) -> dict[int, int]:
    """For each sport that the model never saw, the number of the one that it forecasts it as."""
    blank = {name: np.ones(PROBE_S, np.float32) for name in model.settings.channels}
    probes = (
        Workout(sport=s, channels=blank, paused=np.zeros(PROBE_S, bool), meta={TRANSFORMED: True})
        for s in sports
        if model.never_saw(s)
    )
    return {sport_number(probe.sport): model.example(probe).sport for probe in probes}


def _fine_tune(start: Trained, data: WorkoutData, fitter: Fitter, stage: str, least: int) -> Fitted:
    """Train the model of `start` further, in place. The scores also hold `mae_start`, the error before.

    For validation workouts, `mae_taught_start` and `mae_taught` are the errors against the training labels.
    With fewer than `least` training workouts, the model is only scored.
    """
    model, learned = start.model, start.model.sports
    model.sports = ()  # so that an example keeps its own sport, and does not borrow another
    try:
        _set_up(data, fitter)
    finally:
        model.sports = learned
    borrowed = _borrowed_sports(model, sorted(set(data.table["sport"])))
    before = Forecaster(model, data, borrowed=borrowed).scores(data.table.index)
    untuned = Forecaster(model, data, borrowed=borrowed, as_taught=True).scores(val := data.rows("val"))
    trained = Trained(model, merged_histories(start.histories, data.histories()))
    if len(data.rows("train")) >= least:
        fitted = _fit(trained, data, fitter, stage, model.adapt)
        tuned = Forecaster(model, data, as_taught=True).scores(val)
    else:
        fitted, tuned = Fitted(trained, data, data.table.assign(**before)), untuned
    for name, errors in {"mae_start": before, "mae_taught_start": untuned, "mae_taught": tuned}.items():
        fitted.scores[name] = errors.get("mae", np.nan)
    return fitted


def fine_tune_each(
    folder: Path | None,
    asked: HeartRateModel,
    solver: str,
    cohort: Cohort,
    data_for: Callable[[Cohort, HeartRateModel], WorkoutData],
    fitter: Fitter,
) -> tuple[list[Fitted], pd.DataFrame, list[Trained]]:
    """Fine-tune each model of `folder`, or with None each pretrained one, on the workouts of its sports.

    Args:
        asked: The configured model. Only its `TRAINING_KEYS` may differ from the stored ones.
        solver: The top-level key of that name.
        data_for: Makes the datamodule of some workouts and a model.

    Returns:
        The models that had workouts, the workouts that were left out, and the folder's models that had none.
    """
    parts: list[Fitted] = []
    untouched, left_out, refusals = [], list[pd.DataFrame](), []
    sports = [sport for sport, _ in Counter(entry.sport for entry in cohort.entries).most_common()]
    for stored, own in _starts(folder, sports):
        start = replace(stored, model=_with_training_keys(stored.model, asked, solver))
        if not own:
            untouched.append(start)
            continue
        entries = [entry for entry in cohort.entries if entry.sport in own]
        data = data_for(
            replace(cohort, entries=entries, failures=[] if left_out else cohort.failures), start.model
        )
        stage, least = (f"model-{safe_name(own[0])}", MIN_OTHER_SPORT_WORKOUTS) if parts else ("model", 1)
        try:
            parts.append(_fine_tune(start, data, fitter, stage, least))
        except NothingToTrainOnError as error:
            refusals.append(error)
            untouched += [start] if folder else []
        left_out.append(data.left_out)
        if not folder and own[0] not in PRETRAINED_FOR:  # a copy must not answer for its original's sport
            start.model.sports = [sport for sport in start.model.sports if sport in own]
    if not parts:
        raise refusals[0]
    return parts, pd.concat(left_out, ignore_index=True), untouched


def write_results(
    parts: Sequence[Fitted], left_out: pd.DataFrame, fitter: Fitter, untouched: Sequence[Trained] = ()
) -> dict[str, Any]:
    """Write `model/` and the tables in `fitter.out`, and return the metrics.

    Args:
        parts: The models, each for its own sports. The first also answers for any other sport.
        left_out: The workouts that no part used, each with its reason.
        fitter: The job.
        untouched: Further models for the folder, which had no workouts here.
    """
    model, folder = parts[0].trained.model, fitter.out / "model"
    table = pd.concat([part.scores for part in parts], ignore_index=True)
    metrics: dict[str, Any] = {
        "task": KIND,
        "model": model.class_name(),
        "channels": model.settings.channels,
        "idle_channels": [name for name in parts[0].idle if all(name in part.idle for part in parts)],
        "covariates": model.own_inputs.effects,
        **{split: summarise(group) for split in SPLITS if len(group := table[table["split"] == split])},
        "n_left_out": len(left_out),
        "epochs": max(part.epochs for part in parts),
        "train_s": sum(part.train_s for part in parts),
        "inference_ms": 1000 * sum(part.inference_s for part in parts) / len(table),
        **model.fitted_values(),
    }
    for split, before in table.groupby("split")["mae_start"] if "mae_start" in table else ():
        metrics[split] |= {"mae_start_mean": before.mean(), "mae_start_median": before.median()}
    athletes = pd.concat(athlete_table(part.trained.model, part.data.histories()) for part in parts)
    save_model(folder, *(part.trained for part in parts), *untouched)
    write_csv(folder / "split.csv", table.filter(["file", "workout_id", "athlete", "split", "signature"]))
    write_parquet(fitter.out / PREDICTIONS, (each for part in parts for each in part.predictions()))
    write_csv(fitter.out / "traces.csv", pd.concat(each for part in parts for each in part.traces()), 1)
    fitter.write_table("per_workout", table.drop(columns="signature", errors="ignore"))
    fitter.write_table("athletes", athletes)
    fitter.write_table("left_out", left_out)
    fitter.log_metrics({f"{s}/{name}": value for s in SPLITS for name, value in metrics.get(s, {}).items()})
    return metrics


def train_model(model: HeartRateModel, data: WorkoutData, fitter: Fitter) -> dict[str, Any]:
    """Train `model` from nothing, and write `model/`, metrics.json and the tables in `fitter.out`.

    Returns the metrics, which are empty off the main process.
    """
    fitted = fit_model(model, data, fitter)
    if not fitter.is_main:
        return {}
    write_json(fitter.out / "metrics.json", metrics := write_results([fitted], data.left_out, fitter))
    return metrics
