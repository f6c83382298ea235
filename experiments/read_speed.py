"""Time and memory of reading: python experiments/read_speed.py [DATA] [--lines N]"""

import argparse
import gzip
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from hrlab.workouts import Cohort, ReadSettings, read_cohort

SCALE_FILES = 100


def timed_read(path: Path, cache: Path, workers: int = 0) -> tuple[float, Cohort]:
    started = time.perf_counter()
    cohort = read_cohort(path, ReadSettings(cache_dir=str(cache), workers=workers))
    return time.perf_counter() - started, cohort


def read_and_load(path: Path, cache: Path, warm_up: Path) -> tuple[float, float, float]:
    """Seconds for a first read on one core, ms to load each workout's records, and this process's peak MB."""
    timed_read(warm_up, cache)  # imports
    seconds, cohort = timed_read(path, cache, workers=1)
    assert cohort.entries and not cohort.failures
    started = time.perf_counter()
    for entry in cohort.entries:
        cohort.records(entry)
    load_ms = (time.perf_counter() - started) / len(cohort) * 1000
    return seconds, load_ms, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_new_process(path: Path, scratch: Path, data: Path) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        cache = scratch / f"cache-{path.name}"
        return pool.submit(read_and_load, path, cache, data / "recovery" / "test-01.csv").result()


def second_read(data: Path, scratch: Path) -> None:
    first, second = (timed_read(data / "cycling", scratch / "cache")[0] for _ in range(2))
    print(f"cycling/: first read {first:.2f} s, second {second:.2f} s, {first / second:.0f} times faster")


def fit_hour(data: Path, scratch: Path) -> None:
    timed_read(data / "devices" / "garmin_fenix5_tiny.fit", scratch / "cache")  # imports
    seconds, cohort = timed_read(data / "devices" / "zwift_ride.fit", scratch / "cache")
    print(f"FIT file of {cohort.entries[0].elapsed_s / 60:.0f} min at 1 Hz: {seconds:.3f} s")


def ten_times_the_files(data: Path, scratch: Path) -> None:
    rides = sorted((data / "cycling").glob("*/*.gz"))[::10][:SCALE_FILES]
    results = []
    for copies in (1, 10):
        folder = scratch / f"times-{copies}"
        folder.mkdir()
        for number, ride in enumerate(rides):
            text = gzip.decompress(ride.read_bytes())
            for copy in range(copies):  # blank lines make each copy new to the cache
                (folder / f"{number}-{copy}.csv").write_bytes(text + b"\n" * copy)
        results.append(in_new_process(folder, scratch, data))
    (few_s, _, few_mb), (many_s, _, many_mb) = results
    print(
        f"{len(rides)} files, then ten times as many: time x{many_s / few_s:.1f}, "
        f"peak memory x{many_mb / few_mb:.2f} ({many_mb:.0f} MB)"
    )


def endomondo(data: Path, scratch: Path, lines: int) -> None:
    """Simulated 500-point workouts, without speed, which is the slower case."""
    rng, path = np.random.default_rng(0), scratch / "endomondo.json"
    walks = {
        key: (50 + rng.normal(0, 2e-4, 500).cumsum()).round(8)
        for key in ("longitude", "latitude", "altitude")
    }
    lists = repr(
        {
            key: values.tolist()
            for key, values in (walks | {"heart_rate": rng.integers(120, 160, 500)}).items()
        }
    )
    with path.open("w") as file:
        for number in range(lines):
            start = 1_300_000_000 + 6000 * number
            own = {
                "timestamp": list(range(start, start + 5000, 10)),
                "id": number,
                "userId": number % 500,
                "sport": "run",
            }
            file.write(f"{lists[:-1]}, {repr(own)[1:]}\n")
    seconds, load_ms, peak_mb = in_new_process(path, scratch, data)
    print(
        f"{lines} simulated Endomondo lines ({path.stat().st_size / 1e9:.2f} GB): {seconds:.1f} s, "
        f"peak {peak_mb:.0f} MB, then {load_ms:.3f} ms to load each"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--lines", type=int, default=61_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        second_read(arguments.data, Path(name))
        fit_hour(arguments.data, Path(name))
        ten_times_the_files(arguments.data, Path(name))
        endomondo(arguments.data, Path(name), arguments.lines)
