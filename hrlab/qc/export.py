"""Results as rows of tables, as JSON Lines, as Parquet and as tensors."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pyarrow as pa
from safetensors.numpy import save_file

from hrlab.outputs.formats import VERSIONS
from hrlab.qc.fixes import Change
from hrlab.qc.judge import Result
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import WORKOUT_TYPES
from hrlab.workouts.workout import UNITS

COLUMNS = {
    "qc": (
        "file", "workout_id", "decision", "workout_type", "rules", "reason", "offset_bpm", "offset_start_s",
        "athlete", "sport", "type_confidence", "oscillation_bpm", "reviewed", "n_segments", "duplicate_of",
        "simulated", "faults", "examined", "decisions", "undecided", "undecided_reason",
    ),
    "qc_hits": ("file", "workout_id", "rule", "name", "severity", "action", "start_s", "end_s", "value"),
    "qc_fixes": ("file", "workout_id", *Change._fields),
}  # fmt: skip
TENSOR_CHANNELS = ("time_s", "hr", "hr_raw", "speed", "altitude", "power", "cadence")
PARQUET_CHANNELS = ("time_s", *UNITS, "hr_raw", "power_raw", "speed_raw", "altitude_raw")
PRECISE_CHANNELS = ("latitude", "longitude")  # single precision would move them by up to a metre


def table_rows(
    results: Iterable[Result], duplicates: Iterable[str | None]
) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table of COLUMNS. `duplicates` gives each workout's `duplicate_of`."""
    rows = [_rows(result, duplicate) for result, duplicate in zip(results, duplicates, strict=True)]
    return {name: [row for own in rows for row in own[name]] for name in COLUMNS}


def _rows(result: Result, duplicate_of: str | None) -> dict[str, list[dict[str, Any]]]:
    records = result.raw.records
    names = {"file": records.file, "workout_id": records.workout_id}
    workout_type, confidence, oscillation_bpm = result.workout_type or (None, math.nan, math.nan)
    values = (
        *names.values(), result.decision, workout_type, ";".join(result.rules), result.reason, *result.offset,
        records.athlete, records.sport, confidence, oscillation_bpm, result.reviewed, len(result.segments),
        duplicate_of, bool(records.meta.get("simulated")),
        " ".join(dict.fromkeys(f"{f.channel}:{f.kind}" for f in result.faults or ())), result.faults is not None,
        result.decisions, *result.undecided,
    )  # fmt: skip
    return {
        "qc": [dict(zip(COLUMNS["qc"], values, strict=True))],
        "qc_hits": [names | hit.row() for hit in result.hits],
        "qc_fixes": [names | change._asdict() for change in result.changes],
    }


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
    """One line, with null for NaN. A name that is not valid Unicode gets a replacement character."""
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    try:
        return orjson.dumps(value, option=options)
    except orjson.JSONEncodeError:
        return orjson.dumps(_encodable(value), option=options)


def _encodable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _encodable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encodable(item) for item in value]
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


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
