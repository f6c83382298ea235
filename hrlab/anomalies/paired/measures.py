"""How well a cleaned heart rate agrees with a reference. Counts are sums, so that workouts can be pooled."""

import numpy as np
import pandas as pd

from hrlab.anomalies.findings import Cleaned, covered
from hrlab.anomalies.regimes.judgement import SUSPECT_BPM

BAD_BPM, GOOD_BPM = 20.0, 10.0  # a second is bad over the first error, and good within the second
Z95 = 1.96  # limits of agreement hold 95% of the differences
Z90 = 1.645  # a written value should be within so many `hr_sd` of the truth 90% of the time
RUNS_AND_RIDES = ("running", "cycling")
STAGES = ("before", "after")
SUSPECT_BINS = (0.0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


def _moments(reading: np.ndarray, reference: np.ndarray, stage: str) -> dict[str, float]:
    error = reading - reference
    sums = {
        "error": error,
        "squared": error**2,
        "absolute": np.abs(error),
        "relative": np.abs(error) / reference,
        "gross": np.abs(error) * (np.abs(error) > GOOD_BPM),
        "x": reading,
        "xx": reading**2,
    }
    return {f"{name}_{stage}": float(values.sum()) for name, values in sums.items()}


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
    both, error = np.isfinite(raw + reference), np.abs(raw - reference)
    sums = _counts(cleaned, error > BAD_BPM, error <= GOOD_BPM, ~(np.abs(new - reference) <= GOOD_BPM))
    sums |= {"paired_s": int(both.sum()), "y": reference[both].sum(), "yy": (reference[both] ** 2).sum()}
    sums |= _coverage(cleaned, reference)
    for stage, reading in zip(STAGES, (raw, np.where(np.isnan(new), raw, new)), strict=True):
        sums |= _moments(reading[both], reference[both], stage)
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


def measures(sums: pd.DataFrame) -> pd.DataFrame:
    """The figures of each row of sums. Shares are from 0 to 1, and NaN where there is nothing to count."""
    table = sums[["bad_s", "good_s"]].assign(
        found=sums["found_s"] / sums["bad_s"],
        false_alarms=sums["false_alarm_s"] / sums["good_s"],
        harm=sums["harmed_s"] / sums["good_s"],
    )
    if "paired_s" not in sums:
        return table
    n = sums["paired_s"]
    table.insert(0, "paired_s", n)
    table.insert(5, "removed", 1 - sums["gross_after"] / sums["gross_before"].where(sums["gross_before"] > 0))
    for stage in STAGES:
        bias, square = sums[f"error_{stage}"] / n, sums[f"squared_{stage}"] / n
        sd = np.sqrt((square - bias**2).clip(lower=0))
        spread = (sums[f"xx_{stage}"] + sums["yy"]) / n - 2 * sums[f"x_{stage}"] * sums["y"] / n**2
        table[f"bias_{stage}_bpm"] = bias
        table[f"lower_limit_{stage}_bpm"], table[f"upper_limit_{stage}_bpm"] = (
            bias - Z95 * sd,
            bias + Z95 * sd,
        )
        table[f"mae_{stage}_bpm"] = sums[f"absolute_{stage}"] / n
        table[f"mape_{stage}_percent"] = 100 * sums[f"relative_{stage}"] / n
        table[f"concordance_{stage}"] = 1 - square / spread  # Lin's coefficient
    repaired, filled = sums["repaired_covered_s"], sums["filled_covered_s"]
    return table.assign(
        repaired_s=sums["repaired_s"],
        filled_s=sums["filled_s"],
        covered=(repaired + filled) / (sums["repaired_s"] + sums["filled_s"]),
        covered_repairs=repaired / sums["repaired_s"],
        covered_fills=filled / sums["filled_s"],
    )


def pooled(rows: pd.DataFrame, about: list[str]) -> pd.DataFrame:
    """The measures for everything, for runs and rides, for each athlete and for each workout.

    `rows` has a row of sums for each workout, with the columns `about` it.
    """
    sums = rows.drop(columns=about)
    groups = [
        ({"scope": "all"}, sums),
        ({"scope": "runs and rides"}, sums[rows["sport"].isin(RUNS_AND_RIDES)]),
    ]
    groups += [({"scope": "athlete", "athlete": name}, own) for name, own in sums.groupby(rows["athlete"])]
    totals = [label | {"n_workouts": len(own)} | own.sum().to_dict() for label, own in groups if len(own)]
    table = pd.concat([pd.DataFrame(totals), rows.assign(scope="workout", n_workouts=1)], ignore_index=True)
    table = pd.concat([table[["scope", *about, "n_workouts"]], measures(table)], axis=1)
    return table.astype({name: "Int64" for name in table if name.endswith("_s")})
