"""The decisions of both presets on real recordings, and the recovery of offsets put into real runs.

python experiments/qc_accuracy.py [DATA]
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.qc import Checker, Result
from hrlab.workouts import Records, read_cohort

DECISIONS = ("KEEP", "FIX", "REVIEW", "EXCLUDE")
# bpm, start in seconds, seconds taken to set in
OFFSETS = ((-60, 720, 0), (-40, 300, 0), (-25, 1200, 0), (-20, 900, 0), (30, 720, 0), (-60, 720, 30))


def load(folder: Path) -> list[Records]:
    cohort = read_cohort(folder)
    return [cohort.records(entry) for entry in cohort.entries]


def check(workouts: list[Records], preset: str = "default") -> list[Result]:
    checker = Checker(preset)
    return [checker.check(records) for records in workouts]


def every(step_s: int, records: Records) -> Records:
    _, first = np.unique(records.time_s // step_s, return_index=True)
    channels = {name: values[first] for name, values in records.channels.items()}
    return replace(records, time_s=records.time_s[first], channels=channels)


def with_hr(records: Records, hr: np.ndarray) -> Records:
    return replace(records, channels=records.channels | {"hr": hr})


def with_offset(records: Records, bpm: float, start_s: float, ramp_s: float) -> Records:
    share = np.clip((records.time_s - start_s + 1) / (ramp_s + 1), 0, 1)
    return with_hr(records, records.channels["hr"] + bpm * share)


def print_decisions(name: str, workouts: list[Records]) -> None:
    for preset in ("default", "endomondo"):
        results = check(workouts, preset)
        counts = Counter(result.decision for result in results)
        shares = ", ".join(f"{d} {counts[d]} ({counts[d] / len(results):.1%})" for d in DECISIONS)
        offsets = sum(np.isfinite(result.offset[0]) for result in results)
        flagged = sum(result.reviewed for result in results)
        print(f"{name}, {preset}: {shares}; flagged {flagged}; offsets applied {offsets}")
    pairs = zip(check(workouts), check([every(10, records) for records in workouts]), strict=True)
    unlike = Counter((dense.decision, sparse.decision) for dense, sparse in pairs)
    same = sum(unlike.pop((decision, decision), 0) for decision in DECISIONS)
    print(f"{name}: same decision at 1 s and 10 s for {same} of {len(workouts)}; the rest {dict(unlike)}")


def print_recovery(runs: list[Records]) -> None:
    for bpm, start_s, ramp_s in OFFSETS:
        for step_s in (1, 10):
            results = check([every(step_s, with_offset(run, bpm, start_s, ramp_s)) for run in runs])
            errors = np.abs(np.array([result.offset for result in results]) - [bpm, start_s])
            found = (errors <= [5, 30]).all(axis=1).sum()
            print(f"{bpm:+} bpm from {start_s} s over {ramp_s} s, every {step_s} s: {found} of {len(runs)}")
    halved = [with_hr(r, np.round(r.channels["hr"] * np.where(r.time_s >= 720, 0.5, 1))) for r in runs]
    print("halved from 720 s:", dict(Counter(result.findings for result in check(halved))))


def main(data: Path) -> None:
    benchmark = set(pd.read_csv(data / "cycling-split.csv")["file"])
    all_rides, runs = load(data / "cycling"), load(data / "running")
    rides = [ride for ride in all_rides if ride.file in benchmark]
    usable = [result for result in check(all_rides) if result.decision != "EXCLUDE"]
    offsets = sum(np.isfinite(result.offset[0]) for result in usable)
    print(f"all {len(usable)} usable rides: offsets applied {offsets}")
    print_decisions(f"{len(rides)} rides", rides)
    print_decisions(f"{len(runs)} runs", runs)
    print_recovery(runs)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
