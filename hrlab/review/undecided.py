"""The detector's own result for a workout that has decisions, kept so that undoing them needs no model."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from hrlab.anomalies.findings import Cleaned, Finding
from hrlab.anomalies.tables import summary_row
from hrlab.errors import HrlabError
from hrlab.outputs import plain, write_text

FOLDER = "undecided"
FORMAT_VERSION = 1
CHANNELS = ("hr", "power")


def path_of(out: Path, workout_id: str) -> Path:
    """Where the output folder `out` keeps a workout's undecided result."""
    return out / FOLDER / f"{workout_id}.json"


def _changes(before: np.ndarray, after: np.ndarray) -> dict[str, np.ndarray]:
    seconds = np.flatnonzero(~np.isclose(before, after, rtol=0, atol=0, equal_nan=True))
    return {"secs": seconds, "values": after[seconds].astype(float).round(2)}


def _changed(before: np.ndarray, changes: dict[str, list[Any]]) -> np.ndarray:
    after = before.copy()
    after[changes["secs"]] = np.array(changes["values"], float)
    return after


def write(out: Path, cleaned: Cleaned) -> None:
    """Keep the findings and repairs of `cleaned`, before any decision is applied to it."""
    raw = cleaned.raw
    stored = {
        "format_version": FORMAT_VERSION,
        "findings": [asdict(finding) for finding in cleaned.findings],
        "repairs": {
            n: _changes(raw.channel(n), cleaned.workout.channel(n)) for n in CHANNELS if n in raw.channels
        },
        "hr_sd": _changes(np.full(len(raw), np.nan), cleaned.hr_sd),
        "figures": {"severity": summary_row(cleaned).get("severity", 0.0)},
    }
    write_text(path_of(out, raw.workout_id), json.dumps(plain(stored)))


def _read(out: Path, workout_id: str) -> dict[str, Any] | None:
    path = path_of(out, workout_id)
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        return None
    except ValueError:
        raise HrlabError(f"{path} is damaged; run the command again with a new out=") from None
    if stored["format_version"] > FORMAT_VERSION:
        raise HrlabError(f"a newer hrlab wrote {path}; upgrade hrlab")
    return stored


def _findings(stored: dict[str, Any]) -> list[Finding]:
    return [
        Finding(**{key: value for key, value in row.items() if value is not None})
        for row in stored["findings"]
    ]


def findings(out: Path, workout_id: str) -> list[Finding] | None:
    """The detector's own findings, or None if no decision changed them."""
    stored = _read(out, workout_id)
    return None if stored is None else _findings(stored)


def figures(out: Path, workout_id: str) -> dict[str, float]:
    """The figures of cleaned.csv by which the queue ranks a workout, as they were before any decision."""
    return (_read(out, workout_id) or {}).get("figures", {})


def restore(out: Path, cleaned: Cleaned) -> Cleaned:
    """`cleaned`, as it was loaded from `out`, without the decisions that were applied to it."""
    stored, raw = _read(out, cleaned.raw.workout_id), cleaned.raw
    if stored is None:
        return cleaned
    repaired = {name: _changed(raw.channel(name), changes) for name, changes in stored["repairs"].items()}
    hr_sd = _changed(np.full(len(raw), np.nan), stored["hr_sd"])
    return replace(cleaned, workout=raw.with_channels(**repaired), findings=_findings(stored), hr_sd=hr_sd)
