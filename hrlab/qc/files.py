"""Results as tables, JSON Lines, Parquet and tensors. A run writes them in parts, from which it resumes."""

import heapq
import math
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
from safetensors.numpy import save_file

from hrlab.outputs import atomic, safe_name, write_csv
from hrlab.outputs.contents import PROGRESS
from hrlab.outputs.formats import VERSIONS
from hrlab.qc.judge import Result
from hrlab.qc.repairs import Edit
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import WORKOUT_TYPES
from hrlab.workouts.channels import UNITS

COLUMNS = {
    "qc": (
        "file", "workout_id", "decision", "workout_type", "rules", "reason", "offset_bpm", "offset_start_s",
        "athlete", "sport", "type_confidence", "oscillation_bpm", "reviewed", "n_segments", "duplicate_of",
        "simulated", "faults", "examined", "decisions", "undecided", "undecided_reason",
    ),
    "qc_hits": ("file", "workout_id", "rule", "name", "severity", "action", "start_s", "end_s", "value"),
    "qc_fixes": ("file", "workout_id", *Edit._fields),
}  # fmt: skip
TENSOR_CHANNELS = ("time_s", "hr", "hr_raw", "speed", "altitude", "power", "cadence")
PARQUET_CHANNELS = ("time_s", *UNITS, "hr_raw", "power_raw", "speed_raw", "altitude_raw")
PRECISE_CHANNELS = ("latitude", "longitude")  # single precision would move them by up to a metre
PARTS, TENSORS, WORKOUTS = f"{PROGRESS}/qc_parts", "qc_tensors", "qc_workouts"
PLOT_ORDER = ("FIX", "REVIEW", "EXCLUDE", "KEEP")
PLOTS_PER_DECISION = 6
SEVERITY_WEIGHTS = {"LOW": 1, "MEDIUM": 2, "HIGH": 4}
FINDING_WEIGHT = 100


def table_rows(results: Iterable[Result], duplicates: Iterable[str | None]) -> dict[str, list[Any]]:
    """The rows of each table of COLUMNS. `duplicates` gives each workout's `duplicate_of`."""
    rows: dict[str, list[Any]] = {name: [] for name in COLUMNS}
    for result, duplicate_of in zip(results, duplicates, strict=True):
        records, kinds = result.raw.records, (f"{f.channel}:{f.kind}" for f in result.faults or ())
        names = records.file, records.workout_id
        workout_type, confidence, oscillation_bpm = result.workout_type or (None, math.nan, math.nan)
        rows["qc"].append((
            *names, result.decision, workout_type, ";".join(result.rules), result.reason, *result.offset,
            records.athlete, records.sport, confidence, oscillation_bpm, result.reviewed, len(result.segments),
            duplicate_of, bool(records.meta.get("simulated")), " ".join(dict.fromkeys(kinds)),
            result.faults is not None, result.decisions, *result.undecided,
        ))  # fmt: skip
        rows["qc_hits"] += [(*names, *hit.row().values()) for hit in result.hits]
        rows["qc_fixes"] += [(*names, *change) for change in result.changes]
    return rows


def _as_read(raw: Trace, name: str, time_s: np.ndarray) -> np.ndarray:
    """A channel before any repair, at `time_s`. NaN at records that a repair added."""
    if np.array_equal(raw.time_s, time_s):
        return raw.records.channel(name)
    index = np.minimum(raw.clock_s.searchsorted(time_s), len(raw) - 1)
    return np.where(raw.time_s[index] == time_s, raw.records.channel(name)[index], np.nan)


def cleaned_workouts(result: Result) -> list[dict[str, Any]]:
    """Each segment that is passed on, with the raw values beside heart rate and any repaired channel."""
    records, workouts = result.raw.records, []
    repaired = sorted({"hr", *(change.channel for change in result.applied)} - {"time"})
    for number, segment in enumerate(result.segments):
        channels = {"time_s": segment.time_s} | segment.records.channels | {"hr": segment.hr}
        channels |= {f"{name}_raw": _as_read(result.raw, name, segment.time_s) for name in repaired}
        about = {key: getattr(records, key) for key in ("file", "workout_id", "athlete", "sport", "start")}
        about |= {"segment": number, "decision": result.decision, "rules": result.rules}
        about |= {"workout_type": result.workout_type and result.workout_type.name}
        arrays = {
            name: np.ascontiguousarray(values, np.float64 if name in PRECISE_CHANNELS else np.float32)
            for name, values in channels.items()
        }
        workouts.append({"format_version": VERSIONS["qc"]} | about | arrays)
    return workouts


def to_json(value: Any) -> bytes:
    """One line, with null for NaN."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def _end_to_end(workouts: list[dict[str, Any]], name: str) -> np.ndarray:
    return np.concatenate([w.get(name, np.full_like(w["time_s"], np.nan)) for w in workouts])


def write_parquet(path: Path, workouts: list[dict[str, Any]]) -> None:
    """A row for each record. Every file has the same columns, so that a folder of them reads as one table."""
    from pyarrow import parquet

    owner = np.repeat(np.arange(len(workouts)), [len(workout["time_s"]) for workout in workouts])
    columns = {name: pa.array([w[name] for w in workouts]).take(owner) for name in ("workout_id", "segment")}
    for name in PARQUET_CHANNELS:
        kind = pa.float64() if name in PRECISE_CHANNELS else pa.float32()
        columns[name] = pa.array(_end_to_end(workouts, name), kind, from_pandas=True)
    table = pa.table(columns, metadata={"format_version": str(VERSIONS["qc"])})
    with path.open("wb") as file:
        parquet.write_table(table, file, compression="zstd")


def write_tensors(path: Path, workouts: list[dict[str, Any]]) -> None:
    """Workouts end to end: number `i` is `offsets[i]:offsets[i + 1]` of each channel."""
    lengths = [len(workout["time_s"]) for workout in workouts]
    tensors = {name: _end_to_end(workouts, name) for name in TENSOR_CHANNELS}
    types = [WORKOUT_TYPES.index(w["workout_type"]) if w["workout_type"] else -1 for w in workouts]
    tensors["offsets"] = np.cumsum([0, *lengths], dtype=np.int64)
    tensors["workout_type"] = np.array(types, np.int64)
    tensors["segment"] = np.array([workout["segment"] for workout in workouts], np.int64)
    about = {
        "format_version": VERSIONS["qc"],
        "workout_ids": [workout["workout_id"] for workout in workouts],
        "workout_types": WORKOUT_TYPES,
    }
    save_file(tensors, path, {key: to_json(value).decode().strip() for key, value in about.items()})


def _interest(result: Result) -> int:
    rules = {hit.rule: SEVERITY_WEIGHTS[hit.severity] for hit in result.hits}
    return FINDING_WEIGHT * len(result.findings) + sum(rules.values())


def most_telling(plots: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The few of each decision that are most worth a look, in the report's order."""
    groups = ([plot for plot in plots if plot["decision"] == decision] for decision in PLOT_ORDER)
    return [p for group in groups for p in heapq.nlargest(PLOTS_PER_DECISION, group, lambda p: p["interest"])]


def _plots(results: list[Result]) -> list[dict[str, Any]]:
    flagged = [r for r in results if (r.reviewed or r.decision != "KEEP") and len(r.raw.readings)]
    plots = most_telling([{"decision": r.decision, "interest": _interest(r), "of": r} for r in flagged])
    for plot in plots:
        result = plot.pop("of")
        plot |= {"format_version": VERSIONS["qc"], "workout_id": result.raw.records.workout_id}
        plot |= result.sketch()
    return plots


def _write_lines(path: Path, workouts: list[dict[str, Any]]) -> None:
    with path.open("wb") as file, pa.CompressedOutputStream(file, "zstd") as lines:
        for workout in workouts:
            lines.write(to_json(workout))


def write_part(
    out: Path, name: str, results: list[Result], duplicates: Iterable[str | None], format: str
) -> list[str]:
    """Write what `results` add to the outputs, and return the files' names relative to `out`."""
    with atomic(out / (tables := f"{PARTS}/{name}.json")) as temporary:
        temporary.write_bytes(to_json(table_rows(results, duplicates) | {"plots": _plots(results)}))
    if not (workouts := [workout for result in results for workout in cleaned_workouts(result)]):
        return [tables]
    records = f"{WORKOUTS}/{name}.parquet" if format == "parquet" else f"{PARTS}/{name}.zst"
    with atomic(out / records) as temporary:
        (write_parquet if format == "parquet" else _write_lines)(temporary, workouts)
    with atomic(out / (tensors := f"{TENSORS}/{name}.safetensors")) as temporary:
        write_tensors(temporary, workouts)
    return [tables, records, tensors]


def merge_parts(out: Path, files: list[str], format: str) -> pd.DataFrame:
    """Write the outputs, and return qc.csv's table. That file comes last, so it marks a finished run."""
    paths = [out / file for file in files]
    _merge_workouts(out, paths, format)
    merged: dict[str, list[Any]] = defaultdict(list)
    for part in (orjson.loads(path.read_bytes()) for path in paths if path.suffix == ".json"):
        for name, rows in part.items():
            merged[name] += rows
        merged["plots"] = most_telling(merged["plots"])
    with atomic(out / "qc_plots") as temporary:
        temporary.mkdir()
        for plot in merged["plots"]:
            (temporary / f"{safe_name(plot['workout_id'])}.json").write_bytes(to_json(plot))
    for name in ("qc_hits", "qc_fixes", "qc"):
        table = pd.DataFrame(merged[name], columns=list(COLUMNS[name]))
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
