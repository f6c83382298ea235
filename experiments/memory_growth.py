"""Whether peak memory grows with the cohort: python experiments/memory_growth.py [COHORT]

`clean` and `run` get a few real athletes, and then the same ones several times over under other names. So the
largest athlete, who sets the peak, stays the same.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from timed_command import HRLAB, measure

COHORT = Path(__file__).parents[2] / "shared/data/cohort"
EVERY_NTH_ATHLETE, COPIES = 6, (1, 5)

if __name__ == "__main__":
    athletes = sorted(Path(sys.argv[1] if len(sys.argv) > 1 else COHORT).glob("*/"))[::EVERY_NTH_ATHLETE]
    for copies in COPIES:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
            for number in range(copies):
                for athlete in athletes:
                    shutil.copytree(athlete, Path(folder, f"{athlete.name}-{number}"))
            n_files = len(list(Path(folder).glob("*/*")))
            for command in ("clean", "run"):
                usage = measure([HRLAB, command, folder, "workers=2"], HRLAB_CACHE_DIR=cache)
                print(
                    f"{command:<6}{n_files:>6} files{usage.seconds:>6.0f} s{usage.peak_gb:>6.2f} GB",
                    flush=True,
                )
