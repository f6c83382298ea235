"""Which review store a job uses. An output folder remembers its own, in `pipeline.json`."""

import logging
import os
import re
from pathlib import Path
from typing import Any

from hrlab.errors import HrlabError
from hrlab.outputs.files import redact
from hrlab.outputs.formats import read_stored, write_stored
from hrlab.outputs.record import Record
from hrlab.review.location import DEFAULT_FILE, is_absent, is_file

RECORD = "pipeline.json"
AUTO = "auto"  # the default of `db`
HIDDEN_PASSWORD = re.compile(r":\*\*\*(?=@)|password=\*\*\*&?")
log = logging.getLogger(__name__)


def read_record(out: Path) -> dict[str, Any]:
    """The store that the last job in `out` used, and the settings that it resolved. Empty if there was none."""
    advice = "delete it, and name the review store with db="
    return read_stored(out / RECORD, "pipeline", advice) or _record_of_earlier_release(out)


def _record_of_earlier_release(out: Path) -> dict[str, Any]:
    """Earlier releases named the store only in config.yaml, from the folder in which the command ran."""
    record = Record.read(out)
    facts, config = record.facts, record.stored
    command, is_earlier = facts.get("command"), facts.get("format_version", 1) <= 2
    if not is_earlier or config.get("db", AUTO) == AUTO or command in ("review", "serve"):
        return {}
    if not config["db"] or (command == "run" and not (config["paths"] or config.get("dataset"))):
        return _naming(out, out / DEFAULT_FILE)
    cwd, db = Path(facts.get("cwd", ".")), config["db"]
    return _naming(out, cwd / Path(db).expanduser() if is_file(db) and cwd.is_dir() else db)


def _naming(out: Path, store: str | Path) -> dict[str, str]:
    """A file is named twice, so that it is found after `out` alone has moved, and after both have."""
    if not is_file(store):
        return {"store": redact(str(store))}
    file = Path(store).expanduser().resolve()
    beside = os.path.relpath(file, out.resolve()) if file.drive == out.resolve().drive else str(file)
    return {"store": str(file), "store_from_out": beside}


def update_record(out: Path, **facts: Any) -> None:
    """Add `facts` to the record in `out`."""
    write_stored(out / RECORD, "pipeline", read_record(out) | facts)


def carry_over(out: Path) -> None:
    """Keep what a folder of an earlier release says of its store, before its config.yaml is replaced."""
    if not (out / RECORD).exists() and _record_of_earlier_release(out):
        update_record(out)


def with_password(url: str) -> str:
    """A URL was recorded without its password, which now comes from HRLAB_DB, PGPASSWORD or ~/.pgpass."""
    pattern = ".*".join(map(re.escape, url.split("***")))
    given = os.environ.get("HRLAB_DB", "")
    return given if re.fullmatch(pattern, given) else HIDDEN_PASSWORD.sub("", url)


def remembered_store(out: Path) -> str | None:
    """The store of the output folder `out`, if it has one."""
    record = read_record(out)
    if not (store := record.get("store")):
        return None
    if not is_file(store):
        return with_password(store)
    moved = (out / record.get("store_from_out", store)).resolve()
    if not is_absent(store):
        return store
    if is_absent(moved) and record.get("n_applied"):
        raise HrlabError(
            f"the decisions in {out} came from {store}, which is gone; name the store with db=, or give db=null"
        )
    return store if is_absent(moved) and Path(store).parent.is_dir() else str(moved)


def default_store() -> str:
    """The store of a job that neither names nor remembers one."""
    return os.environ.get("HRLAB_DB") or DEFAULT_FILE


def find_store(db: str | Path | None, out: Path | None = None) -> str | None:
    """The store that `db` means for a job whose output folder is `out`.

    `db` is a file, a URL, an output folder whose store is meant, or None. "auto" is $HRLAB_DB if that is set, or
    else the store that `out` used before, or else hrlab.sqlite in the working directory.
    """
    if db == AUTO:
        earlier = remembered_store(out) if out and not os.environ.get("HRLAB_DB") else None
        is_unused = earlier is None or (is_absent(earlier) and not is_absent(DEFAULT_FILE))
        return default_store() if is_unused else earlier
    if not (db and is_file(db) and (folder := Path(db).expanduser()).is_dir()):
        return str(db) if db else None
    if not (own := remembered_store(folder)):
        raise HrlabError(f"db={db} is a folder, but not the output folder of run, clean, qc, hrr or fitness")
    return own


def use_store(db: str | Path | None, out: Path | None) -> str | None:
    """`find_store`, and have `out` remember it. With no store, the review page gets one inside `out`."""
    store = find_store(db, out)
    if out is None:
        if store and db != AUTO and is_absent(store) and not Path(str(db)).expanduser().is_dir():
            log.warning("There is no review store at %s, so no decision is applied.", store)
        return store
    record = read_record(out)
    named = _naming(out, store or out / DEFAULT_FILE)
    if record.get("n_applied") and (not store or not named.items() & record.items()):
        log.warning("The decisions that %s had from %s are not applied this time.", out, record["store"])
    if store or not record.get("store"):
        update_record(out, **named)
    return store


def store_name(store: str) -> str:
    """Where `store` is, without a password."""
    return str(Path(store).expanduser().resolve()) if is_file(store) else redact(store)
