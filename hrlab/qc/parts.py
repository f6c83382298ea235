"""A run's finished parts on disk, from which it resumes, and their merger into its outputs."""

import heapq
import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from hrlab.outputs import atomic, safe_name, write_csv
from hrlab.qc.export import COLUMNS, FORMAT_VERSION, cleaned_workouts, table_rows, to_json, write_tensors
from hrlab.qc.history import Summary
from hrlab.qc.pipeline import Result
from hrlab.qc.plot import sketch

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
        plot |= {"format_version": FORMAT_VERSION, "workout_id": result.raw.records.workout_id}
        plot |= sketch(result.raw, result.hits, result.cleaned if result.applied else None)
    return plots


def write_part(folder: Path, results: list[Result], duplicates: Iterable[str | None]) -> None:
    """The folder appears only once it is complete."""
    rows = [table_rows(result, duplicate) for result, duplicate in zip(results, duplicates, strict=True)]
    tables = {name: [row for own in rows for row in own[name]] for name in COLUMNS}
    summaries = [tuple(result.summary) for result in results if result.summary]
    workouts = [workout for result in results for workout in cleaned_workouts(result)]
    with atomic(folder) as temporary:
        temporary.mkdir()
        (temporary / "tables.json").write_bytes(to_json(tables | {"plots": _plots(results)}))
        (temporary / "history.json").write_text(json.dumps(summaries))
        with (temporary / "workouts.jsonl").open("wb") as lines:
            lines.writelines(map(to_json, workouts))
        if workouts:
            write_tensors(temporary / f"{safe_name(workouts[0]['workout_id'])}.safetensors", workouts)


def read_summaries(folder: Path) -> list[Summary]:
    return [Summary(*values) for values in json.loads((folder / "history.json").read_text())]


def merge_parts(folders: list[Path], out: Path) -> pd.DataFrame:
    """Write the outputs, and return qc.csv's table. That file comes last, so it marks a finished run."""
    _merge_workouts(folders, out)
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    plots: list[dict[str, Any]] = []
    for folder in folders:
        part = orjson.loads((folder / "tables.json").read_bytes())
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


def _merge_workouts(folders: list[Path], out: Path) -> None:
    with atomic(out / "qc_workouts.jsonl") as temporary, temporary.open("wb") as merged:
        for folder in folders:
            with (folder / "workouts.jsonl").open("rb") as lines:
                shutil.copyfileobj(lines, merged)
    with atomic(out / "qc_tensors") as temporary:
        temporary.mkdir()
        for shard in (shard for folder in folders for shard in folder.glob("*.safetensors")):
            try:
                (temporary / shard.name).hardlink_to(shard)
            except OSError:  # a file system without links
                shutil.copyfile(shard, temporary / shard.name)
