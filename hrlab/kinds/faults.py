"""The fault network as a kind of model. It is scored by its training loss, on injected faults and on real ones."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np
import pandas as pd

from hrlab.config import build, require_members, target_of
from hrlab.errors import DivergedError, HrlabError
from hrlab.kinds.provenance import Provenance, by_athlete, left_out_table, signatures
from hrlab.outputs import read_csv
from hrlab.pipeline.evaluating import EvaluateConfig, PredictConfig
from hrlab.pipeline.training import TrainConfig, without
from hrlab.progress import track
from hrlab.statistics import with_interval
from hrlab.training.kinds import PRETRAINED, EvaluateResult, ModelKind, Sections, TrainResult
from hrlab.workouts import Cohort

if TYPE_CHECKING:
    from hrlab.anomalies.regimes.task import FaultTask
    from hrlab.training.fit import Fitter

UNUSABLE = "it is a copy or a second sensor's file, is too long, or has too little sound heart rate"
ABOUT = (
    "The loss is that of training, and lower is better. Its faults are injected, except where a workout has a "
    "second sensor or labels. `hrlab benchmark` scores the whole detector."
)


class FaultData(Protocol):
    """What training asks of a datamodule. A batch stacks the tensors of `hrlab.anomalies.regimes.examples.example`."""

    table: pd.DataFrame  # a row for each recording: file, workout_id, athlete, simulated, faults, split

    def setup(self, stage: str) -> None:
        """Fill `table`. It is called more than once."""

    def rows(self, split: str) -> list[int]:
        """The recordings of train or val, in the order in which the validation loader serves them."""

    def train_dataloader(self) -> Iterable[Any]: ...

    def val_dataloader(self) -> Iterable[Any]: ...


def _task(config: TrainConfig) -> "FaultTask":
    """The configured task. The top-level `start_from` takes the place of `model.start_from`."""
    from hrlab.anomalies.regimes.task import SHIPPED, FaultTask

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


def _losses(task: "FaultTask", data: Any) -> tuple[pd.DataFrame, float]:
    """`val_loss` and `n_samples` of each validation recording by its row, and the mean loss over their seconds."""
    data.trainer = None  # so that this process gets them all
    found = task.recording_losses(track(data.val_dataloader(), "Scoring"))
    losses = pd.DataFrame(found, data.rows("val"), columns=["val_loss", "n_samples"])
    return losses, float(np.average(losses["val_loss"], weights=losses["n_samples"]))


class Faults(ModelKind):
    """The network of the default detector. A search minimises its validation loss."""

    name = "faults"
    train_files = evaluate_files = ("recordings.csv",)
    keys = ("data.split_file", "data.score", "faults")
    scores_file, unit, paired_unit, splits = "recordings.csv", "recording", "recording", ("val",)
    metric, headline, title = "val_loss", "val_loss_mean", "Mean validation loss"
    from_metrics = ("train_s", "epochs")

    def train(self, config: TrainConfig, fitter: "Fitter", cohort: Cohort) -> TrainResult:
        task, node = _task(config), dict(config.data)
        if config.quick and node.get("simulated_athletes"):
            node["simulated_athletes"] = 1
        data = build(node, cohort=cohort, seed=config.seed)
        require_members(data, FaultData)
        data.setup("fit")
        _, before = _losses(task, data)
        epochs = fitter.fit(
            task,
            data,
            max_epochs=task.settings.max_epochs,
            gradient_clip_val=1.0,
            use_distributed_sampler=False,
        )
        if not fitter.is_main:
            return TrainResult(self.name, fitter.out)
        losses, after = _losses(task, data)
        if not np.isfinite(after):
            raise DivergedError("the validation loss is not finite")
        learned = data.table.loc[data.rows("train")]
        task.network.trained_on = sorted(
            {*task.network.trained_on, *learned["athlete"][~learned["simulated"]]}
        )
        task.network.save(fitter.out / "model")
        used = set(data.table["workout_id"])
        signed = data.table["workout_id"].map(
            signatures(cohort.select(entry for entry in cohort.entries if entry.workout_id in used))
        )
        fitter.write_table("recordings", data.table.assign(val_loss=losses["val_loss"], signature=signed))
        metrics = {"val_loss_before": before, "val_loss": after, "epochs": epochs, "train_s": fitter.seconds}
        measured = (data.table["faults"] != "injected").sum()
        lines = [
            f"Trained on {len(learned)} recordings; {measured} in all have a second sensor or labels",
            f"Validation loss: {before:.3f} before, {after:.3f} after",
            f"Use it with: hrlab clean PATH detector.weights={fitter.out / 'model'}",
        ]
        return TrainResult(self.name, fitter.out, metrics, after, "\n".join(lines))

    def evaluate(self, config: EvaluateConfig, cohort: Cohort) -> EvaluateResult:
        """Every recording counts as `val`, which is the split that `hrlab compare` takes of a fault network."""
        from hrlab.anomalies.regimes.task import SHIPPED, FaultTask

        task, (_, ids) = FaultTask(start_from=config.model_dir or SHIPPED), config.data.select(cohort)
        scored = cohort.select(entry for entry in cohort.entries if entry.workout_id in ids)
        # A batch is cut to its shortest recording, so each recording has a batch of its own.
        sizes = {"batch_size": 1, "max_workouts": len(scored), "simulated_athletes": 0}
        data = build(config.faults, cohort=scored, seed=config.seed, **sizes)
        data.setup("validate")
        if not data.rows("val"):
            raise HrlabError(f"no workout can be scored ({scored.entries[0].file}: {UNUSABLE})")
        losses, over_seconds = _losses(task, data)
        table = data.table.join(losses)
        table = table.join(
            Provenance.of(config.model_dir).flags(table, cohort, pd.Series(self.name, table.index))
        )
        mean, used = table["val_loss"].mean(), set(table["workout_id"])
        low, high = self.interval([table], table["athlete"], config.seed)
        by_faults = table.groupby("faults")["val_loss"].agg(["size", "mean"])
        metrics = {
            "val_loss": over_seconds,
            "val_loss_mean": mean,
            "val_loss_low": low,
            "val_loss_high": high,
        }
        metrics |= {"val_loss_by_faults": by_faults["mean"].to_dict(), "n_workouts": len(used)}
        metrics |= {"epochs": 0, "train_s": 0.0}
        athletes = by_athlete(table, n_workouts=("workout_id", "nunique"), val_loss=("val_loss", "mean"))
        unused = dict.fromkeys(ids - used, UNUSABLE)
        lines = [
            f"Mean loss of {config.model_dir or 'the shipped network'}: {with_interval(mean, low, high)}"
        ]
        lines += [
            f"  {name:<14} {size:>6} recordings, {loss:.3f}" for name, size, loss in by_faults.itertuples()
        ]
        left_out = left_out_table(without(scored, unused).failures)
        return EvaluateResult(self.name, metrics, table, athletes, left_out, lines, {"recordings": table})

    def predict(self, config: PredictConfig, cohort: Cohort, out: Path | None) -> NoReturn:
        raise HrlabError(f"{config.model_dir} holds a fault network; use `hrlab clean detector.weights=DIR`")

    def read_scores(self, folder: Path, metrics: Mapping[str, Any], split: str) -> pd.DataFrame:
        scores = read_csv(folder / self.scores_file)
        if "val_loss" not in scores:
            raise HrlabError(
                f"{folder} has no loss for each recording; repeat it with `hrlab train rerun={folder}`"
            )
        # A workout with a second sensor or labels is scored twice: with its real faults, and with injected ones.
        scores[self.key] += ":" + scores["faults"]
        return scores[scores["val_loss"].notna()]

    def evaluation_sections(self, result: EvaluateResult) -> Sections:
        from hrlab.reports.models import worst_workouts

        loss = with_interval(*(result.metrics[f"val_loss_{name}"] for name in ("mean", "low", "high")))
        figures = {"mean loss": loss, "workouts": result.metrics["n_workouts"]}
        return {"": [ABOUT, figures]} | worst_workouts(result.per_workout, self.metric)
