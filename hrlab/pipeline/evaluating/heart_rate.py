"""Score a heart-rate model: each workout is predicted from its effort and the athlete's earlier workouts."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.pipeline.evaluating.job import EvaluateConfig, EvaluateResult, left_out_table, with_interval
from hrlab.pipeline.evaluating.provenance import Provenance
from hrlab.pipeline.transforming import transformed
from hrlab.prediction import Predictor, load_predictor
from hrlab.prediction.metrics import score, summarise
from hrlab.prediction.module import MIN_TARGET_S
from hrlab.prediction.predictor import PRETRAINED_FOR, STAND_IN, Trained
from hrlab.prediction.scoring import SHOWN_WORKOUTS
from hrlab.prediction.signals import has_channel, target_signal
from hrlab.statistics import error_interval
from hrlab.wording import quantity
from hrlab.workouts import Cohort, Failure, Workout

TRACE_STEP_S = 5  # as in training, so that `hrlab compare` can overlay the two


class _OneFolder(Predictor):
    """Never hands a sport to a pretrained model, whose errors would then be credited to this one."""

    def for_sport(self, sport: str) -> Trained:
        chosen = super().for_sport(sport)
        return chosen if any(chosen is own for own in self.models) else self.trained or chosen


def _why_unusable(workout: Workout, predictor: Predictor, cohort_ids: set[str]) -> str | None:
    settings = predictor.for_sport(workout.sport).model.settings
    if (original := workout.meta.get("duplicate_of")) in cohort_ids:
        return f"a copy of {original}"
    if not any(has_channel(workout, name) for name in settings.channels):
        return f"none of the model's channels ({', '.join(settings.channels)})"
    if np.isfinite(target_signal(workout, settings.target)).sum() < MIN_TARGET_S:
        return f"too little {settings.target}"
    return None


def _usable(
    cohort: Cohort, config: EvaluateConfig, predictor: Predictor, failures: list[Failure]
) -> Iterator[Workout]:
    """The workouts that training would take. The others are added to `failures`."""
    ids = {entry.workout_id for entry in cohort.entries}
    for workout in transformed(cohort, config.transforms, failures):
        if reason := _why_unusable(workout, predictor, ids):
            failures.append(Failure(workout.file, workout.athlete, reason, workout.workout_id))
        else:
            yield workout


def _summary(table: pd.DataFrame, seed: int) -> dict[str, Any]:
    """The figures of training, with the 95% interval of the median error over athletes."""
    low, high = error_interval(np.median, table["mae"], table["athlete"], seed)
    return summarise(table) | {"n_athletes": table["athlete"].nunique(), "mae_low": low, "mae_high": high}


def _line(name: str, row: dict[str, Any]) -> str:
    mae = with_interval(row["mae_median"], row["mae_low"], row["mae_high"], 2)
    return (
        f"  {name:<20} {quantity(row['n_workouts'], 'workout'):>15}, median MAE {mae}, "
        f"Spearman {row['spearman_median']:.3f}, 90% interval covers {row['coverage_90']:.0%}"
    )


def _athletes(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("athlete", as_index=False).agg(
        in_training=("athlete_in_training", "max"),
        n_workouts=("mae", "size"),
        mae_median=("mae", "median"),
        spearman_median=("spearman", "median"),
    )


def evaluate(config: EvaluateConfig, source: Any = None) -> EvaluateResult:
    """Every scored workout counts as `test`, so that `hrlab compare` can set it beside a training run."""
    predictor = _OneFolder(**vars(load_predictor(config.model_dir)))
    everything = config.cohort(source)
    cohort, scored = config.data.select(everything)
    rows, traces, failures, seconds = [], [], list(cohort.failures), 0.0
    for workout, profile in predictor.follow(_usable(cohort, config, predictor, failures)):
        if workout.workout_id not in scored:
            continue
        model, example, started = profile.model, profile.example(workout), time.perf_counter()
        expected = profile.expect(
            workout, replace(example, history=example.history[: config.data.test_history])
        )
        seconds += time.perf_counter() - started
        measured = target_signal(workout, model.settings.target)
        rows.append(
            {name: getattr(workout, name) for name in ("file", "workout_id", "athlete", "sport")}
            | {"elapsed_s": len(workout), "split": "test", **score(measured, expected.hr, expected.sd)}
            | {"n_history": expected.n_history, "unseen_sport": expected.unseen_sport}
        )
        trace = {"secs": np.arange(len(workout)), "hr": measured, "hr_expected": expected.hr.round(1)}
        traces.append({name: values[::TRACE_STEP_S].copy() for name, values in trace.items()})
    if not rows:
        raise HrlabError(f"no workout can be scored ({failures[-1].file}: {failures[-1].error})")
    table = pd.DataFrame(rows)
    pretrained = table["sport"].map(PRETRAINED_FOR).fillna(STAND_IN)
    table = table.join(Provenance.of(config.model_dir).flags(table, everything, pretrained))
    summaries = {"test": _summary(table, config.seed)}
    lines = [f"Scores of {config.model_dir or 'the pretrained models'}:", _line("all", summaries["test"])]
    if table["athlete_in_training"].nunique() == 2:
        for was_seen, own in table.groupby("athlete_in_training"):
            name = "seen_athletes" if was_seen else "unseen_athletes"
            summaries[name] = _summary(own, config.seed)
            lines.append(_line(name.replace("_", " "), summaries[name]))
    if unseen := sorted(set(table["sport"][table["unseen_sport"]])):
        lines.append(f"The model never saw these sports: {', '.join(unseen)}.")
    shown = range(0, len(table), -(-len(table) // SHOWN_WORKOUTS))
    metrics = {"model": model.class_name(), "channels": model.settings.channels, **summaries}
    return EvaluateResult(
        "heart_rate",
        metrics | {"epochs": 0, "train_s": 0.0, "inference_ms": 1000 * seconds / len(table)},
        table,
        _athletes(table),
        left_out_table(failures),
        lines,
        {
            "traces": pd.concat(
                pd.DataFrame({"workout_id": table["workout_id"][n]} | traces[n]) for n in shown
            )
        },
    )
