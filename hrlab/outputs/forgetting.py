"""Take one person out of an output folder."""

import csv
import io
import json
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path, PurePosixPath

from hrlab.outputs.contents import MODEL, PREDICTIONS, PREVIOUS_MODEL, PROGRESS
from hrlab.outputs.files import atomic, write_text
from hrlab.outputs.folder import amending, remove
from hrlab.outputs.record import Record
from hrlab.outputs.resume import Progress

NAMING = ("athlete", "workout_id", "file")  # the columns that say whose a row is


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _theirs(rows: list[list[str]], names: Collection[str]) -> list[list[str]]:
    """The rows whose first column of `NAMING` holds one of `names`."""
    column = next((rows[0].index(name) for name in NAMING if rows and name in rows[0]), None)
    return [row for row in rows[1:] if column is not None and row[column].removeprefix("'") in names]


def _drop_rows(path: Path, names: Collection[str]) -> None:
    rows, text = _rows(path), io.StringIO()
    if theirs := set(map(id, _theirs(rows, names))):
        csv.writer(text, lineterminator="\n").writerows(row for row in rows if id(row) not in theirs)
        write_text(path, text.getvalue())


def _drop_lines(path: Path, names: Collection[str]) -> None:
    with atomic(path) as temporary, temporary.open("wb") as kept, path.open("rb") as lines:
        if path.suffix == ".jsonl":
            kept.writelines(line for line in lines if json.loads(line)["athlete"] not in names)
        else:
            kept.writelines(line for line in lines if not any(name.encode() in line for name in names))


def forget_results(out: Path, athletes: Collection[str]) -> bool:
    """Delete the rows and files of `athletes`, and the reports that show them. Returns whether there were any."""
    with amending(out) as files:
        tables = [out / name for name in files if name.endswith(".csv") and "/" not in name]
        names, n_rows = set(athletes), 0
        for rows in map(_rows, tables):
            theirs = _theirs(rows, athletes)
            n_rows += len(theirs)
            names |= {
                cell
                for row in theirs
                for key, cell in zip(rows[0], row, strict=True)
                if key in NAMING and cell
            }
        if not n_rows:
            return False
        for table in tables:
            _drop_rows(table, names)
        for name in (name for name in files if name.endswith((".jsonl", ".log"))):
            _drop_lines(out / name, names)
        for job in out.glob(f"{PROGRESS}/*/"):
            for athlete in athletes:
                Progress(out, job.name).drop(athlete)
        is_shown = (".html", ".png", "recovery_debug.txt", PREDICTIONS)
        remove(
            out, [n for n in files if n.endswith(is_shown) or ("/" in n and PurePosixPath(n).stem in names)]
        )
    return True


def forget_review(out: Path, athletes: Collection[str], private_keys: Collection[str]) -> None:
    """Delete what a `review` command listed, and the keys that earlier releases recorded of it."""
    with amending(out) as files:
        own = [name for name, listed in files.items() if listed["command"] == "review"]
        if "labels.csv" in own:
            _drop_rows(out / "labels.csv", athletes)
        remove(
            out,
            [n for n in own if n.endswith((".csv", ".log")) and n != "labels.csv" and ".repaired." not in n],
        )
        if (record := Record.read(out)).command == "review":
            typed = [word for word in record.facts["overrides"] if word.partition("=")[0] not in private_keys]
            facts = record.facts | {"overrides": typed, "error": None}
            replace(record, facts=facts, stored=record.stored | dict.fromkeys(private_keys)).write()


def models_of(out: Path, athletes: Collection[str]) -> list[Path]:
    """The model folders in `out` that were trained or scored on any of `athletes`."""
    splits = (*out.glob(f"{MODEL}/split.csv"), *out.glob(f"{PREVIOUS_MODEL}*/split.csv"))
    return [split.parent for split in splits if _theirs(_rows(split), athletes)]
