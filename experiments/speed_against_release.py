"""Time `clean` and `run` against another checkout: python experiments/speed_against_release.py ITS_HRLAB

ITS_HRLAB is that checkout's `hrlab` executable. Each side has a read cache of its own, which is filled before the
timing unless --cold is given. Every run writes to a new folder, so nothing is resumed.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

from timed_command import HRLAB, measure

COHORT = Path(__file__).parents[2] / "shared/data/cohort"
SHORT_FILE_QUANTILE = 0.1  # by size
ONE_FILE_REPEATS = 5


def short_file(cohort):
    files = sorted(
        (file for file in cohort.rglob("*") if file.is_file()), key=lambda f: (f.stat().st_size, f)
    )
    return files[int(SHORT_FILE_QUANTILE * len(files))]


def compare(executables, words, repeats, cold):
    """Median seconds and greatest peak for each executable. They take turns, so that drift hits both."""
    with tempfile.TemporaryDirectory() as caches:
        found = [[] for _ in executables]
        for side, executable in enumerate([] if cold else executables):
            measure([executable, "inspect", words[1]], HRLAB_CACHE_DIR=f"{caches}/{side}")
        for repeat in range(repeats):
            for side, executable in enumerate(executables):
                cache = f"{caches}/{side}-{repeat}" if cold else f"{caches}/{side}"
                found[side].append(measure([executable, *words], HRLAB_CACHE_DIR=cache))
    return [(statistics.median(u.seconds for u in runs), max(u.peak_gb for u in runs)) for runs in found]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", type=Path, metavar="ITS_HRLAB")
    parser.add_argument("--cohort", type=Path, default=COHORT)
    parser.add_argument("--file", type=Path, help="the one file; by default a short one of the cohort")
    parser.add_argument(
        "--only", nargs="+", choices=["file", "clean", "run"], default=["file", "clean", "run"]
    )
    parser.add_argument("--repeats", type=int, help=f"by default {ONE_FILE_REPEATS} for the file, else 1")
    parser.add_argument("--cold", action="store_true", help="start every run with an empty read cache")
    given = parser.parse_args()
    cohort, executables = given.cohort.resolve(), (given.other.absolute(), HRLAB)
    file = (given.file or short_file(cohort)).resolve()
    cases = {"file": ["clean", file], "clean": ["clean", cohort], "run": ["run", cohort]}

    for executable in executables:  # compiles bytecode and numba's functions, once for each installation
        with tempfile.TemporaryDirectory() as cache:
            measure([executable, *cases["file"]], HRLAB_CACHE_DIR=cache)
    print(
        f"{'':<40}{'other s':>9}{'this s':>9}{'speed-up':>10}{'other GB':>10}{'this GB':>9}{'this/other':>12}"
    )
    for name in given.only:
        words, repeats = cases[name], given.repeats or (ONE_FILE_REPEATS if name == "file" else 1)
        (other_s, other_gb), (this_s, this_gb) = compare(executables, words, repeats, given.cold)
        print(
            f"{f'{words[0]} {words[1].name}':<40}{other_s:>9.1f}{this_s:>9.1f}{other_s / this_s:>10.2f}"
            f"{other_gb:>10.2f}{this_gb:>9.2f}{this_gb / other_gb:>12.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
