"""Clean many workouts, and write the tables and a CSV for each."""

import logging
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from hrlab.anomalies.detector import Detector
from hrlab.anomalies.findings import Cleaned, Finding
from hrlab.anomalies.fit_writer import repaired_fit
from hrlab.anomalies.signals import average
from hrlab.anomalies.thresholds import Thresholds
from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.workout import UNITS

FINDINGS, SUMMARY, CLEANED, FIT = "findings.csv", "cleaned.csv", "cleaned", "repaired_fit"
FINDING_COLUMNS = ("file", *(field.name for field in fields(Finding)), "workout_id", "athlete")
SUMMARY_COLUMNS = (
    *("file", "workout_id", "athlete", "sport", "start", "duration_s", "n_history", "n_findings", "kinds"),
    *("recorded_s", "changed_s", "filled_s", "power_changed_s", "severity"),
    *("mean_hr_raw", "mean_hr", "max_hr_raw", "max_hr", "notes", "error"),
)
COUNTS = ("duration_s", "n_history", "n_findings", "recorded_s", "changed_s", "filled_s", "power_changed_s")
DECIMALS = {"latitude": 7, "longitude": 7, "gradient": 4, "speed": 3}
FILLED_BPM, BPM_A_WATT = 2.0, 0.1  # what a filled second, and a watt of repair, add to a workout's severity
log = logging.getLogger(__name__)


class Follower(Protocol):
    """A `hrlab.prediction.Predictor`: it yields each workout with a profile that has `expect`."""

    def follow(self, workouts: Iterable[Workout]) -> Iterator[tuple[Workout, Any]]: ...


def findings_table(cases: Iterable[tuple[Workout, list[Finding]]]) -> pd.DataFrame:
    """The rows of findings.csv, for faults that were found or injected."""
    rows = [row for workout, findings in cases for row in _finding_rows(workout, findings)]
    return pd.DataFrame(rows, columns=list(FINDING_COLUMNS))


def _identity(workout: Workout | Entry) -> dict[str, Any]:
    return {name: getattr(workout, name) for name in ("file", "workout_id", "athlete", "sport", "start")}


def _finding_rows(workout: Workout, findings: list[Finding]) -> list[dict[str, Any]]:
    return [_identity(workout) | asdict(finding) for finding in findings]


def _summary(cleaned: Cleaned) -> dict[str, Any]:
    before, after = cleaned.raw.hr, cleaned.workout.hr
    filled = np.isnan(before) & np.isfinite(after)
    watts = np.abs(cleaned.workout.channel("power") - cleaned.raw.channel("power"))
    beats = np.nansum(np.abs(after - before)) + FILLED_BPM * filled.sum() + BPM_A_WATT * np.nansum(watts)
    return {
        "duration_s": len(before),
        "n_history": cleaned.expectation.n_history,
        "n_findings": len(cleaned.findings),
        "kinds": " ".join(dict.fromkeys(f"{f.channel}:{f.kind}" for f in cleaned.findings)),
        "recorded_s": np.isfinite(before).sum(),
        "changed_s": cleaned.changed().sum(),
        "filled_s": filled.sum(),
        "power_changed_s": cleaned.changed("power").sum(),
        "severity": beats / 60,
        "mean_hr_raw": average(before),
        "mean_hr": average(after),
        "max_hr_raw": np.fmax.reduce(before),
        "max_hr": np.fmax.reduce(after),
        "notes": "; ".join(cleaned.notes),
    }


def _write_cleaned(path: Path, cleaned: Cleaned) -> None:
    """By Arrow, which is ten times as fast as pandas. No cell holds a user's text."""
    raw, channels = cleaned.raw, cleaned.workout.channels
    columns = {"secs": np.arange(len(raw)), "hr": cleaned.workout.hr, "hr_raw": raw.hr}
    columns |= {"hr_expected": cleaned.expectation.hr, "hr_fault": cleaned.faults(), "hr_sd": cleaned.hr_sd}
    columns |= {name: channels[name] for name in UNITS if name in channels}
    if "power" in channels:
        columns |= {"power_raw": raw.channel("power"), "power_fault": cleaned.faults("power")}
    columns["paused"] = raw.paused.astype(np.int8)
    for name, values in columns.items():
        if values.dtype.kind == "f":
            columns[name] = values.astype(float).round(DECIMALS.get(name, 2))
    table = pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})
    with atomic(path) as temporary, temporary.open("wb") as file:
        file.write(f"{','.join(columns)}\n".encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


class _FitCopies:
    """Writes one repaired copy of each FIT file, which gathers the repairs of all its sessions."""

    def __init__(self, cohort: Cohort, folder: Path) -> None:
        self._cohort, self._folder = cohort, folder
        self._entries = {entry.workout_id: entry for entry in cohort.entries}
        self._written: dict[tuple[str, str], Path] = {}

    def write(self, cleaned: Cleaned) -> None:
        entry = self._entries[cleaned.raw.workout_id]
        key = entry.athlete, entry.file
        if not any(finding.repaired for finding in cleaned.findings):
            return
        data = self._written[key].read_bytes() if key in self._written else self._cohort.source_bytes(entry)
        try:
            repaired = repaired_fit(data, cleaned)
        except HrlabError as error:
            cleaned.notes.append(f"no repaired FIT: {error}")
            return
        if repaired != data:
            with atomic(self._written.setdefault(key, self._folder / f"{entry.workout_id}.fit")) as temporary:
                temporary.write_bytes(repaired)


def clean_workouts(
    workouts: Iterable[Workout], predictor: Follower, detector: Detector, thresholds: Thresholds | None = None
) -> Iterator[Cleaned]:
    """Each workout cleaned, in memory. Give them in a cohort's order."""
    for workout, profile in predictor.follow(workouts):
        yield detector.clean(workout, profile.expect, thresholds)


def clean_cohort(
    cohort: Cohort,
    predictor: Follower,
    detector: Detector,
    out: Path,
    *,
    thresholds: Thresholds | None = None,
    only: Collection[str] | None = None,
    write_fit: bool = False,
) -> pd.DataFrame:
    """Write findings.csv, cleaned/ and cleaned.csv, and return the last: a row for each workout or failure.

    With `only`, a set of workout ids, the other workouts serve as history alone.
    """
    rows, findings, fit_copies = [], [], _FitCopies(cohort, out / FIT)
    if only is not None:
        athletes = {entry.athlete for entry in cohort.entries if entry.workout_id in only}
        cohort = cohort.select(entry for entry in cohort.entries if entry.athlete in athletes)
    for workout, profile in track(predictor.follow(cohort), "Cleaning", len(cohort)):
        if only is not None and workout.workout_id not in only:
            continue
        try:
            cleaned = detector.clean(workout, profile.expect, thresholds)
        except Exception as error:  # one odd workout must not stop the rest
            log.debug("%s could not be cleaned", workout.file, exc_info=True)
            rows.append(_identity(workout) | {"error": f"could not be cleaned: {error!r}"})
            continue
        _write_cleaned(out / CLEANED / f"{workout.workout_id}.csv", cleaned)
        if write_fit:
            fit_copies.write(cleaned)
        rows.append(_identity(workout) | _summary(cleaned))
        findings += _finding_rows(workout, cleaned.findings)
    table = pd.DataFrame(rows + [vars(failure) for failure in cohort.failures], columns=list(SUMMARY_COLUMNS))
    table = table.astype(dict.fromkeys(COUNTS, "Int64"))
    write_csv(out / FINDINGS, pd.DataFrame(findings, columns=list(FINDING_COLUMNS)), 3)
    write_csv(out / SUMMARY, table, 2)
    return table
