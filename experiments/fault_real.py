"""Cleaning against a second sensor, person by person, with each person left out of the choice of settings.

Usage: python experiments/fault_real.py [DATA] [WEIGHTS]

Each person is scored with the one of CANDIDATES that is best for the other thirteen, who count equally. The default
settings are then scored with the history, the effort or the sport hidden, beside a ten-line rule on the same network.
A set's `mean` is over its people, and `pooled` counts seconds. Strap rides and maximal tests are taken to be sound.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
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
HIDDEN = [(), ("history",), ("effort",), ("history", "effort", "sport")]
CANDIDATES = list(product((1.5, 2.5, 4), (0.4, 0.5, 0.6)))  # wrist_odds and min_confidence
MAX_FALSE_ALARMS, MAX_HARM = 5, 0.5  # in percent, as means over people
REAL = ("benchmark", "gym", "galaxy", "pinetime")  # the sets with a second sensor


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
            names = {"paired": "benchmark" if workout.file in benchmark else "gym"}
            names["paired-lab"] = workout.file.split("-")[0]
            yield workout, pairs.references[workout.workout_id].hr, names.get(folder.name, folder.name)
    rides = set(pd.read_csv(data / "cycling-split.csv").query("split == 'val'")["file"])
    cycling = read_cohort([data / "cycling"])
    yield from (
        (w, w.hr, "strap rides") for w in cycling.select(e for e in cycling.entries if e.file in rides)
    )
    yield from ((w, w.hr, "maximal tests") for w in read_cohort([data / "recovery"]))


def hiding(workout: Workout, hidden: tuple[str, ...]) -> Workout:
    workout = workout.without(*workout.channels.keys() - {"hr"}) if "effort" in hidden else workout
    return replace(workout, sport="sailing") if "sport" in hidden else workout


def scored(detector: RegimeDetector, known: list, hidden: tuple[str, ...] = ()) -> list[tuple]:
    """Each of `known`, cleaned, with its true heart rate, its set and its person."""
    engine = Engine(load_predictor(), detector).limited(0 if "history" in hidden else None)
    results = list(engine.clean([hiding(workout, hidden) for workout, _, _ in known]))
    assert not any(cleaned.error for cleaned in results)
    return [
        (cleaned, true, name, re.sub("-(e4|watch)$", "", workout.athlete))
        for cleaned, (workout, true, name) in zip(results, known, strict=True)
    ]


def by_person(results: list) -> pd.DataFrame:
    """The figures in percent for each set and person, with each set's `mean` and `pooled`."""
    sums = pd.DataFrame(against_reference(cleaned, true) for cleaned, true, _, _ in results)
    sums.index = pd.MultiIndex.from_tuples([result[2:] for result in results], names=["set", "person"])
    tables = {}
    for name, own in sums.groupby("set", sort=False):
        groups = [*own.groupby("person"), ("pooled", own)]
        table = pd.DataFrame({person: measures(rows, [0] * len(rows)) for person, rows in groups}).T[FIGURES]
        table.loc["mean"] = table.drop("pooled").mean()
        tables[name] = 100 * table.astype(float)
    return pd.concat(tables, names=["set", "person"])


def as_one_set(results: list, name: str, sets: tuple[str, ...]) -> list:
    return [(cleaned, true, name, person) for cleaned, true, own, person in results if own in sets]


def best(figures: pd.DataFrame) -> tuple[float, float]:
    """The settings that find and remove most within the limits. `figures` has a row for each of them and person."""
    means = figures.groupby(level=[0, 1]).mean()
    allowed = means[(means["false_alarms"] <= MAX_FALSE_ALARMS) & (means["harm"] <= MAX_HARM)]
    return (allowed["found"] + allowed["removed"]).idxmax()


def left_out(known: list, weights: str | None) -> list:
    """The results of each person, under the settings that were chosen without that person."""
    results, tables = {}, {}
    for odds, confidence in CANDIDATES:
        detector = RegimeDetector(wrist_odds=odds, min_confidence=confidence, weights=weights)
        own = results[odds, confidence] = scored(detector, [each for each in known if each[2] in REAL])
        tables[odds, confidence] = by_person(as_one_set(own, "all", REAL)).loc["all"].drop(["pooled", "mean"])
    figures = pd.concat(tables, names=["wrist_odds", "min_confidence", "person"])
    choices = {
        person: best(figures.drop(person, level="person")) for person in figures.index.unique("person")
    }
    print(figures.groupby(level=[0, 1]).mean().round(2).to_string())
    print("Chosen without each person:", pd.Series(choices).to_string(), sep="\n")
    return [each for person, choice in choices.items() for each in results[choice] if each[3] == person]


def calibration(results: list) -> pd.DataFrame:
    """How often the reading is over 15 bpm wrong in each range of `hr_suspect`. Each person counts equally."""
    people: dict[str, np.ndarray] = {}
    for cleaned, true, _, person in as_one_set(results, "all", REAL):
        people[person] = people.get(person, 0) + reliability(cleaned, true)
    share, said, wrong = np.mean([bins / bins[0].sum() for bins in people.values()], axis=0)
    return pd.DataFrame({"seconds": share, "said": said / share, "wrong": wrong / share}, SUSPECT_BINS[:-1]).T


def main(data: Path, weights: str | None) -> None:
    known, tables = list(recordings(data)), {}
    results = left_out(known, weights)
    people = by_person(results + as_one_set(results, "paired-lab", ("galaxy", "pinetime")))
    print(people.round(2).to_string())
    print(calibration(scored(RegimeDetector(weights=weights), known)).round(2))
    for hidden in HIDDEN:
        tables["hrlab", ", ".join(hidden)] = by_person(scored(RegimeDetector(weights=weights), known, hidden))
    tables["ten-line rule", ""] = by_person(scored(TenLineRule(weights=weights), known))
    means = pd.concat(tables, names=["detector", "hidden"]).query("person in ['mean', 'pooled']")
    print(means.reorder_levels(["set", "person", "hidden", "detector"]).sort_index().round(2).to_string())


if __name__ == "__main__":
    main(
        Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"),
        sys.argv[2] if len(sys.argv) > 2 else None,
    )
