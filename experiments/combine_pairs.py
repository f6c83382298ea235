"""Split each pair of the real-fault benchmark into two devices' files, and measure what combine=true removes.

    python experiments/combine_pairs.py DATA [--seed 0] [--others] [--effort-in-both]

The watch's file has its heart rate and the effort. The other has the reference's heart rate alone, is started and
stopped up to 20 s apart from the watch, and has a clock that is up to two minutes off. The names say nothing.
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies.paired import GOOD_BPM, gross_error
from hrlab.devices import is_combined
from hrlab.devices.alignment import SAME, relate
from hrlab.devices.clocks import UNDATED
from hrlab.devices.matching import shifted
from hrlab.devices.pairing import STARTED_TOGETHER
from hrlab.pipeline.combining import CombineSettings, combine_sessions
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.workouts import Workout, read_cohort
from hrlab.workouts.cohort import workout_frame

MAX_CLOCK_ERROR_S, MAX_BUTTON_S = 120, 20


def split(pair: Workout, folder: Path, rng: np.random.Generator, effort_in_both: bool) -> dict[str, int]:
    """Write the two files. Returns each one's id, with the error of its clock in seconds."""
    table = workout_frame(pair.without("gradient"))
    seconds = pd.to_timedelta(table.pop("secs"), unit="s")
    watch = table.drop(columns="hr_reference")
    other = (watch if effort_in_both else watch[[]]).assign(hr=table["hr_reference"])
    late_s, early_s = rng.integers(0, MAX_BUTTON_S + 1, 2)
    error_s = int(rng.integers(-MAX_CLOCK_ERROR_S, MAX_CLOCK_ERROR_S + 1))
    files = ((watch, 0), (other.iloc[late_s : len(other) - early_s], error_s))
    errors = {}
    for letter, (own, clock_s) in zip(rng.permutation(["a", "b"]), files, strict=True):
        path = folder / pair.athlete / f"{Path(pair.file).name[:19]}-{letter}.csv"
        path.parent.mkdir(exist_ok=True)
        own.assign(time=pair.start + seconds + pd.Timedelta(seconds=clock_s)).to_csv(path, index=False)
        errors[f"{pair.athlete}__{path.stem}"] = clock_s
    return errors


def score(pair: Workout, result: np.ndarray) -> dict[str, float]:
    """The sums behind removed and harm, as the benchmark defines them."""
    reference = pair.channel("hr_reference")
    good = np.abs(pair.hr - reference) <= GOOD_BPM
    return {
        "gross_before": gross_error(pair.hr, reference),
        "gross_after": gross_error(np.where(np.isnan(result + pair.hr), pair.hr, result), reference),
        "good_s": good.sum(),
        "harmed_s": (good & ~(np.abs(result - reference) <= GOOD_BPM)).sum(),
    }


def measure(pairs: list[Workout], seed: int = 0, effort_in_both: bool = False) -> pd.DataFrame:
    """A row for each pair. One that was not combined is scored by its watch's file, cleaned alone."""
    rng, rows = np.random.default_rng(seed), []
    with tempfile.TemporaryDirectory() as folder:
        clocks = [split(pair, Path(folder), rng, effort_in_both) for pair in pairs]
        cohort = combine_sessions(read_cohort(folder), CombineSettings(combine=True))
        results = {c.raw.workout_id: c.workout for c in build_engine(EngineSettings()).clean(cohort)}
    for pair, errors in zip(pairs, clocks, strict=True):
        result = next(results[name] for name in errors if name in results)
        offset_s = round((result.start - pair.start).total_seconds()) - errors[result.workout_id]
        sums = score(pair, shifted(result.hr, offset_s, len(pair)))
        rows.append({"athlete": pair.athlete, "file": pair.file, "combined": is_combined(result)} | sums)
    return pd.DataFrame(rows)


def false_matches(pairs: list[Workout]) -> tuple[int, int]:
    """How many of one person's different workouts pass for one session if their clocks agree, and of how many.

    Only heart rate is compared, which is the hardest case.
    """
    together = [STARTED_TOGETHER, UNDATED]
    relations = [
        relate(
            replace(a, channels={"hr": a.hr}),
            replace(b, channels={"hr": b.channel("hr_reference")}),
            together,
        )
        for a, b in combinations((replace(pair, records=None) for pair in pairs), 2)
        if a.athlete == b.athlete
    ]
    return sum(relation is not None and relation.kind == SAME for relation in relations), len(relations)


def pooled(rows: pd.DataFrame) -> dict[str, float]:
    sums = rows.sum(numeric_only=True)
    return {
        "pairs": len(rows),
        "combined": sums["combined"],
        "removed": 1 - sums["gross_after"] / sums["gross_before"],
        "harm": sums["harmed_s"] / sums["good_s"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with paired/ and paired-index.csv")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--others", action="store_true", help="take the pairs outside the benchmark instead")
    parser.add_argument("--effort-in-both", action="store_true", help="as for two watches")
    options = parser.parse_args()
    index = pd.read_csv(options.data / "paired-index.csv")
    files = set(index["file"][index["benchmark"] != options.others])
    pairs = [pair for pair in read_cohort(options.data / "paired") if pair.file in files]
    rows = measure(pairs, options.seed, options.effort_in_both)
    print(rows.drop(columns="athlete").round().to_string(index=False))
    groups = {"all": rows} | dict(list(rows.groupby("athlete")))
    print(pd.DataFrame({name: pooled(own) for name, own in groups.items()}).T.round(5).to_string())
    print("Different workouts that were taken for one session: {} of {}".format(*false_matches(pairs)))


if __name__ == "__main__":
    main()
