"""How much history a new athlete needs: python experiments/short_history.py OUT [val|test]

OUT holds the folds of `hrlab train PATH experiment=strangers`. Each fold's model predicts the latest workouts of the
athletes that it never saw: from all earlier ones, from a few, and from none. The priors stand in for a fitness
test, and are derived from the workouts that a split in time would train on.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from hrlab.outputs import read_csv
from hrlab.outputs.record import Record
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.prediction import Predictor, load_predictor
from hrlab.prediction.models.history import THRESHOLDS, TYPICAL_RESTING_BPM
from hrlab.prediction.scoring import score, summarise
from hrlab.prediction.signals import has_channel, input_signal, target_signal
from hrlab.workouts import Workout
from hrlab.workouts.splits import listed_splits, split_in_time

EARLIER = (10, 3, 1, 0)
TEST_S = 1200  # a field test of threshold lasts 20 minutes
RECENT_WORKOUTS = 10  # chosen on val, against 20 and all


def derived_priors(workouts: list[Workout], channel: str) -> dict[str, dict[str, float]]:
    """The maximum, and two thresholds. Both have the heart rate of the hardest 20 minutes of the hardest fifth.

    An old one has the effort of those minutes. A recent one has the effort at which the latest workouts would
    reach that heart rate, if its rise above rest is in proportion to effort.
    """
    hardest = []
    for workout in workouts:
        if len(workout) > TEST_S and has_channel(workout, channel):
            inner = slice(TEST_S // 2, -TEST_S // 2)
            effort = uniform_filter1d(input_signal(workout, channel), TEST_S)[inner]
            hr = uniform_filter1d(input_signal(workout, "hr"), TEST_S)[inner]
            hardest.append((effort.max(), hr[effort.argmax()]))
    maximum = {"max_hr": float(np.quantile([np.nanquantile(w.hr, 0.999) for w in workouts], 0.95))}
    priors = dict.fromkeys(("maximum", "old threshold", "recent threshold"), maximum)
    if hardest:
        old, bpm = np.median(sorted(hardest)[-max(1, len(hardest) // 5) :], 0)
        efforts, bpms = np.array(hardest[-RECENT_WORKOUTS:]).T
        recent = np.median(efforts * (bpm - TYPICAL_RESTING_BPM) / (bpms - TYPICAL_RESTING_BPM))
        for name, effort in (("old threshold", old), ("recent threshold", recent)):
            priors[name] = maximum | {"threshold_hr": float(bpm), THRESHOLDS[channel]: float(effort)}
    return priors


def cases(
    predictor: Predictor, workouts: list[Workout], splits: list[str], scored: str
) -> Iterator[dict[str, Any]]:
    """The errors of one athlete's workouts in one sport, for each amount of knowledge about them."""
    early = [workout for workout, split in zip(workouts, splits, strict=True) if split == "train"]
    priors = derived_priors(early, "power" if workouts[0].sport == "cycling" else "speed") if early else {}
    for (workout, profile), split in zip(predictor.follow(workouts), splits, strict=True):
        if split != scored:
            continue
        tried = {"all earlier": (profile, workout)}
        for count in EARLIER:
            tried[f"{count} earlier"] = replace(profile, past=profile.past[-count:] if count else ()), workout
        for name, facts in priors.items():
            tried[f"0 earlier, {name}"] = tried["0 earlier"][0], replace(workout, meta=facts)
        for case, (known, asked) in tried.items():
            expected = known.expect(asked)
            errors = score(target_signal(workout), expected.hr, expected.sd)
            yield errors | {"case": case, "athlete": workout.athlete}


if __name__ == "__main__":
    folds = [path.parent for path in sorted(Path(sys.argv[1]).glob("*/per_workout.csv"))]
    scored = sys.argv[2] if len(sys.argv) > 2 else "test"
    config, rows = Record.read(folds[0]).stored, []
    cohort = WorkoutsConfig(paths=config["paths"], dataset=config.get("dataset")).cohort()
    entries, split_file = {entry.workout_id: entry for entry in cohort.entries}, config["data"]["split_file"]
    listed = listed_splits(cohort.entries, split_file) if split_file else None
    for fold in folds:
        predictor, held_out = (
            load_predictor(fold),
            read_csv(fold / "per_workout.csv").query("split == 'test'"),
        )
        for key, ids in held_out.groupby(["athlete", "sport"])["workout_id"]:
            splits = [listed[name] for name in ids] if listed else split_in_time([key] * len(ids))
            rows += cases(predictor, list(cohort.select(map(entries.__getitem__, ids))), splits, scored)
    table = pd.DataFrame({case: summarise(g) for case, g in pd.DataFrame(rows).groupby("case", sort=False)})
    print(table.T[["n_workouts", "mae_median", "spearman_median", "coverage_90"]].round(3).to_string())
