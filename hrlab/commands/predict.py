"""`hrlab predict`: apply a model folder, whose kind decides the task.

With plan=FILE, it predicts a planned workout instead, and PATH holds the athlete's earlier workouts.
The file has a row a step, with the columns duration and power or pace, as in `10 min,150 W`.
"""

from pathlib import Path

from hrlab.pipeline.predicting import PredictConfig, predict_gestures, predict_plan, predict_workouts

Config = PredictConfig


def main(config: Config, out: Path) -> None:
    """Write the predictions in `out`."""
    if config.kind() == "gestures":
        print(predict_gestures(config, out))
    elif config.plan:
        from hrlab.reports.plan import write_report  # imports matplotlib

        print(write_report(out / "planned.png", predict_plan(config, out)))
    else:
        print(predict_workouts(config, out))
