"""How well a cleaned heart rate agrees with a reference. Counts are sums, so that workouts can be pooled."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hrlab.anomalies.findings import Cleaned, covered
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM
from hrlab.devices.agreement import SUMS, agreement, pair_sums

BAD_BPM, GOOD_BPM = 20.0, 10.0  # a second is bad over the first error, and good within the second
Z90 = 1.645  # a written value should be within so many `hr_sd` of the truth 90% of the time
RUNS_AND_RIDES = ("running", "cycling")
STAGES = ("before", "after")
AGREEMENT = {
    **dict.fromkeys(("bias", "lower_limit", "upper_limit", "mae"), "_bpm"),
    **{"mape": "_percent", "concordance": "", "bias_low": "_bpm", "bias_high": "_bpm"},
}  # the figures of `agreement` that are given for each stage, with their units
SUSPECT_BINS = (0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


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
        counts[f"{name}_covered_s"] = int((mask & (error <= Z90 * cleaned.hr_sd)).sum())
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
    by_athlete = (
        sums[[f"{name}_{stage}" for name in SUMS]].set_axis(list(SUMS), axis=1).groupby(athletes).sum()
    )
    figures = agreement(by_athlete)
    return {f"{name}_{stage}{unit}": figures[f"{name}{unit}"] for name, unit in AGREEMENT.items()}


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def measures(sums: pd.DataFrame, athletes: ArrayLike) -> dict[str, float]:
    """The figures of these workouts together. `sums` has a row for each, and `athletes` says whose it is.

    Shares are from 0 to 1, and NaN where there is nothing to count.
    """
    total = sums.sum()
    seconds = {"bad_s": total["bad_s"], "good_s": total["good_s"]}
    found = {
        "found": _share(total["found_s"], total["bad_s"]),
        "false_alarms": _share(total["false_alarm_s"], total["good_s"]),
    }
    harm = {"harm": _share(total["harmed_s"], total["good_s"])}
    if "n_before" not in sums:
        return seconds | found | harm
    row = {"paired_s": total["n_before"]} | seconds | found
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
    groups = [
        ({"scope": "all"}, rows),
        ({"scope": "runs and rides"}, rows[rows["sport"].isin(RUNS_AND_RIDES)]),
    ]
    for scope in ("athlete", "device") if "device" in rows and rows["device"].nunique() > 1 else ("athlete",):
        groups += [({"scope": scope, scope: name}, own) for name, own in rows.groupby(scope)]
    groups += [({"scope": "workout"} | row, rows.loc[[n]]) for n, row in rows[about].to_dict("index").items()]
    table = pd.DataFrame(
        {"scope": None}
        | dict.fromkeys(about)
        | label
        | {"n_workouts": len(own)}
        | measures(own.drop(columns=about), own["athlete"])
        for label, own in groups
        if len(own)
    )
    return table.astype({name: "Int64" for name in table if name.endswith("_s")})
