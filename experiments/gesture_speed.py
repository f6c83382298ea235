"""Time loading a simulated file of the competition's size, and predicting one sequence.

Usage: python experiments/gesture_speed.py [--subjects 80] [--only load|predict]
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import torch

from hrlab.datamodules.gestures import GestureDataModule
from hrlab.gestures import GestureModel, Settings, simulate
from hrlab.gestures.networks.member import FoldModel
from hrlab.gestures.simulation import OTHER_GESTURES, competition_schema
from hrlab.gestures.sources import SequenceTable

N_FOLDS = 5


def load(folder: Path) -> str:
    """Everything before training starts: parsing, the cache, folds and motion channels."""
    start, cpu = time.perf_counter(), time.process_time()
    data = GestureDataModule(
        paths=[folder], source=SequenceTable(), schema=competition_schema(), cache_dir=str(folder / "cache")
    )
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    rows = sum(len(sequence.values) for sequence in data.found.sequences)
    return f"{seconds:.1f} s ({cpu:.1f} s of CPU), peak {peak_gb:.2f} GB, {rows:,} rows"


def time_loading(folder: Path, n_subjects: int) -> None:
    spawn = multiprocessing.get_context("spawn")  # a process each, so that each has its own peak memory
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        simulate(folder, n_subjects)
        print(f"Simulated train.csv: {(folder / 'train.csv').stat().st_size / 1e9:.2f} GB")
        for name in ("First load", "Cached load"):
            print(f"{name}: {pool.submit(load, folder).result()}")


def time_prediction(folder: Path) -> None:
    """Time does not depend on the weights, so the default networks are left untrained."""
    torch.set_num_threads(1)
    simulate(folder, n_subjects=1)
    schema = competition_schema()
    labels = schema.targets + sorted(OTHER_GESTURES)
    members = [FoldModel(schema, Settings(), len(labels)) for _ in range(N_FOLDS)]
    test, people = folder / "test.csv", folder / "test_demographics.csv"
    frames = {
        "polars": (pl.read_csv(test).partition_by("sequence_id"), pl.read_csv(people)),
        "pandas": ([rows for _, rows in pd.read_csv(test).groupby("sequence_id")], pd.read_csv(people)),
    }
    for n_members in (1, N_FOLDS):
        model = GestureModel(members[:n_members], labels, SequenceTable())
        for library, (sequences, demographics) in frames.items():
            times = []
            for sequence in sequences:
                start = time.perf_counter(), time.process_time()
                model.predict_frame(sequence, demographics)
                times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
            wall, cpu = 1000 * np.array(times).T
            print(
                f"One sequence, {n_members} folds, {library}, one thread: median {np.median(wall):.1f} ms, "
                f"95th percentile {np.percentile(wall, 95):.1f} ms (median CPU {np.median(cpu):.1f} ms)"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=80, help="80 gives the real number of sequences")
    parser.add_argument("--only", choices=["load", "predict"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "predict":
            time_loading(Path(folder) / "large", arguments.subjects)
        if arguments.only != "load":
            time_prediction(Path(folder) / "small")


if __name__ == "__main__":
    main()
