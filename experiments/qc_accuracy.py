"""The decisions of both presets on real recordings, which have no labels.

python experiments/qc_accuracy.py [DATA]
"""

import sys
import tempfile
from pathlib import Path

from hrlab.commands.summaries import of_verdicts as summary
from hrlab.qc import Checker, check_cohort
from hrlab.workouts import read_cohort


def main(data: Path) -> None:
    for name, presets in {
        "cohort": ["default"],
        "cycling": ["default"],
        "running": ["default", "endomondo"],
    }.items():
        for preset in presets:
            with tempfile.TemporaryDirectory() as out:
                table = check_cohort(read_cohort(data / name), out, Checker(preset), format="parquet")
            print(
                f"{name}, {preset}: {summary(table)}; {table['offset_bpm'].notna().sum()} offsets corrected"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
