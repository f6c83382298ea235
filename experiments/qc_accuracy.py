"""The decisions of both presets on real recordings, which have no labels.

python experiments/qc_accuracy.py [DATA]
"""

import sys
from pathlib import Path

import hrlab


def main(data: Path) -> None:
    for name, presets in {
        "cohort": ["default"],
        "cycling": ["default"],
        "running": ["default", "endomondo"],
    }.items():
        for preset in presets:
            table = hrlab.check(data / name, rules=preset, db=None).to_frame()
            decisions = table["decision"].value_counts().to_dict()
            print(f"{name}, {preset}: {decisions}; {table['offset_bpm'].notna().sum()} offsets corrected")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
