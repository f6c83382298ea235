"""The training inside `hrlab run`: on what is sound, and not again while the last model still fits the data."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Finding
from hrlab.batch import PROGRESS, Resume, for_each_athlete, stamp
from hrlab.commands import train
from hrlab.outputs import write_csv, write_json
from hrlab.qc import Checker
from hrlab.qc.batch import check_athlete
from hrlab.qc.faults import FaultSource
from hrlab.workouts import Cohort, Workout

if TYPE_CHECKING:
    from hrlab.commands.run import Config

FORMAT_VERSION = 1
TRAINED = f"{PROGRESS}/trained.json"
FAULT_COLUMNS = ("workout_id", "channel", "kind", "start_s", "end_s")
TRAINING_KEYS = ("seed", "solver", "data", "transforms", "model", "trainer")


def _row(workout_id: str, finding: Finding) -> tuple[Any, ...]:
    return workout_id, *(getattr(finding, name) for name in FAULT_COLUMNS[1:])


def _unsound(checker: Checker, faults: FaultSource, own: Cohort) -> dict[str, Any]:
    """An athlete's excluded workouts with their reasons, and the findings in the others."""
    excluded, rows = {}, []
    for result in (result for part in check_athlete(own, checker, faults) for result in part):
        workout_id = result.raw.records.workout_id
        if result.decision == "EXCLUDE":
            excluded[workout_id] = f"quality control: {result.reason}"
        else:
            rows += [_row(workout_id, finding) for finding in result.faults or ()]
    return {"excluded": excluded, "faults": rows}


def _masked(faults: Mapping[str, list[tuple[str, int, int]]], workout: Workout) -> Workout:
    channels: dict[str, np.ndarray] = {}
    for name, start_s, end_s in faults.get(workout.workout_id, ()):
        channels.setdefault(name, workout.channel(name).copy())[start_s:end_s] = np.nan
    if "power" in channels:
        channels["power"][workout.paused] = 0
    return workout.with_channels(**channels)


def _train(cohort: Cohort, checker: Checker, faults: FaultSource, config: "Config", out: Path) -> None:
    from hrlab.commands import heart_rate  # imports torch

    resume = Resume(out, "training_faults", stamp(checker.stamp, faults.stamp), faults.athlete_stamp)
    workers = config.workers if checker.reviewer.stateless else 1
    work = partial(_unsound, checker, faults)
    excluded: dict[str, str] = {}
    rows = []
    for athlete in for_each_athlete(cohort, work, "Finding faults", workers, resume):
        excluded |= athlete["excluded"]
        rows += athlete["faults"]
    write_csv(out / "training_faults.csv", pd.DataFrame(rows, columns=list(FAULT_COLUMNS)))
    spans: dict[str, list[tuple[str, int, int]]] = {}
    for workout_id, channel, _, start_s, end_s in rows:
        spans.setdefault(workout_id, []).append((channel, start_s, end_s))
    mask = partial(_masked, spans)
    fit = partial(heart_rate.step, cohort, excluded=excluded, mask=mask, workers=config.workers)
    train.fit_job(fit, config, out)


def _changed_share(out: Path, settings: str, workouts: set[str]) -> float:
    """How much of the cohort is new, changed or gone since the model in `out` was trained. All, without one."""
    with suppress(OSError, ValueError, KeyError):
        stored = json.loads((out / TRAINED).read_text(encoding="utf-8"))
        same = FORMAT_VERSION, settings, stamp(out / "model", out / "metrics.json")
        if (stored["format_version"], stored["settings"], stored["model"]) == same:
            earlier = set(stored["workouts"])
            return max(len(workouts - earlier), len(earlier - workouts)) / len(workouts)
    return float("inf")


def step(
    cohort: Cohort, checker: Checker, faults: FaultSource, config: "Config", out: Path
) -> dict[str, Any]:
    """Leave a model in `out` that never saw an excluded workout or a faulty second, and return its metrics."""
    keys = {name: value for name, value in asdict(config).items() if name in TRAINING_KEYS}
    settings = stamp(keys, checker.rules.entries, config.reviewer, faults.stamp)
    workouts = {
        stamp(
            entry.athlete,
            entry.sport,
            entry.start,
            entry.fingerprint,
            faults.athlete_stamp(cohort.select([entry])),
        )
        for entry in cohort.entries
    }
    share = _changed_share(out, settings, workouts)
    if share <= config.retrain_share:
        since = (
            f"; {share:.0%} of the workouts have changed since (retrain_share=0 trains again)"
            if share
            else ""
        )
        print(f"Keeping the model that was trained here before{since}")
    else:
        _train(cohort, checker, faults, config, out)
        trained = {"settings": settings, "model": stamp(out / "model", out / "metrics.json")}
        write_json(out / TRAINED, {"format_version": FORMAT_VERSION, "workouts": sorted(workouts)} | trained)
    return json.loads((out / "metrics.json").read_text(encoding="utf-8"))
