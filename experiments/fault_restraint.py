"""How often a heart rate that may be true is replaced: an abrupt plateau, or a reading beside a wrong effort.

Usage: python experiments/fault_restraint.py [DATA] [WEIGHTS]

Both are simulated. A plateau is put into each validation ride and run, at any time. For the wrong effort, each run
keeps its effort and its athlete's history, and takes the heart rate of a ride or of a maximal test.
"""

import sys
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies import Engine, RegimeDetector
from hrlab.anomalies.findings import Expect
from hrlab.anomalies.paired import against_reference, measures
from hrlab.anomalies.signals import average, wander
from hrlab.prediction import load_predictor
from hrlab.workouts import Workout, read_cohort

LENGTH_S, RISE_BPM, RAMPS_S = (15, 600), (35, 80), (1, 5, 10)
HIGHEST_BPM, NOISE_BPM = 220, 1.5
REPAIRED_SHARE = 0.1  # a plateau counts as repaired if this share of it is changed
TRIALS = 3  # plateaus for each workout, one at a time


def validation_cases(engine: Engine, data: Path, folder: str) -> list[tuple[Workout, Expect]]:
    """The validation workouts of a folder that are long enough, each with its athlete's model."""
    split, cohort = pd.read_csv(data / f"{folder}-split.csv"), read_cohort([data / folder])
    files = set(split.query("split == 'val'")["file"])
    cases = engine.cases(cohort, {entry.workout_id for entry in cohort.entries if entry.file in files})
    return [(w, expect) for w, expect in cases if w.has("hr") and len(w) > 2 * LENGTH_S[1]]


def is_a_plateau_repaired(engine: Engine, workout: Workout, expect: Expect, rng: np.random.Generator) -> bool:
    length, hr = rng.integers(*LENGTH_S), workout.hr.copy()
    start = rng.choice(np.flatnonzero(np.isfinite(hr[:-length])))
    span, seconds = slice(start, start + length), np.arange(1, length + 1)
    level = min(average(hr[span]) + rng.uniform(*RISE_BPM), HIGHEST_BPM)
    high = level + rng.normal(0, NOISE_BPM, length) + NOISE_BPM * wander(rng, length, 40)
    share = (np.minimum(seconds, seconds[::-1]) / min(rng.choice(RAMPS_S), length / 4)).clip(max=1)
    hr[span] = np.round(hr[span] + share * (high - hr[span]))
    cleaned = engine.detector.clean(workout.with_channels(hr=hr), expect)
    return bool(cleaned.changed()[span].mean() > REPAIRED_SHARE)


def with_another_heart(run: Workout, hr: np.ndarray) -> Workout:
    length = min(len(run), len(hr))
    channels = {name: values[:length] for name, values in run.channels.items()}
    channels["hr"] = np.where(run.paused[:length], np.nan, hr[:length])
    return replace(run, channels=channels, paused=run.paused[:length], records=None)


def main(data: Path, weights: str | None) -> None:
    engine, rng = Engine(load_predictor(), RegimeDetector(weights=weights)), np.random.default_rng(0)
    rides, runs = (validation_cases(engine, data, folder) for folder in ("cycling", "cohort"))
    for name, cases in {"strap rides": rides, "runs": runs}.items():
        repaired = [is_a_plateau_repaired(engine, *case, rng) for case in cases * TRIALS]
        print(f"Plateaus repaired in {name}: {sum(repaired)} of {len(repaired)}")

    hearts = [ride.hr for ride, _ in rides] + [test.hr for test in read_cohort([data / "recovery"])]
    results = [
        engine.detector.clean(with_another_heart(run, hr), expect)
        for (run, expect), hr in zip(runs, cycle(hearts))
    ]
    sums = pd.DataFrame(against_reference(cleaned, cleaned.raw.hr) for cleaned in results)
    harm = measures(sums, [cleaned.raw.athlete for cleaned in results])["harm"]
    print(f"Harm in {len(results)} runs with an unrelated effort: {harm:.1%}")


if __name__ == "__main__":
    main(
        Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"),
        sys.argv[2] if len(sys.argv) > 2 else None,
    )
