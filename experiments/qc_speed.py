"""Time `hrlab qc` on one Endomondo file of simulated 500-point runs, from a cold cache. Linux only.

python experiments/qc_speed.py [N_WORKOUTS] [key=value...]

The default of 61,000 needs about 8 GB in the temporary folder.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from timed_command import HRLAB, measure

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


def main(count: int, keys: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "endomondo.json"
        write_file(path, count)
        used = measure([HRLAB, "qc", path, *keys], HRLAB_CACHE_DIR=f"{folder}/cache")
        size = f"{count} simulated workouts ({path.stat().st_size / 1e9:.2f} GB)"
        print(f"{size}: {used.seconds:.0f} s, peak {used.peak_gb:.2f} GB over all processes")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 61_000, sys.argv[2:] or ["rules=endomondo"])
