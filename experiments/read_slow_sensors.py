"""Does a slower heart-rate sensor change any verdict? python experiments/read_slow_sensors.py [DATA]

Takes the runs of a split of `cohort/` that have heart rate every second, blanks it but for the first
record of each 5 s or but for its changes, and runs `clean`, `qc` and `hrr` on each copy.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

THINNINGS = {
    "as recorded": lambda run: run["hr"],
    "every 5 s": lambda run: run["hr"].where(~(run["secs"] // 5).duplicated()),
    "on change": lambda run: run["hr"].where(run["hr"].diff() != 0),
}
MIN_RECORDED = 0.9  # of the records; a run with less has a slow sensor already
SAME_ONSET_S = 15


def runs_at_1_hz(data: Path, split: str, every: int) -> dict[str, pd.DataFrame]:
    files = pd.read_csv(data / "cohort-split.csv").query("split == @split")["file"][::every]
    runs = {file.removesuffix(".gz"): pd.read_csv(data / "cohort" / file) for file in files}
    return {
        file: run
        for file, run in runs.items()
        if run["secs"].diff().median() == 1 and (run["hr"] > 0).mean() >= MIN_RECORDED
    }


def results(
    runs: dict[str, pd.DataFrame], thinning: str, folder: Path
) -> tuple[pd.DataFrame, set[str], pd.DataFrame]:
    """The dropout findings, the excluded files and the valid HRR60s."""
    for file, run in runs.items():
        (folder / "in" / file).parent.mkdir(parents=True, exist_ok=True)
        run.assign(hr=THINNINGS[thinning](run)).to_csv(folder / "in" / file, index=False)
    for command, *options in (("clean", "max_plots=0"), ("qc",), ("hrr", f"db={folder / 'hrr.db'}")):
        paths = [str(folder / "in"), f"out={folder / command}", f"read.cache_dir={folder / 'cache'}"]
        subprocess.run(
            [sys.executable, "-m", "hrlab", command, *paths, *options], check=True, stdout=subprocess.DEVNULL
        )
    findings = pd.read_csv(folder / "clean" / "findings.csv").query("channel == 'hr' and kind == 'dropout'")
    excluded = pd.read_csv(folder / "qc" / "qc.csv").query("decision == 'EXCLUDE'")
    return findings, set(excluded["file"]), pd.read_csv(folder / "hrr" / "intervals.csv").query("hrr60_valid")


def added_dropouts(found: pd.DataFrame, recorded: pd.DataFrame) -> pd.DataFrame:
    """Those that touch none of the recording's own."""
    pairs = found.reset_index().merge(recorded, on="file", suffixes=("", "_own"))
    touching = pairs.query("start_s <= end_s_own and start_s_own <= end_s")["index"]
    return found.drop(touching.unique())


def kept_recoveries(valid: pd.DataFrame, recorded: pd.DataFrame) -> int:
    pairs = recorded.reset_index().merge(valid, on="file", suffixes=("", "_thinned"))
    return pairs[(pairs["start_s"] - pairs["start_s_thinned"]).abs() <= SAME_ONSET_S]["index"].nunique()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--split", default="test")
    parser.add_argument("--every", type=int, default=1, help="use every Nth run")
    arguments = parser.parse_args()
    runs = runs_at_1_hz(arguments.data, arguments.split, arguments.every)
    print(f"{len(runs)} {arguments.split} runs at 1 Hz")
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = {name: results(runs, name, Path(scratch) / str(i)) for i, name in enumerate(THINNINGS)}
    own_dropouts, own_excluded, own_valid = outcomes["as recorded"]
    for name, (dropouts, excluded, valid) in outcomes.items():
        added = added_dropouts(dropouts, own_dropouts)
        print(
            f"{name}: {len(dropouts)} dropouts ({len(added)} new), {len(excluded)} excluded "
            f"({len(excluded - own_excluded)} new), {len(valid)} valid HRR60s "
            f"({kept_recoveries(valid, own_valid)} of the recorded {len(own_valid)} at the same onset)"
        )
        for file in sorted(excluded - own_excluded):
            print(f"  newly excluded: {file}")
        for row in added.itertuples():
            print(f"  new dropout: {row.file} {row.start_s}-{row.end_s} s")
