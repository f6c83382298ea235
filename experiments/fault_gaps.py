"""How well gaps are filled, and how honest `hr_sd` is, when they are cut into sound runs.

Usage: python experiments/fault_gaps.py [DATA] [EVERY_NTH_RUN]

Each of the running benchmark's test runs that has no fault gets four gaps, one at a time: anywhere, at its
start, where effort rises most and where it falls most. The run as it was recorded is the truth.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies import Engine
from hrlab.anomalies.findings import Expect
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.workouts import Workout, read_cohort
from hrlab.workouts.workout import Z90

LENGTHS_S = (10, 30, 100, 300, 600)
CHANGE_S, WARM_UP_S = 60, 120


def trials(run: Workout, expect: Expect, engine: Engine) -> Iterator[dict]:
    """The sums for each gap in one run."""
    whole = engine.detector.clean(run, expect)
    if len(run) < 2 * max(LENGTHS_S) or any(finding.is_fault for finding in whole.findings):
        return
    rng, expected = np.random.default_rng(list(run.file.encode())), whole.expectation.hr[WARM_UP_S:]
    change = expected[CHANGE_S:] - expected[:-CHANGE_S]
    starts = {
        "anywhere": rng.integers(len(run)),
        "start of the run": 0,
        "start of an effort": WARM_UP_S + change.argmax(),
        "end of an effort": WARM_UP_S + change.argmin(),
    }
    for place, start in starts.items():
        gap, hr = slice(start, start + rng.choice(LENGTHS_S)), run.hr.copy()
        hr[gap] = np.nan
        cleaned = engine.detector.clean(run.with_channels(hr=hr), whole.expectation)
        error = np.abs(cleaned.workout.hr - run.hr)[gap]
        yield {
            "place": place,
            "cut_s": np.isfinite(run.hr[gap]).sum(),
            "filled_s": np.isfinite(error).sum(),
            "error_bpm": np.nansum(error),
            "covered_s": (error <= Z90 * cleaned.hr_sd[gap]).sum(),
        }


def main(data: Path, nth: int) -> None:
    files = set(pd.read_csv(data / "cohort-split.csv").query("split == 'test'")["file"][::nth])
    cohort, engine = read_cohort([data / "cohort"]), build_engine(EngineSettings())
    ids = {entry.workout_id for entry in cohort.entries if entry.file in files}
    rows = [
        {"history": limit is None} | row
        for limit in (None, 0)
        for run, expect in engine.limited(limit).cases(cohort, ids)
        for row in trials(run, expect, engine)
    ]
    sums = pd.DataFrame(rows).groupby(["history", "place"]).sum()
    figures = {
        "filled": sums["filled_s"] / sums["cut_s"],
        "mae_bpm": sums["error_bpm"] / sums["filled_s"],
        "covered": sums["covered_s"] / sums["filled_s"],
    }
    print(pd.DataFrame(figures).round(2))


if __name__ == "__main__":
    data, nth = [*sys.argv[1:], *("../shared/data", "1")[len(sys.argv) - 1 :]]
    main(Path(data), int(nth))
