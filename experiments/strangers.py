"""The default model on athletes that it never saw: python experiments/strangers.py [DATA] [val|test]

Runners are left out of pretraining a third at a time, and riders and walkers likewise. Their workouts are then
predicted from all earlier ones, from a few, and from none. The prior stands in for a fitness test, and is derived
from the athlete's other workouts of the train split. Training masks faults, as it did for the pretrained models.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pretrain import SPLIT_FILES, before_test, find_faults, pretrain, read_everyone, sports_of
from scipy.ndimage import uniform_filter1d

from hrlab.prediction import Predictor, load_predictor
from hrlab.prediction.metrics import score, summarise
from hrlab.prediction.models.athlete_prior import THRESHOLDS, TYPICAL_RESTING_BPM
from hrlab.prediction.signals import has_channel, input_signal, target_signal
from hrlab.workouts import Workout
from hrlab.workouts.splits import split_in_time

FOLDS, EARLIER = 3, (10, 3, 1, 0)
TEST_S = 1200  # a field test of threshold lasts 20 minutes
RECENT_WORKOUTS = 10  # chosen on val, against 20 and all
BENCHMARKS = {"running": ("cohort", "speed"), "cycling": ("cycling", "power"), "walking": (None, "speed")}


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
    predictor: Predictor, workouts: list[Workout], splits: list[str], scored: str, channel: str
) -> Iterator[dict[str, Any]]:
    priors = derived_priors(
        [w for w, split in zip(workouts, splits, strict=True) if split == "train"], channel
    )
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
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")
    scored = sys.argv[2] if len(sys.argv) > 2 else "test"
    everyone, test = read_everyone(data)
    known = before_test(everyone, test)
    faults = find_faults(known)
    for sport, (folder, channel) in BENCHMARKS.items():
        if folder:
            split = pd.read_csv(data / str(SPLIT_FILES[folder])).set_index("file")["split"]
        else:  # walking has no benchmark
            walks = [e for e in everyone.entries if e.sport == sport and e.n_valid_hr]
            split = pd.Series(split_in_time([e.athlete for e in walks]), [e.file for e in walks])
        listed = [entry for entry in everyone.entries if entry.file in split]
        athletes, rows = sorted({entry.athlete for entry in listed}), []
        for fold in range(min(FOLDS, len(athletes))):
            left_out = athletes[fold::FOLDS]
            with tempfile.TemporaryDirectory() as scratch:
                others = known.select(entry for entry in known.entries if entry.athlete not in left_out)
                pretrain(others, sports_of(sport), faults, Path(scratch, sport))
                predictor = load_predictor(Path(scratch, sport))
            for athlete in left_out:
                own = list(everyone.select(entry for entry in listed if entry.athlete == athlete))
                rows += cases(predictor, own, [split[w.file] for w in own], scored, channel)
        table = pd.DataFrame(
            {case: summarise(g) for case, g in pd.DataFrame(rows).groupby("case", sort=False)}
        )
        print(table.T[["n_workouts", "mae_median", "spearman_median", "coverage_90"]].round(3).to_string())
