"""The tables in an output folder, by workout. Their findings are the detector's own, before any decision."""

from pathlib import Path
from typing import Any

from hrlab.anomalies.tables import SUMMARY, CleanedFolder
from hrlab.outputs import read_csv
from hrlab.recovery.files import INTERVALS, SESSIONS
from hrlab.recovery.interval import FLAGGED, REVIEW_FLAGS, Flag
from hrlab.review import undecided

QC = "qc.csv"
TABLES = (SUMMARY, QC, INTERVALS, SESSIONS)
OWN_FLAGS = REVIEW_FLAGS - {Flag.SENSOR_FAULT}  # that one is settled by the decision on its finding


def written(out: Path) -> tuple[int, ...]:
    """Changes when a command writes the tables again."""
    return tuple((out / name).stat().st_mtime_ns if (out / name).exists() else 0 for name in TABLES)


def needs_a_look(status: str, flags: set[str]) -> bool:
    """Of a recovery."""
    return status == FLAGGED and bool(flags & OWN_FLAGS)


def _rows(path: Path) -> list[dict[str, Any]]:
    return read_csv(path).astype(object).fillna("").to_dict("records") if path.is_file() else []


class Results:
    """Whichever of the results of `clean`, `qc` and `hrr` the folder `out` holds."""

    def __init__(self, out: Path) -> None:
        self.out, self.written = out, written(out)
        self.folder = CleanedFolder(out) if (out / SUMMARY).is_file() else None
        self.summaries = (
            {row["workout_id"]: row for row in self.folder.summary.to_dict("records")} if self.folder else {}
        )
        self.verdicts = {row["workout_id"]: row for row in _rows(out / QC)}
        self.sessions = {row["workout_id"]: row for row in _rows(out / SESSIONS)}
        self.findings = (
            {name: self.folder.findings_of(name) for name in self.summaries} if self.folder else {}
        )
        for path in (out / undecided.FOLDER).glob("*.json") if self.folder else ():
            self.findings[path.stem] = undecided.findings(out, path.stem) or []
            self.summaries.get(path.stem, {}).update(undecided.figures(out, path.stem))
        self.flagged: dict[str, list[int]] = {}  # the detected onset of each recovery that needs a look
        if (out / INTERVALS).is_file():
            table = read_csv(out / INTERVALS)
            for row in table[table["quality_status"] == FLAGGED].itertuples():
                if needs_a_look(row.quality_status, set(row.quality_flags.split("|"))):
                    self.flagged.setdefault(row.workout_id, []).append(row.detected_s)

    def verdict(self, workout_id: str, decisions: list[str]) -> tuple[str, str] | None:
        """Quality control's decision and reason. If one of the `decisions` behind them is undone, those without any."""
        if not (row := self.verdicts.get(workout_id)):
            return None
        if row.get("undecided") and not set(row["decisions"].split()) <= set(decisions):
            return row["undecided"], row["undecided_reason"]
        return row["decision"], row["reason"]

    def workout_ids(self) -> set[str]:
        """The workouts that any of the tables has."""
        return {*self.summaries, *self.verdicts, *self.sessions}
