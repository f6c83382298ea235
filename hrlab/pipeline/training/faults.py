"""Train the network of the default detector, or tune it on your own recordings."""

from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
import pandas as pd
from torch import Tensor

from hrlab.anomalies.regimes.task import SHIPPED, FaultTask, mean_over_seconds
from hrlab.config import build, require_members, target_of
from hrlab.errors import DivergedError, HrlabError
from hrlab.outputs import write_json
from hrlab.pipeline.training.job import PRETRAINED, TrainConfig, TrainResult
from hrlab.training.fit import Fitter
from hrlab.workouts import Cohort


class FaultData(Protocol):
    """What training asks of a datamodule. A batch is (features, suspect, regime, true_error)."""

    table: pd.DataFrame  # a row for each recording: file, workout_id, athlete, simulated, faults, split

    def setup(self, stage: str) -> None:
        """Fill `table`. It is called more than once."""

    def rows(self, split: str) -> list[int]:
        """The recordings of train or val, in the order in which the validation loader serves them."""

    def train_dataloader(self) -> Iterable[tuple[Tensor, ...]]: ...

    def val_dataloader(self) -> Iterable[tuple[Tensor, ...]]: ...


def _task(config: TrainConfig) -> FaultTask:
    """The configured task. The top-level `start_from` takes the place of `model.start_from`."""
    target, model = target_of(config.model, "model"), dict(config.model)
    if not (isinstance(target, type) and issubclass(target, FaultTask)):
        raise HrlabError(
            "this is not the fault network; use experiment=faults, and model.network for your own"
        )
    if config.start_from:
        if model.get("start_from", SHIPPED) not in (SHIPPED, config.start_from):
            raise HrlabError("start_from and model.start_from disagree; leave one of them out")
        if config.start_from == PRETRAINED and model.get("network"):
            raise HrlabError("your own model.network has no pretrained weights; leave out start_from")
        model["start_from"] = str(config.start_folder() or SHIPPED)
    return build(model | {"_recursive_": False})


def _validation_losses(task: FaultTask, data: Any) -> list[tuple[float, int]]:
    """Of every validation recording, whichever processes the trainer shared them among."""
    data.trainer = None
    return task.recording_losses(data.val_dataloader())


def train(config: TrainConfig, fitter: Fitter, cohort: Cohort | None = None) -> TrainResult:
    """The objective is the validation loss."""
    task, node = _task(config), dict(config.data)
    if config.quick and node.get("simulated_athletes"):
        node["simulated_athletes"] = 1
    data = build(node, cohort=config.workouts(cohort), seed=config.seed)
    require_members(data, FaultData)
    data.setup("fit")
    before = mean_over_seconds(_validation_losses(task, data))
    epochs = fitter.fit(
        task, data, max_epochs=task.settings.max_epochs, gradient_clip_val=1.0, use_distributed_sampler=False
    )
    if not fitter.is_main:
        return TrainResult(config.task, fitter.out)
    losses = _validation_losses(task, data)
    after, folder = mean_over_seconds(losses), fitter.out / "model"
    if not np.isfinite(after):
        raise DivergedError("the validation loss is not finite")
    learned = data.table.loc[data.rows("train")]
    task.network.trained_on = sorted({*task.network.trained_on, *learned["athlete"][~learned["simulated"]]})
    task.network.save(folder)
    metrics = {"val_loss_before": before, "val_loss": after, "epochs": epochs, "train_s": fitter.seconds}
    write_json(fitter.out / "metrics.json", metrics)
    each = pd.Series([loss for loss, _ in losses], data.rows("val"))
    fitter.write_table("recordings", data.table.assign(val_loss=each))
    measured = (data.table["faults"] != "injected").sum()
    lines = [
        f"Trained on {len(learned)} recordings; {measured} in all have a second sensor or labels",
        f"Validation loss: {before:.3f} before, {after:.3f} after",
        f"Use it with: hrlab clean PATH detector.weights={folder}",
    ]
    return TrainResult(config.task, fitter.out, metrics, after, "\n".join(lines))
