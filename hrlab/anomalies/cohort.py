"""Clean many workouts, and write the tables, a file for each workout, and repaired copies."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import tables
from hrlab.anomalies.detector import Detector
from hrlab.anomalies.engine import Engine, Model
from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.repaired_files import repaired_file
from hrlab.anomalies.tables import CLEANED, FINDINGS, SUMMARY
from hrlab.anomalies.thresholds import Thresholds
from hrlab.batch import Resume, for_each_athlete, stamp
from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.workouts import Cohort

COPIES, COPIED_FORMATS = "repaired_fit", ("fit", "tcx", "gpx")
Amend = Callable[[Cleaned], Cleaned]


class _Copies:
    """Writes one repaired copy of each device file, which gathers the repairs of all its sessions."""

    def __init__(self, cohort: Cohort, out: Path) -> None:
        self._cohort, self._out = cohort, out
        self._entries = {entry.workout_id: entry for entry in cohort.entries}
        self.written: dict[str, str] = {}  # by source file, the copy's path in `out`

    def write(self, cleaned: Cleaned) -> None:
        entry = self._entries[cleaned.raw.workout_id]
        is_changed = any(finding.repaired or finding.emptied for finding in cleaned.findings)
        if not is_changed or entry.format not in COPIED_FORMATS:
            return
        name = self.written.get(entry.file)
        try:
            data = (self._out / name).read_bytes() if name else self._cohort.source_bytes(entry)
            repaired, suffix = repaired_file(data, cleaned) or (data, "")
        except HrlabError as error:
            cleaned.notes.append(f"no repaired copy: {error}")
            return
        if repaired != data:
            name = self.written.setdefault(entry.file, f"{COPIES}/{entry.workout_id}{suffix}")
            with atomic(self._out / name) as temporary:
                temporary.write_bytes(repaired)


@dataclass(frozen=True)
class _Job:
    engine: Engine
    out: Path
    only: frozenset[str] | None
    write_copies: bool
    format: str
    amend: Amend | None

    def __call__(self, own: Cohort) -> dict[str, list[Any]]:
        """Clean one athlete. Returns their rows of the two tables, and the files written."""
        rows, findings, files, copies = [], [], [], _Copies(own, self.out)
        for cleaned in self.engine.clean(own, self.only):
            if not cleaned.error:
                cleaned = self.amend(cleaned) if self.amend else cleaned
                files.append(f"{CLEANED}/{cleaned.raw.workout_id}.{self.format}")
                tables.write_cleaned(self.out / files[-1], cleaned)
                if self.write_copies:
                    copies.write(cleaned)
            rows.append(tables.summary_row(cleaned))
            findings += tables.finding_rows(cleaned.raw, cleaned.findings)
        return {"rows": rows, "findings": findings, "files": [*files, *copies.written.values()]}


def clean_cohort(
    cohort: Cohort,
    predictor: Model,
    detector: Detector,
    out: Path,
    *,
    thresholds: Thresholds | None = None,
    only: Collection[str] | None = None,
    write_fit: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """As `write_cleaned_cohort`, with the engine of this model, detector and thresholds."""
    engine = Engine(predictor, detector, thresholds or Thresholds())
    return write_cleaned_cohort(cohort, engine, out, only=only, write_fit=write_fit, **options)


def write_cleaned_cohort(
    cohort: Cohort,
    engine: Engine,
    out: Path,
    *,
    only: Collection[str] | None = None,
    write_fit: bool = False,
    format: str = "csv",
    workers: int = 1,
    amend: Amend | None = None,
    athlete_stamp: Callable[[Cohort], Any] | None = None,
) -> pd.DataFrame:
    """Write findings.csv, cleaned/ and cleaned.csv, and return the last: a row for each workout or failure.

    With `only`, a set of workout ids, the other workouts serve as history alone. `amend` applies people's
    decisions. If the engine has a stamp, athletes whom an earlier call finished in `out` are not cleaned again,
    unless their recordings or their `athlete_stamp` changed.
    """
    if format not in tables.FORMATS:
        raise HrlabError(f"format must be {' or '.join(tables.FORMATS)}, not {format!r}")
    wanted = None if only is None else frozenset(only)
    if wanted is not None:
        athletes = {entry.athlete for entry in cohort.entries if entry.workout_id in wanted}
        cohort = cohort.select(entry for entry in cohort.entries if entry.athlete in athletes)

    def of_athlete(own: Cohort) -> Any:
        chosen = [wanted is None or entry.workout_id in wanted for entry in own.entries]
        return chosen, athlete_stamp and athlete_stamp(own)

    job = _Job(engine, out, wanted, write_fit, format, amend)
    resume = (
        Resume(out, "clean", stamp(engine.stamp, write_fit, format), of_athlete) if engine.stamp else None
    )
    rows, findings = [], []
    for result in for_each_athlete(cohort, job, "Cleaning", workers, resume):
        rows += result["rows"]
        findings += result["findings"]
    table = pd.DataFrame(
        rows + [vars(failure) for failure in cohort.failures], columns=list(tables.SUMMARY_COLUMNS)
    )
    table = table.astype(dict.fromkeys(tables.COUNTS, "Int64"))
    write_csv(out / FINDINGS, pd.DataFrame(findings, columns=list(tables.FINDING_COLUMNS)), 3)
    write_csv(out / SUMMARY, table, 2)
    return table
