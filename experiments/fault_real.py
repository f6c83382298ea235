"""The real-fault benchmark, as it is and with the history, the effort or the sport hidden from the detector.

Usage: python experiments/fault_real.py [DATA]

The last rows score recordings that are taken to be sound, in which every finding is a false alarm.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies import Engine
from hrlab.anomalies.paired import against_reference, measures
from hrlab.devices.pairing import Pairs
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.workouts import Workout, read_cohort

FIGURES = ["found", "false_alarms", "removed", "harm", "covered_repairs", "covered_fills"]


def without_effort(workout: Workout) -> Workout:
    return workout.without(*workout.channels.keys() - {"hr"})


def without_sport(workout: Workout) -> Workout:
    return replace(workout, sport="sailing")


# For each condition: what is done to a workout, and whether the athlete's other workouts are known.
HIDDEN: dict[str, tuple[Callable[[Workout], Workout], bool]] = {
    "nothing": (lambda workout: workout, True),
    "history": (lambda workout: workout, False),
    "effort": (without_effort, True),
    "sport": (without_sport, True),
    "all three": (lambda workout: without_sport(without_effort(workout)), False),
}


def scores(
    engine: Engine, workouts: list[Workout], references: dict[str, np.ndarray], groups: dict[str, set[str]]
) -> Iterator[dict]:
    """A row for each condition and each group of files. `references` holds the true heart rate by file."""
    ids = {w.workout_id for w in workouts if any(w.file in files for files in groups.values())}
    for hidden, (hide, has_history) in HIDDEN.items():
        results = list(engine.limited(None if has_history else 0).clean(map(hide, workouts), ids))
        for name, files in groups.items():
            own = [cleaned for cleaned in results if cleaned.raw.file in files]
            sums = pd.DataFrame(against_reference(cleaned, references[cleaned.raw.file]) for cleaned in own)
            figures = measures(sums, [cleaned.raw.athlete for cleaned in own])
            yield {"recordings": name, "hidden": hidden} | {key: 100 * figures[key] for key in FIGURES}


def main(data: Path) -> None:
    engine, pairs = build_engine(EngineSettings()), Pairs(read_cohort([data / "paired"]))
    workouts, index = list(pairs), pd.read_csv(data / "paired-index.csv")
    references = {workout.file: pairs.references[workout.workout_id].hr for workout in workouts}
    files = index.groupby("benchmark")["file"].agg(set)
    rows = list(scores(engine, workouts, references, {"benchmark": files[True], "gym": files[False]}))

    split = pd.read_csv(data / "cycling-split.csv").query("split == 'val'")
    cycling = read_cohort([data / "cycling"])
    rides = list(cycling.select(entry for entry in cycling.entries if entry.file in set(split["file"])))
    for name, sound in {
        "strap rides": rides,
        "maximal tests": list(read_cohort([data / "recovery"])),
    }.items():
        own = {workout.file: workout.hr for workout in sound}
        rows += scores(engine, sound, own, {name: set(own)})
    table = pd.DataFrame(rows).sort_values("recordings", kind="stable")
    print(table.to_string(index=False, float_format="{:.2f}%".format, na_rep=""))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
