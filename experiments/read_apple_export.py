"""Time and memory of reading a simulated Apple Health export: python experiments/read_apple_export.py [--gb N]

It has a one-hour run each day, with a route, power and speed. The rest of each day is heart rate, which
must be held until the workouts at the end of the file are known, and other samples, which are passed over.
"""

import argparse
import resource
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from hrlab.workouts import ReadSettings, read_cohort

FIRST_DAY = datetime(2020, 1, 1, tzinfo=UTC)
DAY = "YYYY-MM-DD"
RUN_S = range(7 * 3600, 8 * 3600)
DEVICE = "&lt;&lt;HKDevice: 0x3035d1db0&gt;, name:Apple Watch, manufacturer:Apple Inc., model:Watch&gt;"
SERIES = (
    ("HeartRate", "count/min", range(0, 86400, 20)),
    ("HeartRate", "count/min", RUN_S[::5]),
    ("RunningPower", "W", RUN_S[::3]),
    ("RunningSpeed", "km/hr", RUN_S[::3]),
    ("ActiveEnergyBurned", "kcal", range(0, 86400, 30)),
)


def clock(second: int) -> str:
    return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"


def dates(first: int, last: int) -> str:
    return f'startDate="{DAY} {clock(first)} +0000" endDate="{DAY} {clock(last)} +0000"'


def write_export(path: Path, gigabytes: float) -> int:
    """Returns the number of workouts."""
    records = "".join(
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="Watch" sourceVersion="10.6" device="{DEVICE}" '
        f'unit="{unit}" creationDate="{DAY} {clock(s)} +0000" {dates(s, s)} '
        f'value="{(12 if unit == "km/hr" else 140) + s % 7}"/>\n'
        for kind, unit, seconds in SERIES
        for s in seconds
    )
    workout = (
        f' <Workout workoutActivityType="HKWorkoutActivityTypeRunning" sourceName="Watch" {dates(RUN_S[0], RUN_S[-1])}>'
        f'\n  <WorkoutRoute><FileReference path="/workout-routes/route_{DAY}.gpx"/></WorkoutRoute>\n </Workout>\n'
    )
    points = "".join(
        f'<trkpt lon="8" lat="{50 + s * 3e-5:.6f}"><ele>10</ele><time>{DAY}T{clock(s)}Z</time><extensions>'
        "<speed>3.3</speed><course>0</course><hAcc>2</hAcc><vAcc>2</vAcc></extensions></trkpt>\n"
        for s in RUN_S
    )
    days = [f"{FIRST_DAY + timedelta(n):%Y-%m-%d}" for n in range(round(gigabytes * 1e9 / len(records)))]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("apple_health_export/export.xml", "w", force_zip64=True) as xml:
            xml.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n]>\n<HealthData>\n')
            for part in (records, workout):
                for day in days:
                    xml.write(part.replace(DAY, day).encode())
            xml.write(b"</HealthData>\n")
        for day in days:
            route = f"<gpx><trk><trkseg>{points.replace(DAY, day)}</trkseg></trk></gpx>"
            archive.writestr(f"apple_health_export/workout-routes/route_{day}.gpx", route)
    return len(days)


def read(path: Path) -> tuple[int, float, float, float]:
    """The workouts with heart rate and a route, seconds of wall and CPU time, and this process's peak MB."""
    started = time.perf_counter()
    cohort = read_cohort(path, ReadSettings(cache_dir=str(path.with_name("cache"))))
    whole = sum({"hr", "power", "latitude"} <= set(entry.channels) for entry in cohort.entries)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return whole, time.perf_counter() - started, time.process_time(), peak_mb


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gb", type=float, default=3.0, help="size of export.xml")
    gigabytes = parser.parse_args().gb
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        written = write_export(Path(folder) / "export.zip", gigabytes)
        whole, wall_s, cpu_s, peak_mb = pool.submit(read, Path(folder) / "export.zip").result()
    print(
        f"{gigabytes:g} GB, {whole} of {written} workouts: {wall_s:.0f} s ({cpu_s:.0f} s CPU), peak {peak_mb:.0f} MB"
    )
