"""Split real pairs of heart rates into two devices' files, and measure what combine=true removes and confuses.

    python experiments/combine_pairs.py DATA [--seed 0] [--clock-error-s 120] [--effort-in-both]

The watch's file has its heart rate and the effort. The other has the reference's heart rate alone, is started and
stopped up to 20 s apart from the watch, and has a clock that is off. The names say nothing. Then each watch is put
beside the references of other workouts, cut to the same length, to count how many pass for the same session.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.anomalies.paired import GOOD_BPM, gross_error
from hrlab.devices import is_combined
from hrlab.devices.matching import shifted
from hrlab.pipeline.combining import CombineSettings, combine_sessions
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.workouts import Workout, read_cohort
from hrlab.workouts.cohort import workout_frame

MAX_BUTTON_S = 20
MAX_STRANGERS = 3  # other workouts' references that each watch is put beside
UNDATED_START = pd.Timestamp("2024-05-01 07:00", tz="UTC")


def person(pair: Workout) -> str:
    """`galaxy-2-e4` and `galaxy-2-watch` are one person's two sensors."""
    return "-".join(pair.athlete.split("-")[:2])


def split(
    pair: Workout, folder: Path, rng: np.random.Generator, clock_error_s: int, effort_in_both: bool
) -> dict[str, pd.Timestamp]:
    """Write the two files. Returns each one's id, with the start of the pair by its clock."""
    table, start = workout_frame(pair.without("gradient")), pair.start or UNDATED_START
    seconds = pd.to_timedelta(table.pop("secs"), unit="s")
    watch = table.drop(columns="hr_reference")
    other = (watch if effort_in_both else watch[[]]).assign(hr=table["hr_reference"])
    late_s, early_s = rng.integers(0, MAX_BUTTON_S + 1, 2)
    error = pd.Timedelta(seconds=rng.integers(-clock_error_s, clock_error_s + 1))
    files = ((watch, start), (other.iloc[late_s : len(other) - early_s], start + error))
    starts = {}
    for letter, (own, own_start) in zip(rng.permutation(["a", "b"]), files, strict=True):
        path = folder / pair.athlete / f"{start:%Y_%m_%d_%H_%M_%S}-{letter}.csv"
        path.parent.mkdir(exist_ok=True)
        own.assign(time=own_start + seconds).to_csv(path, index=False)
        starts[f"{pair.athlete}__{path.stem}"] = own_start
    return starts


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


def measure(
    pairs: list[Workout], seed: int = 0, clock_error_s: int = 120, effort_in_both: bool = False
) -> pd.DataFrame:
    """A row for each pair. One that was not combined is scored by the file that counts, cleaned alone."""
    rng, rows = np.random.default_rng(seed), []
    with tempfile.TemporaryDirectory() as folder:
        clocks = [split(pair, Path(folder), rng, clock_error_s, effort_in_both) for pair in pairs]
        cohort = combine_sessions(read_cohort(folder), CombineSettings(combine=True))
        counted = {entry.workout_id for entry in cohort.entries if not entry.duplicate_of}
        results = {c.raw.workout_id: c.workout for c in build_engine(EngineSettings()).clean(cohort, counted)}
    for pair, starts in zip(pairs, clocks, strict=True):
        result = next(results[name] for name in starts if name in results)
        offset_s = round((result.start - starts[result.workout_id]).total_seconds())
        sums = score(pair, shifted(result.hr, offset_s, len(pair)))
        rows.append({"person": person(pair), "combined": is_combined(result)} | sums)
    return pd.DataFrame(rows)


def false_matches(pairs: list[Workout], seed: int = 0) -> tuple[int, int]:
    """How many watches are combined with the reference of another workout in their sport, and of how many."""
    rng, mixed = np.random.default_rng(seed), []
    for pair in pairs:
        others = [p for p in pairs if p.sport == pair.sport and len(p) > len(pair) / 2]
        others = [p for p in others if (person(p), p.start) != (person(pair), pair.start)]
        for number in rng.permutation(len(others))[:MAX_STRANGERS]:
            reference = shifted(others[number].channel("hr_reference"), 0, len(pair))
            mixed.append(replace(pair.with_channels(hr_reference=reference), athlete=str(len(mixed))))
    with tempfile.TemporaryDirectory() as folder:
        for pair in mixed:
            split(pair, Path(folder), rng, clock_error_s=0, effort_in_both=False)
        cohort = combine_sessions(read_cohort(folder), CombineSettings(combine=True))
    return sum(map(is_combined, cohort.entries)), len(mixed)


def pooled(rows: pd.DataFrame) -> dict[str, float]:
    sums = rows.sum(numeric_only=True)
    return {
        "pairs": len(rows),
        "combined": sums["combined"],
        "removed": 1 - sums["gross_after"] / sums["gross_before"],
        "harm": sums["harmed_s"] / sums["good_s"],
    }


def sets_of_pairs(data: Path) -> dict[str, list[Workout]]:
    index = pd.read_csv(data / "paired-index.csv").set_index("file")["benchmark"]
    paired, lab = (list(read_cohort(data / name)) for name in ("paired", "paired-lab"))
    return {
        "Runs and rides": [pair for pair in paired if index[pair.file]],
        "Workouts without effort": [pair for pair in paired if not index[pair.file]],
        "Treadmill runs": [pair for pair in lab if pair.athlete.startswith("galaxy")],
        "Treadmill walks": [pair for pair in lab if pair.athlete.startswith("pinetime")],
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with paired/, paired-index.csv and paired-lab/")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clock-error-s", type=int, default=120, help="the most by which a clock is off")
    parser.add_argument("--effort-in-both", action="store_true", help="as for two watches")
    options = parser.parse_args()
    for title, pairs in sets_of_pairs(options.data).items():
        rows = measure(pairs, options.seed, options.clock_error_s, options.effort_in_both)
        groups = {title: rows} | dict(list(rows.groupby("person")))
        print(pd.DataFrame({name: pooled(own) for name, own in groups.items()}).T.round(4).to_string())
        print(
            "Combined with another workout's reference: {} of {}\n".format(
                *false_matches(pairs, options.seed)
            )
        )


if __name__ == "__main__":
    main()
