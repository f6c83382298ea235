"""Cleaning against a second sensor, person by person, beside a ten-line rule on the same network.

Usage: python experiments/fault_real.py [DATA] [WEIGHTS]

Each set is scored as it is, and with the history, the effort or the sport hidden from the detector. A set's figure is
the mean over its people, and `pooled` counts seconds. Strap rides and maximal tests are taken to be sound.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned, Engine, Finding, RegimeDetector
from hrlab.anomalies.paired import SUSPECT_BINS, against_reference, measures, reliability
from hrlab.anomalies.repair import bridge
from hrlab.devices.pairing import Pairs
from hrlab.prediction import load_predictor
from hrlab.workouts import Workout, read_cohort
from hrlab.workouts.signals import spans

FIGURES = ["found", "false_alarms", "removed", "harm", "covered_repairs", "covered_fills"]
HIDDEN = [(), ("history",), ("effort",), ("history", "effort"), ("history", "effort", "sport")]


class TenLineRule(RegimeDetector):
    """The baseline: each run of likely fault is a finding, and is replaced if it is clear and has both grounds."""

    def examine(self, workout, expect, thresholds):
        expectation = expect(workout)
        judgement = self._judge(workout, expectation)
        mean, sd = bridge(np.where(judgement.faulty >= 0.5, np.nan, workout.hr), expectation)
        hr, findings = workout.hr.copy(), []
        for start, end in spans((judgement.faulty >= 0.5) & np.isfinite(hr)).tolist():
            own = slice(start, end)
            is_clear = (
                judgement.suspect[own].mean() >= 0.5 and np.abs(hr - mean)[own].mean() >= sd[own].mean()
            )
            repaired = bool(is_clear and expectation.follows_effort and expectation.n_history)
            hr[own] = mean[own] if repaired else hr[own]
            findings.append(Finding("hr", "suspect", start, end, repaired=repaired))
        return Cleaned(
            workout, workout.with_channels(hr=hr), expectation, findings, sd, [], judgement.suspect
        )


def recordings(data: Path) -> Iterator[tuple[Workout, np.ndarray, str]]:
    """Each workout as a detector may see it, with its true heart rate and the name of its set."""
    benchmark = set(pd.read_csv(data / "paired-index.csv").query("benchmark")["file"])
    for folder in (data / "paired", data / "paired-lab", data.parent / "cases/rough-locks"):
        pairs = Pairs(read_cohort([folder]))
        for workout in pairs:
            own = {
                "paired": "benchmark" if workout.file in benchmark else "gym",
                "paired-lab": workout.file.split("-")[0],
            }
            yield workout, pairs.references[workout.workout_id].hr, own.get(folder.name, folder.name)
    rides, cycling = (
        set(pd.read_csv(data / "cycling-split.csv").query("split == 'val'")["file"]),
        read_cohort([data / "cycling"]),
    )
    yield from (
        (w, w.hr, "strap rides") for w in cycling.select(e for e in cycling.entries if e.file in rides)
    )
    yield from ((w, w.hr, "maximal tests") for w in read_cohort([data / "recovery"]))


def hiding(workout: Workout, hidden: tuple[str, ...]) -> Workout:
    workout = workout.without(*workout.channels.keys() - {"hr"}) if "effort" in hidden else workout
    return replace(workout, sport="sailing") if "sport" in hidden else workout


def scored(
    detector: RegimeDetector, known: list, hidden: tuple[str, ...]
) -> Iterator[tuple[Cleaned, np.ndarray, str, str]]:
    """Each of `known`, cleaned, with its true heart rate, its set and its person."""
    engine = Engine(load_predictor(), detector).limited(0 if "history" in hidden else None)
    results = engine.clean([hiding(workout, hidden) for workout, _, _ in known])
    for cleaned, (workout, true, name) in zip(results, known, strict=True):
        if cleaned.error:
            raise RuntimeError(f"{workout.file} {cleaned.error}")
        yield cleaned, true, name, re.sub("-(e4|watch)$", "", workout.athlete)


def by_person(results: list) -> pd.DataFrame:
    """The figures in percent for each set and person, with each set's `mean` over people and its `pooled` seconds."""
    sums = pd.DataFrame(against_reference(cleaned, true) for cleaned, true, _, _ in results)
    sums.index = pd.MultiIndex.from_tuples([result[2:] for result in results], names=["set", "person"])
    tables = {}
    for name, own in sums.groupby("set", sort=False):
        groups = [*own.groupby("person"), ("pooled", own)]
        table = pd.DataFrame({person: measures(rows, [0] * len(rows)) for person, rows in groups}).T[FIGURES]
        table.loc["mean"] = table.drop("pooled").mean()
        tables[name] = 100 * table.astype(float)
    return pd.concat(tables, names=["set", "person"])


def calibration(results: list) -> pd.DataFrame:
    """How often the reading is over 15 bpm wrong in each range of `hr_suspect`. Each person counts equally."""
    people: dict[str, np.ndarray] = {}
    for cleaned, true, name, person in results:
        if name in ("benchmark", "gym", "galaxy", "pinetime"):
            people[person] = people.get(person, 0) + reliability(cleaned, true)
    share, said, wrong = np.mean([bins / bins[0].sum() for bins in people.values()], axis=0)
    return pd.DataFrame({"seconds": share, "said": said / share, "wrong": wrong / share}, SUSPECT_BINS[:-1]).T


def main(data: Path, weights: str | None) -> None:
    known, tables = list(recordings(data)), {}
    for name, detector in {"hrlab": RegimeDetector, "ten-line rule": TenLineRule}.items():
        for hidden in HIDDEN:
            results = list(scored(detector(weights=weights), known, hidden))
            tables[name, ", ".join(hidden) or "nothing"] = by_person(results)
            if not hidden:
                print(name, by_person(results).round(2).to_string(), calibration(results).round(2), sep="\n")
    means = pd.concat(tables, names=["detector", "hidden"]).xs("mean", level="person")
    print(means.reorder_levels(["set", "hidden", "detector"]).sort_index().round(2).to_string())


if __name__ == "__main__":
    main(
        Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"),
        sys.argv[2] if len(sys.argv) > 2 else None,
    )
