"""A kind of model from outside hrlab: it guesses each workout's mean heart rate as that of the training workouts."""

import pandas as pd

from hrlab.outputs import write_csv
from hrlab.training import model_folder
from hrlab.training.kinds import EvaluateResult, ModelKind, TrainResult


def scores(cohort, guess):
    return pd.DataFrame(
        {"workout_id": e.workout_id, "athlete": e.athlete, "split": "test", "error": abs(e.mean_hr - guess)}
        for e in cohort.entries
    )


class MeanHeartRate(ModelKind):
    name = "mean_hr"
    train_files, predict_files = ("per_workout.csv",), ("guesses.csv",)

    def train(self, config, fitter, cohort):
        guess = pd.Series(entry.mean_hr for entry in cohort.entries).mean() + config.model.get("offset", 0)
        with model_folder.writing(fitter.out / "model", self.name, {"guess": guess}):
            fitter.write_table("per_workout", table := scores(cohort, guess))
        return TrainResult(
            self.name, fitter.out, objective=table["error"].mean(), summary=f"Guess: {guess:.0f}"
        )

    def evaluate(self, config, cohort):
        table = scores(cohort, self.guess(config))
        athletes = table[["athlete"]].drop_duplicates().assign(in_training=pd.NA)
        metrics = self.summarise(table)
        left_out = pd.DataFrame(columns=["file", "reason"])
        return EvaluateResult(
            self.name, metrics, table, athletes, left_out, [f"Off by {metrics['error_mean']:.1f}"]
        )

    def predict(self, config, cohort, out):
        table = pd.DataFrame({"file": entry.file, "guess": self.guess(config)} for entry in cohort.entries)
        if out:
            write_csv(out / "guesses.csv", table)
        return table, f"Guessed {len(table)} workouts"

    def guess(self, config):
        return model_folder.read_manifest(config.model_dir)["config"]["guess"]
