"""The files of `hrlab clean`: their rows and columns, and reading them back."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv, parquet

from hrlab.anomalies.findings import Cleaned, Finding
from hrlab.anomalies.signals import average
from hrlab.devices import source_columns
from hrlab.errors import HrlabError
from hrlab.outputs import atomic, read_csv
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.channels import UNITS
from hrlab.workouts.writers import with_repairs

FINDINGS, SUMMARY, CLEANED = "findings.csv", "cleaned.csv", "cleaned"
FORMATS = ("csv", "parquet")
CSV_BATCH_ROWS = 16384  # formatted at a time: most workouts whole
FINDING_COLUMNS = (
    *("file", "channel", "kind", "start_s", "end_s", "confidence", "evidence", "factor", "offset_bpm"),
    *("repaired", "workout_id", "athlete", "emptied", "decision"),
)
SUMMARY_COLUMNS = (
    *("file", "workout_id", "athlete", "sport", "start", "duration_s", "n_history", "n_findings", "kinds"),
    *("recorded_s", "changed_s", "filled_s", "power_changed_s", "severity"),
    *("mean_hr_raw", "mean_hr", "max_hr_raw", "max_hr", "notes", "error"),
    *("n_faults", "reported_s", "emptied_s", "expected_from", "excluded", "duplicate_of"),
)
COUNTS = [name for name in SUMMARY_COLUMNS if name.startswith("n_") or name.endswith("_s")]
TEXT = (
    *("file", "athlete", "workout_id", "kinds", "notes", "error", "evidence", "expected_from"),
    *("excluded", "duplicate_of"),
)
BLANKS = {"notes": "", "error": "", "expected_from": ""}
LOADED = ("hr", "hr_raw", "hr_expected", "hr_expected_sd", "hr_sd", "hr_suspect", "power", "power_raw")
DECIMALS = {"latitude": 7, "longitude": 7, "gradient": 4, "speed": 3, "hr_suspect": 3}
# What a filled second, a second that was only reported or emptied, and a watt of repair add to `severity`.
FILLED_BPM, REPORTED_BPM, BPM_A_WATT = 2.0, 10.0, 0.1


def _identity(workout: Workout) -> dict[str, Any]:
    """The columns that say which workout a row is about."""
    names = {name: getattr(workout, name) for name in ("file", "workout_id", "athlete", "sport")}
    return names | {"start": str(workout.start) if workout.start else None}


def finding_rows(workout: Workout, findings: list[Finding]) -> list[dict[str, Any]]:
    """One workout's rows of findings.csv."""
    return [_identity(workout) | asdict(finding) for finding in findings]


def findings_table(cases: Iterable[tuple[Workout, list[Finding]]]) -> pd.DataFrame:
    """The rows of findings.csv, for faults that were found or injected."""
    rows = [row for workout, findings in cases for row in finding_rows(workout, findings)]
    return pd.DataFrame(rows, columns=list(FINDING_COLUMNS))


def summary_row(cleaned: Cleaned) -> dict[str, Any]:
    """A workout's row of cleaned.csv."""
    if cleaned.error:
        return _identity(cleaned.raw) | {"error": cleaned.error}
    before, after = cleaned.raw.hr, cleaned.workout.hr
    filled, emptied = np.isnan(before) & np.isfinite(after), np.isfinite(before) & np.isnan(after)
    left = (f.span for f in cleaned.findings if f.channel == "hr" and not f.repaired)
    reported = sum((before[span] == after[span]).sum() for span in left)
    watts = np.nansum(np.abs(cleaned.workout.channel("power") - cleaned.raw.channel("power")))
    beats = np.nansum(np.abs(after - before)) + FILLED_BPM * filled.sum() + BPM_A_WATT * watts
    return _identity(cleaned.raw) | {
        "duration_s": len(before),
        "n_history": cleaned.expectation.n_history,
        "n_findings": len(cleaned.findings),
        "kinds": " ".join(dict.fromkeys(f"{f.channel}:{f.kind}" for f in cleaned.findings)),
        "recorded_s": np.isfinite(before).sum(),
        "changed_s": cleaned.changed().sum(),
        "filled_s": filled.sum(),
        "power_changed_s": cleaned.changed("power").sum(),
        "severity": (beats + REPORTED_BPM * (reported + emptied.sum())) / 60,
        "mean_hr_raw": average(before),
        "mean_hr": average(after),
        "max_hr_raw": np.fmax.reduce(before),
        "max_hr": np.fmax.reduce(after),
        "notes": "; ".join(cleaned.notes),
        "n_faults": sum(finding.is_fault for finding in cleaned.findings),
        "reported_s": reported,
        "emptied_s": emptied.sum(),
        "expected_from": " ".join(cleaned.expectation.channels),
        "excluded": cleaned.raw.meta.get("excluded"),
        "duplicate_of": cleaned.raw.meta.get("duplicate_of"),
    }


def _columns(cleaned: Cleaned) -> dict[str, np.ndarray]:
    raw, channels = cleaned.raw, cleaned.workout.channels
    columns = {"secs": np.arange(len(raw)), "hr": cleaned.workout.hr, "hr_raw": raw.hr}
    columns |= {"hr_expected": cleaned.expectation.hr, "hr_fault": cleaned.faults(), "hr_sd": cleaned.hr_sd}
    columns |= {name: channels[name] for name in UNITS if name in channels}
    if "power" in channels:
        columns |= {"power_raw": raw.channel("power"), "power_fault": cleaned.faults("power")}
    columns["paused"] = raw.paused.astype(np.int8)
    columns["hr_suspect"] = np.full(len(raw), np.nan) if cleaned.suspect is None else cleaned.suspect
    columns["hr_expected_sd"] = cleaned.expectation.sd
    columns |= source_columns(raw)
    return {
        name: values.astype(float).round(DECIMALS.get(name, 2)) if values.dtype.kind == "f" else values
        for name, values in columns.items()
    }


def cleaned_frame(cleaned: Cleaned) -> pd.DataFrame:
    """A row for each second: the table of cleaned/ID.csv."""
    return pd.DataFrame(_columns(cleaned))


def write_cleaned(path: Path, cleaned: Cleaned) -> None:
    """As CSV or Parquet, by the suffix. By Arrow, which is ten times as fast as pandas. No cell holds a user's text."""
    table = pa.table({name: pa.array(values, from_pandas=True) for name, values in _columns(cleaned).items()})
    with atomic(path) as temporary, temporary.open("wb") as file:
        if path.suffix == ".parquet":
            steady = {"secs": "DELTA_BINARY_PACKED"}
            others = [name for name in table.column_names if name not in steady]
            parquet.write_table(
                table, file, compression="zstd", use_dictionary=others, column_encoding=steady
            )
        else:
            file.write(f"{','.join(table.column_names)}\n".encode())
            options = csv.WriteOptions(include_header=False, quoting_style="none", batch_size=CSV_BATCH_ROWS)
            csv.write_csv(table, file, options)


def repaired_file(data: bytes, cleaned: Cleaned | Sequence[Cleaned]) -> tuple[bytes, str] | None:
    """Put repairs into the FIT, TCX or GPX file that they belong to.

    Only the repaired heart rate and power, and their summaries, change. A span that a repair emptied loses
    its values.

    Args:
        data: The file, decompressed, as `Cohort.source_bytes` gives it.
        cleaned: The cleaned workout, or all those that were read from the file.

    Returns:
        The copy and its suffix, such as `.fit`, or None for a file of any other format.

    Raises:
        HrlabError: The file cannot take the repairs. The message says why.

    Example:
        ```python
        copy, suffix = repaired_file(Path("ride.fit").read_bytes(), cleaned)
        ```
    """
    workouts = [cleaned] if isinstance(cleaned, Cleaned) else cleaned
    return with_repairs(data, [(each.raw, each.workout) for each in workouts])


def _read_table(out: Path, workout_id: str, columns: Sequence[str] = ()) -> pa.Table:
    """From either format. Naming `columns` saves the parsing of a CSV's others."""
    path = out / CLEANED / f"{workout_id}.parquet"
    if path.is_file():
        return parquet.ParquetFile(path).read(use_threads=False)
    types = dict.fromkeys((*UNITS, *LOADED), pa.float64()) | {
        "hr_fault": pa.string(),
        "power_fault": pa.string(),
    }
    options = csv.ConvertOptions(column_types=types, include_columns=columns, include_missing_columns=True)
    try:
        return csv.read_csv(path.with_suffix(".csv"), csv.ReadOptions(use_threads=False), None, options)
    except (FileNotFoundError, pa.ArrowInvalid):
        raise HrlabError(
            f"{path.parent} has no whole file for {workout_id}; run `hrlab clean` again"
        ) from None


def read_cleaned(out: Path, workout_id: str) -> pd.DataFrame:
    """A workout's table in the output folder `out`. Its faults are empty text where there is none."""
    return _read_table(out, workout_id).to_pandas(use_threads=False)


class CleanedFolder:
    """The output folder of a finished `hrlab clean`, from which results are loaded without a model."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.summary, self.findings = read_csv(out / SUMMARY, TEXT), read_csv(out / FINDINGS, TEXT)
        self._rows = {row["workout_id"]: row for row in self.summary.fillna(BLANKS).to_dict("records")}
        self._findings: dict[str, list[Finding]] = defaultdict(list)
        names = [field.name for field in fields(Finding) if field.name in self.findings]
        for row in self.findings.fillna({"evidence": ""}).to_dict("records"):
            self._findings[row["workout_id"]].append(Finding(**{name: row[name] for name in names}))

    def error_of(self, workout_id: str) -> str:
        """Why a workout could not be cleaned. Empty if it could."""
        return self._rows.get(workout_id, {}).get("error", "")

    def findings_of(self, workout_id: str) -> list[Finding]:
        """A workout's findings, as findings.csv has them."""
        return list(self._findings.get(workout_id, ()))

    def load(self, workout: Workout) -> Cleaned:
        """The result for `workout`, as it was read from its own file. Values are rounded as they were written."""
        table, length = _read_table(self.out, workout.workout_id, LOADED), len(workout)
        if len(table) != length or workout.workout_id not in self._rows:
            raise HrlabError(f"{workout.file} has changed since it was cleaned; run `hrlab clean` again")
        row = self._rows[workout.workout_id]
        column = dict.fromkeys(LOADED, np.full(length, np.nan))
        column |= {
            name: table[name].to_numpy().astype(np.float32) for name in {*LOADED} & {*table.column_names}
        }
        repaired = {
            name: np.where(column[name] == column[f"{name}_raw"], workout.channel(name), column[name])
            for name in ("hr", "power")
            if name in workout.channels
        }
        expectation = Expectation(
            column["hr_expected"], column["hr_expected_sd"], n_history=int(row["n_history"])
        )
        return Cleaned(
            workout,
            workout.with_channels(**repaired),
            replace(expectation, channels=tuple(row.get("expected_from", "").split())),
            self.findings_of(workout.workout_id),
            column["hr_sd"],
            row["notes"].split("; ") if row["notes"] else [],
            column["hr_suspect"],
        )
