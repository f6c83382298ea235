"""Apply a trained model: to recorded workouts, to a planned one, or to gesture sequences."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from omegaconf import MISSING

from hrlab.errors import HrlabError
from hrlab.machine import training_threads
from hrlab.outputs import write_csv
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.transforming import transformed
from hrlab.training.model_folder import read_manifest
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.athletes import apply_athletes, read_athletes
from hrlab.workouts.sports import normalise_sport
from hrlab.workouts.workout import expected_columns

if TYPE_CHECKING:
    from hrlab.prediction import Predictor
    from hrlab.prediction.plans import PlanForecast

PREDICTED_COLUMNS = ["file", "athlete", "workout_id", "channels", "n_history", "error", "notes"]
UNSEEN_SPORT = "no model was trained on the sport {!r}, so the interval is widened"
NAMES_SHOWN = 8  # athletes that an error message lists


@dataclass
class PredictConfig(WorkoutsConfig):
    """The keys of `hrlab predict`."""

    model_dir: str | None = None  # the model folder to use; null: the pretrained heart-rate models
    plan: str | None = None  # a CSV of planned steps to predict; null: the workouts in PATH
    athlete: str | None = None  # whose plan it is, where PATH or the model folder holds several athletes
    sport: str | None = None  # the plan's sport; null: running for a pace, and cycling for power
    transforms: Any = MISSING  # applied to each workout first; give those that the model was trained with

    def kind(self) -> str:
        """The kind of the model, once the other keys are known to suit it."""
        kind = read_manifest(self.model_dir)["kind"] if self.model_dir else "heart_rate"
        if kind == "faults":
            raise HrlabError(
                f"{self.model_dir} holds a fault network; use `hrlab clean detector.weights=DIR`"
            )
        if kind not in ("heart_rate", "gestures"):
            raise HrlabError(f"{self.model_dir} holds a model of unknown kind {kind!r}; upgrade hrlab")
        if self.plan and kind != "heart_rate":
            raise HrlabError(f"plan= needs a heart-rate model, and {self.model_dir} holds a {kind} model")
        if not self.plan and (self.athlete or self.sport):
            raise HrlabError(
                "athlete= and sport= describe a planned workout; add plan=FILE, or leave them out"
            )
        return kind


def predict_workouts(config: PredictConfig, out: Path) -> str:
    """Write predictions/ and predicted.csv, and return a summary."""
    from hrlab.prediction import load_predictor  # imports torch

    predictor, cohort = load_predictor(config.model_dir), config.cohort()
    cohort.require_workouts()
    rows, failures = [], list(cohort.failures)
    for workout, profile in predictor.follow(transformed(cohort, config.transforms, failures)):
        expected, name = profile.expect(workout), profile.model.settings.target
        measured = {"secs": np.arange(len(workout)), name: workout.channel(name)}
        columns = measured | expected_columns(expected, name)
        write_csv(out / "predictions" / f"{workout.workout_id}.csv", pd.DataFrame(columns), 2)
        rows.append(
            workout.identity()
            | {"channels": " ".join(expected.channels), "n_history": expected.n_history}
            | {"notes": UNSEEN_SPORT.format(workout.sport) if expected.unseen_sport else ""}
        )
    table = pd.DataFrame([*rows, *map(vars, failures)], columns=PREDICTED_COLUMNS)
    write_csv(out / "predicted.csv", table.astype({"n_history": "Int64"}))
    if not rows:
        raise HrlabError(f"the transforms left out every workout ({failures[-1].error})")
    done = quantity(len(rows), "workout")
    return f"Predicted {done}; {len(failures)} left out (predicted.csv): {out / 'predictions'}"


def predict_gestures(config: PredictConfig, out: Path) -> str:
    """Write predictions.csv, probabilities.csv and skipped.csv, and return a summary."""
    from hrlab.gestures import load_model  # these import torch
    from hrlab.pipeline.training.gestures import list_skipped

    model = load_model(str(config.model_dir))
    found = model.read(config.inputs(), config.read.cache_dir)
    with training_threads():
        table = model.predict(found.sequences)
    write_csv(out / "predictions.csv", table[["sequence_id", "gesture"]])
    write_csv(out / "probabilities.csv", table)
    predicted = f"{quantity(len(table), 'sequence')}, by the {model.decision} rule: {out / 'predictions.csv'}"
    return "\n".join([*list_skipped(found, out), predicted])


def _history(config: PredictConfig, predictor: "Predictor") -> tuple[Cohort, str | None]:
    """The earlier workouts of the athlete whose plan it is, and their name."""
    cohort = Cohort([])
    if config.has_inputs():
        cohort = config.cohort()
        cohort.require_workouts()
    at_hand = {entry.athlete for entry in cohort.entries}
    others = {name for each in predictor.models for name, _ in each.histories}
    if config.athletes:
        others |= {row.athlete for row in read_athletes(config.athletes, config.read)}
    names = sorted(at_hand or others)
    if (config.athlete not in at_hand | others) if config.athlete else len(names) > 1:
        listed = ", ".join(names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
        known = f"the athletes are {listed}" if names else "none is known"
        raise HrlabError(f"athlete= has to say whose plan it is; {known}")
    athlete = config.athlete or next(iter(names), None)
    return cohort.select(entry for entry in cohort.entries if entry.athlete == athlete), athlete


def predict_plan(config: PredictConfig, out: Path) -> "PlanForecast":
    """Write planned.csv and planned_steps.csv for the planned workout in `config.plan`."""
    from hrlab.prediction import load_predictor  # these import torch
    from hrlab.prediction.plans import likely_sport, read_plan

    plan = str(config.plan)
    sport = normalise_sport(config.sport or likely_sport(read_plan(plan)))
    predictor = load_predictor(config.model_dir)
    cohort, athlete = _history(config, predictor)
    planned = Workout(athlete=athlete or "", sport=sport, channels={}, paused=np.zeros(1, bool))
    if config.athletes:  # it is applied to anything that has an athlete, a sport and `meta`
        apply_athletes(Cohort([cast(Entry, planned)]), read_athletes(config.athletes, config.read))
    earlier = transformed(cohort.select(e for e in cohort.entries if e.sport == sport), config.transforms, [])
    forecast = predictor.plan(plan, earlier, sport=sport, athlete=athlete, **planned.meta)
    write_csv(out / "planned.csv", forecast.to_frame(), 3)
    write_csv(out / "planned_steps.csv", forecast.steps(), 3)
    return forecast
