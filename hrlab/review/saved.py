"""The results in an output folder, with the detector's findings as they were before any decision.

The tables of `clean` have the decisions applied. So a workout that has any also keeps the detector's own result, in
undecided/, and undoing them needs no model.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from hrlab.anomalies import Cleaned, CleanedFolder, Finding
from hrlab.anomalies.tables import FINDINGS, SUMMARY, summary_row
from hrlab.outputs import plain, read_csv, write_text
from hrlab.outputs.formats import VERSIONS, read_stored
from hrlab.outputs.resume import stamp
from hrlab.recovery.interval import FLAGGED
from hrlab.recovery.session import INTERVALS, SESSIONS
from hrlab.review.recoveries import needs_a_look
from hrlab.workouts import Workout

QC, UNDECIDED = "qc.csv", "undecided/{}.json"


def _changes(before: np.ndarray, after: np.ndarray) -> dict[str, np.ndarray]:
    seconds = np.flatnonzero(~np.isclose(before, after, rtol=0, atol=0, equal_nan=True))
    return {"secs": seconds, "values": after[seconds].astype(float).round(2)}


def _changed(before: np.ndarray, changes: dict[str, list[Any]]) -> np.ndarray:
    after = before.copy()
    after[changes["secs"]] = np.array(changes["values"], float)
    return after


def write_undecided(path: Path, cleaned: Cleaned) -> None:
    """Keep the findings and repairs of `cleaned`, before any decision is applied to it."""
    raw, names = cleaned.raw, [name for name in ("hr", "power") if name in cleaned.raw.channels]
    stored = {
        "format_version": VERSIONS["undecided"],
        "findings": [asdict(finding) for finding in cleaned.findings],
        "repairs": {name: _changes(raw.channel(name), cleaned.workout.channel(name)) for name in names},
        "hr_sd": _changes(np.full(len(raw), np.nan), cleaned.hr_sd),
        "figures": {"severity": summary_row(cleaned).get("severity", 0.0)},
    }
    write_text(path, json.dumps(plain(stored)))


def _findings(stored: dict[str, Any]) -> list[Finding]:
    return [Finding(**{key: v for key, v in row.items() if v is not None}) for row in stored["findings"]]


class SavedResults:
    """Whichever of the results of `clean`, `qc` and `hrr` the folder `out` holds, by workout id.

    Each table is read when it is first needed. Where `is_cleaned`, this takes the place of a fault engine.
    """

    def __init__(self, out: Path) -> None:
        self.out, self.is_cleaned = out.absolute(), (out / SUMMARY).is_file()
        tables = (out / name for name in (SUMMARY, QC, INTERVALS, SESSIONS))
        self.written = tuple(path.exists() and path.stat().st_mtime_ns for path in tables)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker reads the tables once, and not again for each athlete."""
        return _reopened, (self.out, self.written)

    def _rows(self, name: str) -> dict[str, dict[str, Any]]:
        path = self.out / name
        rows = read_csv(path).astype(object).fillna("").to_dict("records") if path.is_file() else []
        return {row["workout_id"]: row for row in rows}

    def _undecided(self, workout_id: str) -> dict[str, Any]:
        advice = "run the command again with a new out="
        return read_stored(self.out / UNDECIDED.format(workout_id), "undecided", advice)

    @cached_property
    def _folder(self) -> CleanedFolder:
        return CleanedFolder(self.out)

    @cached_property
    def severities(self) -> dict[str, float]:
        """The `severity` column of cleaned.csv."""
        return self._folder.summary.set_index("workout_id")["severity"].to_dict() if self.is_cleaned else {}

    @cached_property
    def verdicts(self) -> dict[str, dict[str, Any]]:
        """The rows of qc.csv."""
        return self._rows(QC)

    @cached_property
    def sessions(self) -> dict[str, dict[str, Any]]:
        """The rows of recovery_sessions.csv."""
        return self._rows(SESSIONS)

    @cached_property
    def flagged(self) -> dict[str, list[int]]:
        """The detected onset of each recovery that needs a look."""
        found, table = defaultdict(list), read_csv(self.out / INTERVALS)
        for row in table[table["quality_status"] == FLAGGED].itertuples():
            if needs_a_look(row.quality_status, row.quality_flags.split("|")):
                found[row.workout_id].append(row.detected_s)
        return found

    def detected(self, workout_id: str) -> tuple[list[Finding], float]:
        """A workout's findings and their severity."""
        if workout_id not in self.severities:
            return [], 0.0
        stored = self._undecided(workout_id)
        findings = _findings(stored) if stored else self._folder.findings_of(workout_id)
        return findings, stored.get("figures", {}).get("severity", self.severities[workout_id]) or 0.0

    def verdict(self, workout_id: str, decisions: list[str]) -> tuple[str, str] | None:
        """Quality control's decision and reason. If one of the `decisions` behind them is undone, those without any."""
        if not (row := self.verdicts.get(workout_id)):
            return None
        if row.get("undecided") and not set(row["decisions"].split()) <= set(decisions):
            return row["undecided"], row["undecided_reason"]
        return row["decision"], row["reason"]

    @property
    def stamp(self) -> str:
        """Changes when the findings do."""
        return stamp(self.out / SUMMARY, self.out / FINDINGS)

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        """As `Engine.clean`, with no model and no history."""
        return (self._load(each) for each in workouts if only is None or each.workout_id in only)

    def _load(self, raw: Workout) -> Cleaned:
        if error := self._folder.error_of(raw.workout_id):
            return Cleaned.failed(raw, error)
        cleaned = self._folder.load(raw)
        if not (stored := self._undecided(raw.workout_id)):
            return cleaned
        own = {name: _changed(raw.channel(name), changes) for name, changes in stored["repairs"].items()}
        hr_sd = _changed(np.full(len(raw), np.nan), stored["hr_sd"])
        return replace(cleaned, workout=raw.with_channels(**own), findings=_findings(stored), hr_sd=hr_sd)


@lru_cache(maxsize=1)
def _reopened(out: Path, written: tuple[int, ...]) -> SavedResults:
    return SavedResults(out)
