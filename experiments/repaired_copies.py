"""Check repaired copies of real device files with other readers: python experiments/repaired_copies.py DATA

Each file's heart rate and power are capped below their top tenth, and its gaps in heart rate are filled. fitdecode or
ElementTree must accept the copy. The table gives the seconds that read back over 2 bpm or 2 W from the repair.
"""

import argparse
import io
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import fitdecode
import numpy as np

from hrlab.anomalies import Cleaned, repaired_file
from hrlab.errors import HrlabError
from hrlab.workouts import Expectation, Workout, read_cohort

CHANNELS = ("hr", "power")


def capped(raw: Workout) -> Cleaned:
    channels = {}
    for name in filter(raw.has, CHANNELS):
        values = raw.channel(name)
        channels[name] = np.minimum(values, np.floor(np.quantile(values[values > 0], 0.9)) - 1)
    if "hr" in channels:
        channels["hr"][np.isnan(raw.hr) & ~raw.paused] = np.nanmin(channels["hr"])
    unknown = np.full(len(raw), np.nan)
    return Cleaned(raw, raw.with_channels(**channels), Expectation(unknown, unknown), [], unknown)


def is_accepted(data: bytes, suffix: str) -> bool:
    try:
        if suffix == ".fit":
            with warnings.catch_warnings(action="ignore"):
                list(
                    fitdecode.FitReader(io.BytesIO(data), check_crc=fitdecode.CrcCheck.RAISE, processor=None)
                )
        else:
            ElementTree.fromstring(data)
    except (fitdecode.FitError, ElementTree.ParseError, ValueError):
        return False
    return True


def check(path: Path, scratch: Path) -> str:
    cohort = read_cohort(path)
    data, cleaned = cohort.source_bytes(cohort.entries[0]), [capped(raw) for raw in cohort]
    try:
        copy, suffix = repaired_file(data, cleaned)
    except HrlabError as error:
        return f"no copy: {error}"
    scratch.write_bytes(copy)
    off_s = sum(
        np.count_nonzero(np.abs(own.workout.channel(name) - back.channel(name)) > 2)
        for own, back in zip(cleaned, read_cohort(scratch), strict=True)
        for name in CHANNELS
    )
    if is_accepted(copy, suffix):
        return f"accepted, {off_s} s off"
    return f"{'REFUSED' if is_accepted(data, suffix) else 'refused, like its original'}, {off_s} s off"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds devices/")
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted((parser.parse_args().data / "devices").iterdir()):
            print(f"{path.name:40}{check(path, Path(folder) / 'copy')}", flush=True)


if __name__ == "__main__":
    main()
