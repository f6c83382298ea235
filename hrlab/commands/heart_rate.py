"""`hrlab train` and `hrlab predict` for heart rate."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hrlab.config import build
from hrlab.outputs import read_csv, write_csv
from hrlab.prediction import load_predictor
from hrlab.prediction.metrics import Z90
from hrlab.prediction.train import SPLITS, train_model
from hrlab.progress import track
from hrlab.reports.comparison import overlay
from hrlab.training.fit import Fitter
from hrlab.workouts import Cohort, Rejected, Workout

if TYPE_CHECKING:
    from hrlab.commands import predict as predict_command
    from hrlab.commands import train as train_command


def _chain(transforms: Mapping[str, Any]) -> list[Callable[[Workout], Workout]]:
    return [build(node) for node in transforms.values() if node]


def step(cohort: Cohort, config: "train_command.Config", fitter: Fitter) -> dict[str, Any]:
    """Train on `cohort` and return the metrics."""
    model = build(config.model)
    data = build(
        config.data, cohort=cohort, model=model, transforms=_chain(config.transforms), seed=config.seed
    )
    metrics = train_model(model, data, fitter)
    if fitter.is_main:
        print(
            f"Trained on {metrics['train']['n_workouts']} workouts; {len(data.left_out)} left out (left_out.csv)"
        )
        for split in filter(metrics.__contains__, SPLITS):
            line = "{n_workouts:>6} workouts, median MAE {mae_median:.2f}, Spearman {spearman_median:.3f}"
            print(f"  {split:<5}", line.format(**metrics[split]))
    return metrics


def train(config: "train_command.Config", fitter: Fitter) -> float | None:
    metrics = step(config.cohort(), config, fitter)
    if not fitter.is_main:
        return None
    print(f"Model and metrics: {fitter.out}")
    return metrics.get("val", metrics["train"])["mae_mean"]


def predict(config: "predict_command.Config", out: Path) -> None:
    predictor, cohort, transforms = (
        load_predictor(config.model_dir),
        config.cohort(),
        _chain(config.transforms),
    )
    cohort.require_workouts()
    rows = [vars(failure) for failure in cohort.failures]
    for workout, profile in track(predictor.follow(cohort), "Predicting", len(cohort)):
        row = {"file": workout.file, "athlete": workout.athlete, "workout_id": workout.workout_id}
        try:
            for transform in transforms:
                workout = transform(workout)
        except Rejected as reason:
            rows.append(row | {"error": str(reason)})
            continue
        expected, name = profile.expect(workout), profile.model.settings.target
        columns = {
            "secs": range(len(workout)),
            name: workout.channel(name),
            f"{name}_expected": expected.hr,
            f"{name}_low": expected.hr - Z90 * expected.sd,
            f"{name}_high": expected.hr + Z90 * expected.sd,
        }
        write_csv(out / "predictions" / f"{workout.workout_id}.csv", pd.DataFrame(columns), 2)
        rows.append(row | {"channels": " ".join(expected.channels), "n_history": expected.n_history})
    table = pd.DataFrame(rows, columns=["file", "athlete", "workout_id", "channels", "n_history", "error"])
    write_csv(out / "predicted.csv", table.astype({"n_history": "Int64"}))
    failed = int(table["error"].notna().sum())
    print(
        f"Predicted {len(table) - failed} workouts; {failed} left out (predicted.csv): {out / 'predictions'}"
    )
