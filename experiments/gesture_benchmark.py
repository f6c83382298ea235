"""Cross-validate the gesture models on the real recordings, through `hrlab train`.

Usage: python experiments/gesture_benchmark.py [DATA] [--only wisdm|wisdm_hidden_gyroscope|bfrb] [--out DIR]
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

RECIPES = {"wisdm": "wisdm-watch", "wisdm_hidden_gyroscope": "wisdm-watch", "bfrb": "bfrb-anticipation"}
LEFT_OUT = ["binary_accuracy", "gesture_accuracy"]


def run(recipe: str, data: Path, out: Path) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "hrlab", "train", str(data), f"experiment={recipe}", f"out={out}"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    print(f"\n{recipe}: five folds in {(time.perf_counter() - start) / 60:.1f} minutes")
    for name in ("methods", "sensors", "imputation"):
        if (path := out / f"{name}.csv").exists():
            print(pd.read_csv(path).drop(columns=LEFT_OUT, errors="ignore").round(3).to_string(index=False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    parser.add_argument("--only", choices=RECIPES)
    parser.add_argument("--out", type=Path, default=Path("outputs/gesture_benchmark"))
    arguments = parser.parse_args()
    for recipe in [arguments.only] if arguments.only else RECIPES:
        run(recipe, arguments.data / "gestures" / RECIPES[recipe], arguments.out / recipe)


if __name__ == "__main__":
    main()
