"""How often quality control undoes a drop of 55-60 bpm that is put into real runs.

python experiments/qc_drops.py [DATA] [SPLIT] [EVERY_NTH_RUNNER]

Each run of the split (by default `test`; develop on `val`) gets a drop of a random size, from a random time in
its middle three fifths to its end. It is undone if the median error from then on is at most 5 bpm and nine tenths of
all records are within 10 bpm, both against the run as it was recorded, whose own faults therefore count against
the result. The history is the runner's other workouts, which have no drop put in.

Long runs are simulated: each run is joined to the runner's next ones, with pauses between them, until it lasts
three hours, and is thinned to a record every 20 s. These have no history.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Engine
from hrlab.anomalies.findings import Expect
from hrlab.parallel import by_athlete
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.qc import Result
from hrlab.qc.judge import Judge
from hrlab.workouts import Records, Workout, read_cohort, resample

STEPS_S = (1, 10)
LONG_S, LONG_STEP_S, PAUSE_S = 3 * 3600, 20, (120, 1200)


def every(step_s: int, records: Records) -> Records:
    """One record for each `step_s` outside the pauses, whatever the device's own sampling."""
    workout = resample(records)
    seconds = np.flatnonzero(~workout.paused & (np.arange(len(workout)) % step_s == 0))
    channels = {
        n: workout.channels[n][seconds].astype(float) for n in records.channels if n in workout.channels
    }
    return replace(records, time_s=seconds.astype(float), channels=channels | {"hr": channels["hr"].round()})


def joined(runs: list[Workout], rng: np.random.Generator) -> Records:
    """One long and sparse run, made of these in turn."""
    parts, start_s = [], 0
    for run in cycle(runs):
        part = every(LONG_STEP_S, run.records)
        channels = part.channels | {"speed": run.channel("speed")[part.time_s.astype(int)]}
        parts.append(pd.DataFrame(channels, part.time_s + start_s))
        start_s += len(run) + rng.integers(*PAUSE_S)
        if start_s > LONG_S + max(PAUSE_S):
            break
    table = pd.concat(parts).reindex(columns=["hr", "speed", "altitude"])
    channels = {name: table[name].to_numpy(float) for name in table}
    return replace(runs[0].records, time_s=table.index.to_numpy(), channels=channels)


def is_undone(result: Result, true: Records, start_s: float) -> bool:
    time_s = result.cleaned.time_s
    truth = true.channels["hr"][true.time_s.searchsorted(time_s)]
    error = np.nan_to_num(np.abs(result.cleaned.hr - truth), nan=np.inf)[truth > 0]
    after = error[time_s[truth > 0] >= start_s]
    return bool(len(after) and np.median(after) <= 5 and np.mean(error <= 10) >= 0.9)


def trials(runs: list[Workout], usual: Expect, engine: Engine) -> Iterator[dict[str, Any]]:
    """One drop in the first of `runs`: at each sampling, with the runner's history and without, and made long."""
    run = runs[0]
    rng = np.random.default_rng(list(run.file.encode()))
    bpm, share = rng.integers(55, 61), rng.uniform(0.2, 0.8)
    for step_s, has_history in [*product(STEPS_S, (True, False)), (LONG_STEP_S, False)]:
        true = joined(runs, rng) if step_s == LONG_STEP_S else every(step_s, run.records)
        start_s = true.time_s[int(share * len(true))]
        faulty = replace(
            true, channels=true.channels | {"hr": true.channels["hr"] - bpm * (true.time_s >= start_s)}
        )
        workout = resample(faulty)
        cleaned = engine.detector.clean(workout, usual) if has_history else next(engine.clean([workout]))
        (result,) = Judge().judge([(faulty, cleaned)])
        case = {
            "file": run.file,
            "step_s": step_s,
            "history": has_history,
            "start_s": start_s,
            "end_s": len(workout),
        }
        yield case | {
            "bpm": -bpm,
            "found_bpm": round(result.offset[0], 1),
            "undone": is_undone(result, true, start_s),
            "decision": result.decision,
            "reason": result.reason,
        }


def main(data: Path, split: str, nth: int) -> None:
    files = set(pd.read_csv(data / "cohort-split.csv").query("split == @split")["file"])
    cohort, engine = read_cohort(data / "cohort"), build_engine(EngineSettings())
    ids = {entry.workout_id for entry in cohort.entries if entry.file in files}
    runners = [own for own in by_athlete(cohort) if any(entry.file in files for entry in own.entries)][::nth]
    rows = []
    for own in runners:
        cases = list(engine.cases(own, ids))
        runs = [run for run, _ in cases]
        for number, (_, usual) in enumerate(cases):
            rows += trials(runs[number:] + runs[:number], usual, engine)
    table = pd.DataFrame(rows)
    print(table.groupby(["step_s", "history"])["undone"].agg(runs="size", undone="sum", share="mean"))
    print("Decisions where it was not:", dict(Counter(table["decision"][~table["undone"]])))
    print(table[~table["undone"]].drop(columns="undone").to_csv(index=False), file=sys.stderr)


if __name__ == "__main__":
    data, split, nth = [*sys.argv[1:], *("../shared/data", "test", "1")[len(sys.argv) - 1 :]]
    main(Path(data), split, int(nth))
