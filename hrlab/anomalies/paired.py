"""Score a detector on real recordings, by a second sensor or by what a person decided.

Counts are sums, so that workouts can be pooled.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hrlab.anomalies.engine import Engine
from hrlab.anomalies.findings import Cleaned, covered
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM
from hrlab.devices.agreement import SUMS, agreement, pair_sums
from hrlab.devices.pairing import REFERENCE_NAME, Pairs
from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, Workout

LABEL_COLUMNS = ("workout_id", "start_s", "end_s", "faulty")
ANSWERS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}
ABOUT = ["athlete", "file", "workout_id", "sport"]
BAD_BPM, GOOD_BPM = 20.0, 10.0  # a second is bad over the first error, and good within the second
COVERED_SDS = 1.645  # a written value should be within so many `hr_sd` of the truth 90% of the time
STAGES = ("before", "after")
AGREEMENT = {
    **dict.fromkeys(("bias", "lower_limit", "upper_limit", "mae"), "_bpm"),
    **{"mape": "_percent", "concordance": "", "bias_low": "_bpm", "bias_high": "_bpm"},
}  # the figures of `agreement` that are given for each stage, with their units
SUSPECT_BINS = (0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


class Labels:
    """The spans that a person called faulty or sound, from a table such as `hrlab review` exports."""

    def __init__(self, path: str | Path) -> None:
        try:
            table = read_csv(Path(path).expanduser(), ("file", "workout_id", "athlete", "start", "faulty"))
        except (OSError, ValueError) as error:
            raise HrlabError(f"the labels in {path} cannot be read: {error}") from error
        if missing := [name for name in LABEL_COLUMNS if name not in table]:
            raise HrlabError(f"{path} lacks the column {missing[0]}; export labels with `hrlab review`")
        table = table[table["channel"] == "hr"] if "channel" in table else table
        values = {name: pd.to_numeric(table[name], errors="coerce") for name in ("start_s", "end_s")}
        values["faulty"] = table["faulty"].str.strip().str.lower().map(ANSWERS)
        for name, column in values.items():
            if (wrong := ~(column >= 0)).any():
                row = wrong.idxmax()
                raise HrlabError(f"{path}, line {row + 2}: {name} cannot be {table[name][row]!r}")
        starts = pd.to_datetime(table.get("start", pd.NaT), utc=True, errors="coerce", format="ISO8601")
        self._table = table.assign(**values, start=starts, athlete=table.get("athlete", ""))

    def rows(self, workout: Workout | Entry) -> pd.DataFrame:
        """A workout's labels: by its id, or by its athlete and start, which outlast a renamed file."""
        table = self._table
        same_start = (table["athlete"] == workout.athlete) & (table["start"] == workout.start)
        return table[(table["workout_id"] == workout.workout_id) | same_start]

    def of(self, workout: Workout) -> np.ndarray | None:
        """(T,) 1 where it is faulty, 0 where it is sound, NaN where nobody decided; None without any label."""
        rows, labels = self.rows(workout), np.full(len(workout), np.nan)
        for row in rows.sort_values("faulty").itertuples():
            labels[int(row.start_s) : int(row.end_s)] = row.faulty
        return labels if len(rows) else None


def gross_error(reading: np.ndarray, reference: np.ndarray) -> float:
    """The sum of the errors that are over GOOD_BPM."""
    error = np.abs(reading - reference)
    return float(error[error > GOOD_BPM].sum())


def _counts(cleaned: Cleaned, bad: np.ndarray, good: np.ndarray, spoiled: np.ndarray) -> dict[str, float]:
    inside = covered(cleaned.findings, len(bad))
    masks = {"bad_s": bad, "good_s": good, "found_s": bad & inside, "false_alarm_s": good & inside}
    return {name: int(mask.sum()) for name, mask in (masks | {"harmed_s": good & spoiled}).items()}


def _coverage(cleaned: Cleaned, reference: np.ndarray) -> dict[str, int]:
    """The written values that have a reference, and those whose interval holds it. Repairs and fills are apart."""
    error = np.abs(cleaned.workout.hr - reference)
    written = {"repaired": cleaned.changed(), "filled": np.isnan(cleaned.raw.hr)}
    counts = {}
    for name, mask in written.items():
        counts[f"{name}_s"] = int((mask & np.isfinite(error)).sum())
        counts[f"{name}_covered_s"] = int((mask & (error <= COVERED_SDS * cleaned.hr_sd)).sum())
    return counts


def against_reference(cleaned: Cleaned, reference: np.ndarray) -> dict[str, float]:
    """Sums over the seconds in which both sensors have a reading. An emptied second keeps its error."""
    raw, new, reference = (x.astype(float) for x in (cleaned.raw.hr, cleaned.workout.hr, reference))
    error = np.abs(raw - reference)
    sums = _counts(cleaned, error > BAD_BPM, error <= GOOD_BPM, ~(np.abs(new - reference) <= GOOD_BPM))
    sums |= _coverage(cleaned, reference)
    for stage, reading in zip(STAGES, (raw, np.where(np.isnan(new + raw), raw, new)), strict=True):
        own = pair_sums(reading, reference) | {"gross": gross_error(reading, reference)}
        sums |= {f"{name}_{stage}": value for name, value in own.items()}
    return sums


def against_labels(cleaned: Cleaned, labels: np.ndarray) -> dict[str, float]:
    """The counts that need no true value. A sound second is harmed if it is moved by over 10 bpm, or emptied."""
    recorded, moved = np.isfinite(cleaned.raw.hr), np.abs(cleaned.workout.hr - cleaned.raw.hr)
    return _counts(cleaned, recorded & (labels == 1), recorded & (labels == 0), ~(moved <= GOOD_BPM))


def reliability(cleaned: Cleaned, reference: np.ndarray) -> np.ndarray:
    """(3, bins) of `hr_suspect`: the seconds, their summed probability, and how many were that wrong."""
    error = np.abs(cleaned.raw.hr - reference)
    suspect = np.full(len(error), np.nan) if cleaned.suspect is None else cleaned.suspect.astype(float)
    both = np.isfinite(error + suspect)
    weights = (np.ones(len(error)), suspect, error > SUSPECT_BPM)
    return np.array([np.histogram(suspect[both], SUSPECT_BINS, weights=w[both] * 1.0)[0] for w in weights])


def _agreement(sums: pd.DataFrame, athletes: ArrayLike, stage: str) -> dict[str, float]:
    own = sums[[f"{name}_{stage}" for name in SUMS]].set_axis(list(SUMS), axis=1)
    figures = agreement(own.groupby(athletes).sum())
    return {f"{name}_{stage}{unit}": figures[f"{name}{unit}"] for name, unit in AGREEMENT.items()}


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def measures(sums: pd.DataFrame, athletes: ArrayLike) -> dict[str, float]:
    """The figures of these workouts together. `sums` has a row for each, and `athletes` says whose it is.

    Shares are from 0 to 1, and NaN where there is nothing to count.
    """
    total = sums.sum()
    found = {"bad_s": total["bad_s"], "good_s": total["good_s"]}
    found["found"] = _share(total["found_s"], total["bad_s"])
    found["false_alarms"] = _share(total["false_alarm_s"], total["good_s"])
    harm = {"harm": _share(total["harmed_s"], total["good_s"])}
    if "n_before" not in sums:
        return found | harm
    row = {"paired_s": total["n_before"]} | found
    row |= {"removed": 1 - _share(total["gross_after"], total["gross_before"])} | harm
    for stage in STAGES:
        row |= _agreement(sums, np.asarray(athletes), stage)
    repairs, fills = total["repaired_covered_s"], total["filled_covered_s"]
    return row | {
        "repaired_s": total["repaired_s"],
        "filled_s": total["filled_s"],
        "covered": _share(repairs + fills, total["repaired_s"] + total["filled_s"]),
        "covered_repairs": _share(repairs, total["repaired_s"]),
        "covered_fills": _share(fills, total["filled_s"]),
    }


def pooled(rows: pd.DataFrame, about: list[str]) -> pd.DataFrame:
    """The measures for everything, for runs and rides, and for each athlete, device (if several) and workout.

    `rows` has a row of sums for each workout, with the columns `about` it.
    """
    runs_and_rides = rows[rows["sport"].isin(["running", "cycling"])]
    groups = [({"scope": "all"}, rows), ({"scope": "runs and rides"}, runs_and_rides)]
    for scope in ("athlete", "device") if "device" in rows and rows["device"].nunique() > 1 else ("athlete",):
        groups += [({"scope": scope, scope: name}, own) for name, own in rows.groupby(scope)]
    groups += [({"scope": "workout"} | row, rows.loc[[n]]) for n, row in rows[about].to_dict("index").items()]
    blank, sums = dict.fromkeys(["scope", *about]), rows.columns.drop(about)
    table = pd.DataFrame(
        blank | label | {"n_workouts": len(own)} | measures(own[sums], own["athlete"])
        for label, own in groups
        if len(own)
    )
    return table.astype({name: "Int64" for name in table if name.endswith("_s")})


@dataclass
class PairedScores:
    """The scores against a second sensor."""

    table: pd.DataFrame  # paired.csv
    # for each range of `hr_suspect`: the seconds, their mean probability, and the share that was wrong
    reliability: pd.DataFrame
    worst: list[tuple[Cleaned, np.ndarray]]  # the workouts with the most error, each with its reference


def _about(cleaned: Cleaned) -> dict[str, str]:
    if cleaned.error:
        raise HrlabError(f"{cleaned.raw.file} {cleaned.error}")
    return {name: getattr(cleaned.raw, name) for name in ABOUT}


def score_pairs(
    cohort: Cohort, engine: Engine, reference: str = REFERENCE_NAME, keep: int = 0
) -> PairedScores | None:
    """Score `engine` wherever there is a second sensor, if anywhere. `keep` workouts are kept for plotting."""
    pairs, rows, bins = Pairs(cohort, reference), [], np.zeros((3, len(SUSPECT_BINS) - 1))
    worst: list[tuple[float, Cleaned, np.ndarray]] = []
    ids = pairs.ids()
    for cleaned in track(engine.clean(pairs, ids) if ids else (), "Scoring pairs", len(ids)):
        if second := pairs.references.pop(cleaned.raw.workout_id, None):
            sums = against_reference(cleaned, second.hr)
            about = {"reference": second.source, "shift_s": second.shift_s, "device": second.device}
            rows.append(_about(cleaned) | about | sums)
            bins += reliability(cleaned, second.hr)
            worst.append((max(sums["gross_before"], sums["gross_after"]), cleaned, second.hr))
            worst = sorted(worst, key=lambda case: -case[0])[:keep]
    if not rows:
        return None
    seconds = pd.Series(bins[0]).astype(int)
    ranges = pd.DataFrame({"suspect_from": SUSPECT_BINS[:-1], "suspect_to": SUSPECT_BINS[1:]})
    ranges = ranges.assign(seconds=seconds, predicted=bins[1] / seconds, observed=bins[2] / seconds)
    table = pooled(pd.DataFrame(rows), [*ABOUT, *about])
    return PairedScores(table, ranges[seconds > 0], [case[1:] for case in worst])


def score_labels(cohort: Cohort, engine: Engine, labels: Labels) -> pd.DataFrame:
    """Found, false alarms and harm over the seconds that a person decided on."""
    ids = {entry.workout_id for entry in cohort.entries if len(labels.rows(entry))}
    rows = [
        _about(cleaned) | against_labels(cleaned, decided)
        for cleaned in track(engine.clean(cohort, ids), "Scoring labels", len(ids))
        if (decided := labels.of(cleaned.raw)) is not None
    ]
    if not rows:
        raise HrlabError(
            "no label is about the heart rate of these workouts; give the folder that was reviewed"
        )
    return pooled(pd.DataFrame(rows), ABOUT)
