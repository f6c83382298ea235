"""Score a fault network by its training loss: on injected faults, and on the real ones where they are known."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies.regimes.task import SHIPPED, FaultTask, mean_over_seconds
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.pipeline.evaluating.job import EvaluateConfig, EvaluateResult, left_out_table, with_interval
from hrlab.pipeline.evaluating.provenance import Provenance
from hrlab.progress import track
from hrlab.statistics import error_interval
from hrlab.workouts import Failure

UNUSABLE = "it is a copy or a second sensor's file, is too long, or has too little sound heart rate"


def evaluate(config: EvaluateConfig, source: Any = None) -> EvaluateResult:
    """Every recording counts as `val`, which is the split that `hrlab compare` takes of a fault network."""
    task, everything = FaultTask(start_from=config.model_dir or SHIPPED), config.cohort(source)
    cohort, scored = config.data.select(everything)
    cohort = cohort.select(entry for entry in cohort.entries if entry.workout_id in scored)
    # A batch is cut to its shortest recording, so each recording has a batch of its own.
    sizes = {"batch_size": 1, "max_workouts": len(cohort), "simulated_athletes": 0}
    data = build(config.faults, cohort=cohort, seed=config.seed, **sizes)
    data.setup("validate")
    if not (rows := data.rows("val")):
        raise HrlabError(f"no workout can be scored ({cohort.entries[0].file}: {UNUSABLE})")
    losses = task.recording_losses(track(data.val_dataloader(), "Scoring"))
    table = data.table.join(pd.DataFrame(losses, rows, columns=["val_loss", "n_samples"]))
    pretrained = pd.Series("faults", table.index)
    table = table.join(Provenance.of(config.model_dir).flags(table, everything, pretrained))
    mean, used = table["val_loss"].mean(), set(table["workout_id"])
    low, high = error_interval(np.mean, table["val_loss"], table["athlete"], config.seed)
    by_kind = table.groupby("faults")["val_loss"].agg(["size", "mean"])
    metrics = {
        "val_loss": mean_over_seconds(losses),
        "val_loss_mean": mean,
        "val_loss_low": low,
        "val_loss_high": high,
        "val_loss_by_faults": by_kind["mean"].to_dict(),
        "n_workouts": len(used),
        "epochs": 0,
        "train_s": 0.0,
    }
    athletes = table.groupby("athlete", as_index=False).agg(
        in_training=("athlete_in_training", "max"),
        n_workouts=("workout_id", "nunique"),
        val_loss=("val_loss", "mean"),
    )
    unused = [
        Failure(e.file, e.athlete, UNUSABLE, e.workout_id) for e in cohort.entries if e.workout_id not in used
    ]
    lines = [f"Mean loss of {config.model_dir or 'the shipped network'}: {with_interval(mean, low, high, 3)}"]
    lines += [f"  {kind:<14} {size:>6} recordings, {loss:.3f}" for kind, size, loss in by_kind.itertuples()]
    left_out = left_out_table(cohort.failures + unused)
    return EvaluateResult("faults", metrics, table, athletes, left_out, lines, {"recordings": table})
