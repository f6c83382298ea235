"""A run's finished parts on disk, from which it resumes, and their merger into its outputs."""

import heapq
import shutil
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import orjson
import pandas as pd
import pyarrow as pa

from hrlab.outputs import atomic, safe_name, write_csv
from hrlab.outputs.contents import PROGRESS
from hrlab.outputs.formats import VERSIONS
from hrlab.qc.export import (
    COLUMNS,
    cleaned_workouts,
    table_rows,
    to_json,
    write_parquet,
    write_tensors,
)
from hrlab.qc.judge import Result
from hrlab.qc.plot import sketch

PARTS, TENSORS, WORKOUTS = f"{PROGRESS}/qc_parts", "qc_tensors", "qc_workouts"
PLOTS_PER_DECISION = 6
SEVERITY_WEIGHTS = {"LOW": 1, "MEDIUM": 2, "HIGH": 4}
FINDING_WEIGHT = 100


def _interest(result: Result) -> int:
    rules = {hit.rule: SEVERITY_WEIGHTS[hit.severity] for hit in result.hits}
    return FINDING_WEIGHT * len(result.findings) + sum(rules.values())


def _most_telling(plots: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The few of each decision that are most worth a look."""
    decisions = dict.fromkeys(plot["decision"] for plot in plots)
    groups = ([plot for plot in plots if plot["decision"] == decision] for decision in decisions)
    return [p for group in groups for p in heapq.nlargest(PLOTS_PER_DECISION, group, lambda p: p["interest"])]


def _plots(results: list[Result]) -> list[dict[str, Any]]:
    flagged = [r for r in results if (r.reviewed or r.decision != "KEEP") and len(r.raw.readings)]
    plots = _most_telling([{"decision": r.decision, "interest": _interest(r), "of": r} for r in flagged])
    for plot in plots:
        result = plot.pop("of")
        plot |= {"format_version": VERSIONS["qc"], "workout_id": result.raw.records.workout_id}
        plot |= sketch(
            result.raw, result.hits, result.cleaned if result.applied else None, result.faults or ()
        )
    return plots


def write_part(
    out: Path, name: str, results: list[Result], duplicates: Iterable[str | None], format: str
) -> list[str]:
    """Write what `results` add to the outputs, and return the files' names relative to `out`."""
    workouts = [workout for result in results for workout in cleaned_workouts(result)]
    content = to_json(table_rows(results, duplicates) | {"plots": _plots(results)})
    writers: dict[str, Callable[[Path], Any]] = {
        f"{PARTS}/{name}.json": lambda path: path.write_bytes(content)
    }
    if workouts:
        writers[f"{TENSORS}/{name}.safetensors"] = partial(write_tensors, workouts=workouts)
        if format == "parquet":
            writers[f"{WORKOUTS}/{name}.parquet"] = partial(write_parquet, workouts=workouts)
        else:
            writers[f"{PARTS}/{name}.zst"] = partial(_write_lines, workouts=workouts)
    for file, write in writers.items():
        with atomic(out / file) as temporary:
            write(temporary)
    return list(writers)


def _write_lines(path: Path, workouts: list[dict[str, Any]]) -> None:
    with path.open("wb") as file, pa.CompressedOutputStream(file, "zstd") as lines:
        for workout in workouts:
            lines.write(to_json(workout))


def merge_parts(out: Path, files: list[str], format: str) -> pd.DataFrame:
    """Write the outputs, and return qc.csv's table. That file comes last, so it marks a finished run."""
    paths = [out / file for file in files]
    _merge_workouts(out, paths, format)
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    plots: list[dict[str, Any]] = []
    for part in (orjson.loads(path.read_bytes()) for path in paths if path.suffix == ".json"):
        plots = _most_telling(plots + part["plots"])
        for name in COLUMNS:
            frames[name] += [pd.DataFrame(part[name])] if part[name] else []
    with atomic(out / "qc_plots") as temporary:
        temporary.mkdir()
        for plot in plots:
            (temporary / f"{safe_name(plot['workout_id'])}.json").write_bytes(to_json(plot))
    for name in ("qc_hits", "qc_fixes", "qc"):
        table = (
            pd.concat(frames[name], ignore_index=True)
            if frames[name]
            else pd.DataFrame(columns=COLUMNS[name])
        )
        table = table.astype({c: float for c in table if c.endswith(("_s", "_bpm", "value", "confidence"))})
        write_csv(out / f"{name}.csv", table, 3)
    return table


def _merge_workouts(out: Path, paths: list[Path], format: str) -> None:
    """Join the JSON Lines, and delete what an earlier run left of other workouts or in the other format."""
    (out / TENSORS).mkdir(exist_ok=True)
    for stale in {*out.glob(f"{TENSORS}/*.safetensors"), *out.glob(f"{WORKOUTS}/*.parquet")} - set(paths):
        stale.unlink()
    if format == "parquet":
        (out / f"{WORKOUTS}.jsonl").unlink(missing_ok=True)
        return
    with atomic(out / f"{WORKOUTS}.jsonl") as temporary, temporary.open("wb") as merged:
        for path in (path for path in paths if path.suffix == ".zst"):
            with path.open("rb") as file, pa.CompressedInputStream(file, "zstd") as lines:
                shutil.copyfileobj(lines, merged)
