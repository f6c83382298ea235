"""Train the network of the default detector, or tune it on your own recordings."""

import warnings

from hrlab.anomalies.regimes.task import FaultTask
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.outputs import write_json
from hrlab.pipeline.training.job import TrainConfig, TrainResult
from hrlab.training.fit import Fitter
from hrlab.workouts import Cohort


def train(config: TrainConfig, fitter: Fitter, cohort: Cohort | None = None) -> TrainResult:
    """The objective is the validation loss."""
    task = build(config.model)
    if not isinstance(task, FaultTask):
        raise HrlabError("this is not the fault network; use experiment=faults")
    cohort = config.cohort() if cohort is None else cohort
    cohort.require_workouts()
    data = build(config.data, cohort=cohort, seed=config.seed)
    data.setup("fit")
    before = task.mean_loss(data.val_dataloader())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*in eval mode")  # tuning keeps the normalisation as it is
        epochs = fitter.fit(
            task,
            data,
            max_epochs=task.settings.max_epochs,
            gradient_clip_val=1.0,
            use_distributed_sampler=False,
        )
    if not fitter.is_main:
        return TrainResult(config.task, fitter.out)
    after, folder = task.mean_loss(data.val_dataloader()), fitter.out / "model"
    task.network.save(folder)
    metrics = {"val_loss_before": before, "val_loss": after, "epochs": epochs, "train_s": fitter.seconds}
    write_json(fitter.out / "metrics.json", metrics)
    fitter.write_table("recordings", data.table)
    measured = (data.table["faults"] != "injected").sum()
    lines = [
        f"Trained on {len(data.rows('train'))} recordings; {measured} in all have a second sensor or labels",
        f"Validation loss: {before:.3f} before, {after:.3f} after",
        f"Use it with: hrlab clean PATH detector.weights={folder}",
    ]
    return TrainResult(config.task, fitter.out, metrics, after, "\n".join(lines))
