"""Time `hrlab qc` on one Endomondo file of simulated 500-point runs, from a cold cache. Linux only.

python experiments/qc_speed.py [N_WORKOUTS] [key=value...]

The default of 61,000 needs about 8 GB in the temporary folder.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from hrlab.workouts import Workout
from hrlab.workouts.simulate import simulate

DISTINCT, PER_ATHLETE, POINTS, STEP_S = 300, 75, 500, 10
METRES_PER_DEGREE = 111_195


def lists(workout: Workout, number: int) -> str:
    """A run's channels as Python literals. Half lack speed, one in 20 has an offset, one in 50 a zero."""
    hr, speed, distance, altitude = (
        workout.channels[name][::STEP_S].astype(float) for name in ("hr", "speed", "distance", "altitude")
    )
    hr[72:] -= 60 * (number % 20 == 0)
    hr[200] *= number % 50 != 1
    channels = {"heart_rate": hr.astype(int), "altitude": altitude.round(4)}
    channels |= {"latitude": (distance * 0.6 / METRES_PER_DEGREE + 1).round(7)}
    channels |= {"longitude": (distance * 0.8 / METRES_PER_DEGREE + 1).round(7)}
    channels |= {"speed": (speed * 3.6).round(4)} if number % 2 else {}
    return repr({name: values.tolist() for name, values in channels.items()})[1:]


def write_file(path: Path, count: int) -> None:
    seconds = POINTS * STEP_S
    runs = simulate(DISTINCT // PER_ATHLETE, PER_ATHLETE, duration_s=(seconds, seconds), run_share=1)
    distinct = [lists(run, number) for number, run in enumerate(runs)]
    with path.open("w") as lines:
        for number in range(count):
            stamps = (1_400_000_000 + 6000 * number + STEP_S * np.arange(POINTS)).tolist()
            head = {"id": number, "userId": number // PER_ATHLETE, "sport": "run", "timestamp": stamps}
            lines.write(f"{repr(head)[:-1]}, {distinct[number % DISTINCT]}\n")


def resident_mb(pid: int) -> float:
    """Of a process and all its descendants."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
        return pages * resource.getpagesize() / 1e6 + sum(resident_mb(int(c)) for c in children.split())
    return 0.0


def measure(command: list[str], cache: Path) -> tuple[float, str]:
    """The wall time of `command`, and a line with that, its CPU time and its peak memory."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    started, peak_mb = time.perf_counter(), 0.0
    with subprocess.Popen(command, env=os.environ | {"HRLAB_CACHE_DIR": str(cache)}) as process:
        while process.poll() is None:
            peak_mb = max(peak_mb, resident_mb(process.pid))
            time.sleep(0.2)
    if process.returncode:
        sys.exit(process.returncode)
    wall_s, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return wall_s, f"{wall_s:.0f} s, {cpu_s:.0f} CPU s, peak {peak_mb:.0f} MB over all processes"


def main(count: int, keys: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "endomondo.json"
        write_file(path, count)
        command = [sys.executable, "-m", "hrlab", "qc", str(path), f"out={folder}/out", *keys]
        _, line = measure(command, Path(folder) / "cache")
        print(f"{count} simulated workouts ({path.stat().st_size / 1e9:.2f} GB): {line}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 61_000, sys.argv[2:] or ["rules=endomondo"])
