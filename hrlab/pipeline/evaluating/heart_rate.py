"""Score a heart-rate model: each workout is predicted from its effort and the athlete's earlier workouts."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.pipeline.evaluating.job import EvaluateConfig, EvaluateResult
from hrlab.pipeline.evaluating.provenance import Provenance
from hrlab.pipeline.transforming import transformed
from hrlab.prediction import Predictor, load_predictor
from hrlab.prediction.metrics import score, summarise
from hrlab.prediction.module import MIN_TARGET_S
from hrlab.prediction.predictor import PRETRAINED_FOR, Trained
from hrlab.prediction.signals import has_channel, target_signal
from hrlab.statistics import interval, resampled
from hrlab.workouts import Cohort, Failure, Workout

SHOWN_WORKOUTS, TRACE_STEP_S = 6, 5  # as in training, so that `hrlab compare` can overlay the two


class _OneModel(Predictor):
    """Never hands a sport to a pretrained model, whose errors would then be credited to this one."""

    def for_sport(self, sport: str) -> Trained:
        return self.trained or super().for_sport(sport)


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


def _with_provenance(table: pd.DataFrame, cohort: Cohort, model_dir: str | None) -> pd.DataFrame:
    if model_dir:
        return table.join(Provenance.of(model_dir).flags(table, cohort))
    answering = table["sport"].map(lambda sport: PRETRAINED_FOR.get(sport, "cycling"))
    flags = (Provenance(pretrained=[str(name)]).flags(own, cohort) for name, own in table.groupby(answering))
    return table.join(pd.concat(flags))


def _summary(table: pd.DataFrame) -> dict[str, Any]:
    """The figures of training, with the 95% interval of the median error over athletes."""
    summary, n_athletes = summarise(table), table["athlete"].nunique()
    draws = resampled(np.median, table["mae"].to_numpy(), table["athlete"])
    low, high = interval(summary["mae_median"], draws, n_athletes, (0, np.inf))
    return summary | {"n_athletes": n_athletes, "mae_low": low, "mae_high": high}


def _line(name: str, row: dict[str, Any]) -> str:
    spread = f" ({row['mae_low']:.2f} to {row['mae_high']:.2f})" if row["n_athletes"] > 1 else ""
    return (
        f"  {name:<20} {row['n_workouts']:>6} workouts, median MAE {row['mae_median']:.2f}{spread}, "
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
    predictor = _OneModel(load_predictor(config.model_dir).trained)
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
    table = _with_provenance(pd.DataFrame(rows), everything, config.model_dir)
    summaries = {"test": _summary(table)}
    lines = [f"Scores of {config.model_dir or 'the pretrained models'}:", _line("all", summaries["test"])]
    if table["athlete_in_training"].nunique() == 2:
        for was_seen, own in table.groupby("athlete_in_training"):
            name = "seen_athletes" if was_seen else "unseen_athletes"
            summaries[name] = _summary(own)
            lines.append(_line(name.replace("_", " "), summaries[name]))
    if unseen := sorted(set(table["sport"][table["unseen_sport"]])):
        lines.append(f"The model never saw these sports: {', '.join(unseen)}.")
    shown = range(0, len(table), -(-len(table) // SHOWN_WORKOUTS))
    metrics = {"model": model.class_name(), "channels": model.settings.channels, **summaries}
    left_out = pd.DataFrame(map(vars, failures), columns=["file", "workout_id", "athlete", "error"])
    return EvaluateResult(
        "heart_rate",
        metrics | {"epochs": 0, "train_s": 0.0, "inference_ms": 1000 * seconds / len(table)},
        table,
        _athletes(table),
        left_out.rename(columns={"error": "reason"}),
        lines,
        {
            "traces": pd.concat(
                pd.DataFrame({"workout_id": table["workout_id"][n]} | traces[n]) for n in shown
            )
        },
    )
