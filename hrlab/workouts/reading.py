"""`read_cohort`: find the files, parse those that the cache lacks, and index the workouts."""

import logging
import os
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hrlab.errors import HrlabError
from hrlab.progress import track
from hrlab.workouts.cache import Pack, cache_folder, trim
from hrlab.workouts.channels import label_for
from hrlab.workouts.cohort import Cohort, Entry, Failure
from hrlab.workouts.discovery import FoundFile, find
from hrlab.workouts.duplicates import mark_duplicates
from hrlab.workouts.names import nearest_reading, one_spelling, sport_in_name, start_in_name, without_suffixes
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.sources import FRAME, UNREADABLE, Source, describe
from hrlab.workouts.sport_ids import is_strava_sport
from hrlab.workouts.sports import is_indoor, normalise_sport
from hrlab.workouts.vendors import AS_CSV, WFDB_SUFFIXES, Listed
from hrlab.workouts.workout import COVARIATES

if TYPE_CHECKING:
    import pandas as pd

    Input: TypeAlias = str | Path | pd.DataFrame

MIN_BYTES_A_WORKER = 4 * MB  # less is parsed sooner than a process starts
PATH = (str, os.PathLike)
LAST = datetime.max.replace(tzinfo=UTC)
WFDB = f"this looks like part of a WFDB record, {AS_CSV}"
log = logging.getLogger(__name__)


def read_cohort(paths: "Input | Sequence[Input]", settings: ReadSettings | None = None) -> Cohort:
    """Index the workouts in files, archives, folders and DataFrames. A bad file is listed in `failures`.

    Args:
        paths: A path or a DataFrame, or a list of them.
        settings: The `read.` keys, such as the units of a table's columns.

    Example:
        >>> cohort = read_cohort("export.zip", ReadSettings(units={"speed": "mph"}))
        >>> rides = cohort.select(e for e in cohort.entries if e.sport == "cycling")
    """
    cohort = Cohort([], settings=settings or ReadSettings())
    cohort.settings.check()
    inputs: list[Any] = [paths] if isinstance(paths, PATH) or hasattr(paths, "columns") else list(paths)
    _add_files(cohort, [item for item in inputs if isinstance(item, PATH)])
    for frame in (item for item in inputs if not isinstance(item, PATH)):
        if not hasattr(frame, "columns"):
            raise HrlabError(
                f"workouts are read from a path or a DataFrame, not from a {type(frame).__name__}"
            )
        found = FoundFile(Source(Path(FRAME)), FRAME, "athlete", expected=True)
        pack = Pack.of_frame(frame, cohort.settings)
        _add(cohort, found, pack, pack.index())
    rows: list[Entry | Failure] = [*cohort.entries, *cohort.failures]
    spelling = one_spelling(row.athlete for row in rows)
    for row in rows:
        row.athlete = spelling[row.athlete]
    for name, label in cohort.settings.own_columns.items():
        if cohort.entries and not any(name in entry.headers.values() for entry in cohort.entries):
            raise HrlabError(f"read.columns.{name}: no table has an unused column {label!r}")
    cohort.failures.sort(key=lambda failure: failure.file)
    cohort.entries.sort(key=lambda entry: (entry.athlete, entry.start or LAST, entry.file))
    _make_ids_unique(cohort.entries)
    mark_duplicates(cohort.entries)
    return cohort


def read_further(cohort: Cohort, columns: Mapping[str, str]) -> Cohort:
    """`cohort` with those of its unused columns that `columns` asks for, as labels by the name to read them under.

    Only the tables that have one are parsed again, so a column costs nothing until it is asked for.
    """
    settings = replace(cohort.settings, columns={**cohort.settings.columns, **columns})
    unused = cohort.unused_columns()
    wanted = {each for each in unused if any(label_for(label, [each]) for label in columns.values())}
    tables = {e.cached for e in cohort.entries if wanted & e.headers.keys() and isinstance(e.cached, Pack)}
    packs = {old: Pack.of(old.source, cache_folder(settings), settings) for old in tables if old.source}
    missing = [old for old, new in packs.items() if not new.reusable_index()]
    packs |= zip(missing, _build([packs[old] for old in missing], settings), strict=True)
    packs |= {old: Pack.of_frame(old.frame, settings) for old in tables if old.frame is not None}
    changes: dict[tuple, tuple[Pack, Any]] = {}
    for old, new in packs.items():
        before, after = (pack.index() or {"workouts": [], "failures": []} for pack in (old, new))
        if len(before["workouts"]) != len(after["workouts"]):
            cause = next((part["error"] for part in after["failures"]), "it has changed since it was read")
            raise HrlabError(f"{old.source.path if old.source else FRAME}: {cause}")
        for was, row in zip(before["workouts"], after["workouts"], strict=True):
            changes[old, tuple(was["place"])] = new, row

    def again(entry: Entry) -> Entry:
        pack, row = changes[entry.cached, entry.place]
        meta = entry.meta | {COVARIATES: entry.meta.get(COVARIATES, {}) | row["meta"].get(COVARIATES, {})}
        place, channels = tuple(row["place"]), tuple(row["channels"])
        return replace(entry, meta=meta, headers=row["headers"], cached=pack, place=place, channels=channels)

    return cohort.select(
        again(e) if isinstance(e.cached, Pack) and e.cached in packs else e for e in cohort.entries
    )


def _add_files(cohort: Cohort, paths: Sequence[str | os.PathLike]) -> None:
    """Add each file once. Those that the cache lacks are parsed together, at the end."""
    settings, folder = cohort.settings, cache_folder(cohort.settings)
    seen, in_use, missing = set(), set(), []
    files = (found for path in paths for found in find(Path(path).expanduser(), settings, folder))
    for found in track(files, "Finding files"):
        if found.source in seen:
            continue
        seen.add(found.source)
        try:
            if found.listed.error:
                raise HrlabError(found.listed.error)
            pack = Pack.of(found.source, folder, settings)
        except (HrlabError, *UNREADABLE) as error:
            cohort.failures.append(Failure(found.file, found.athlete, describe(error)))
            continue
        in_use.add(pack.path)
        if index := pack.reusable_index():
            _add(cohort, found, pack, index)
        else:
            missing.append((found, pack))
    for (found, _), pack in zip(missing, _build([pack for _, pack in missing], settings), strict=True):
        _add(cohort, found, pack, pack.index())
    if missing:
        trim(settings, in_use)


def _build(missing: list[Pack], settings: ReadSettings) -> list[Pack]:
    """Build the packs, in the spare folder where the cache cannot be written. Returns where they are."""
    written = _build_each(missing, settings)
    if spares := [pack.spare() for pack, done in zip(missing, written, strict=True) if not done]:
        log.warning("The cache %s cannot be written; set read.cache_dir to keep one", cache_folder(settings))
        _build_each(spares, settings)
    return [pack if done else pack.spare() for pack, done in zip(missing, written, strict=True)]


def _build_each(missing: list[Pack], settings: ReadSettings) -> list[bool]:
    size = sum(pack.source.size() for pack in missing if pack.source)
    worthwhile = min(len(missing), size // MIN_BYTES_A_WORKER)
    if len(missing) == 1:  # a large export shows its own progress
        return [missing[0].build(settings)]
    if worthwhile < 2 or settings.workers == 1:
        return [pack.build(settings) for pack in track(missing, "Reading files")]
    import joblib

    pool = joblib.Parallel(min(worthwhile, settings.workers or joblib.cpu_count()), return_as="generator")
    try:
        jobs = pool(joblib.delayed(pack.build)(settings) for pack in missing)
        return list(track(jobs, "Reading files", len(missing)))
    except BrokenExecutor as error:
        raise HrlabError("a reading process was killed, perhaps for memory; try read.workers=1") from error


def _add(cohort: Cohort, found: FoundFile, pack: Pack, index: dict[str, Any] | None) -> None:
    """Join what a file's content gave with what its name and folder give."""
    if index is None:
        raise HrlabError("neither the cache nor a temporary folder can be written; set read.cache_dir")
    stem, several = without_suffixes(found.file) if pack.source else "workout", len(index["workouts"]) > 1
    listed = Listed() if several else found.listed
    for part in index["failures"]:
        if found.expected or not part["foreign"]:
            athlete = part["athlete"] or found.athlete
            error = WFDB if part["foreign"] and found.file.endswith(WFDB_SUFFIXES) else part["error"]
            cohort.failures.append(Failure(found.file, athlete, error, part["workout_id"]))
    for number, row in enumerate(index["workouts"], 1):
        entry = Entry(**row, cached=pack)
        entry.file, entry.athlete = found.file, entry.athlete or found.athlete
        entry.channels, entry.place = tuple(map(sys.intern, row["channels"])), tuple(row["place"])
        entry.start = row["start"] and datetime.fromisoformat(row["start"])
        entry.workout_id = entry.workout_id or stem + (f"-{number}" if several else "")
        _settle_start(entry, listed.start)
        _settle_sport(entry, listed.sport, cohort.settings.sport)
        entry.warnings += filter(None, [listed.warning])
        cohort.entries.append(entry)


def _settle_start(entry: Entry, listed: datetime | None) -> None:
    """Let the export's list or the file's name give a start that its content lacks, or the order of day and month."""
    day_first = entry.meta.pop("ambiguous_start", None)
    if entry.start is None and listed:
        entry.start, entry.zoned, entry.meta["start_from"] = listed, True, "export"
    if entry.start is not None or not (named := start_in_name(entry.file)):
        return
    if day_first and (start := nearest_reading(datetime.fromisoformat(day_first), named)):
        entry.start = start
        entry.warnings = [warning for warning in entry.warnings if "read.day_first" not in warning]
    else:
        entry.start, entry.meta["start_from"] = named, "name"


def _settle_sport(entry: Entry, listed: str, chosen: str | None) -> None:
    """Choose among the sports that the export's list, the file, `read.sport` and the file's name give.

    The list holds the sport as the athlete corrected it, so it goes before the file's, unless its word is in
    a language that hrlab does not know.
    """
    is_stated = entry.meta.get("sport_from") not in ("data", "device")
    why_unknown = entry.meta.pop("unknown_sport", None)
    if is_indoor(listed):
        entry.meta["indoor"] = True
    if (sport := normalise_sport(listed)) != "unknown" and (not is_stated or is_strava_sport(listed)):
        if sport != entry.sport or not is_stated:
            entry.sport, entry.meta["sport_from"] = sport, "export"
    elif is_stated:
        return
    elif chosen:
        entry.sport, entry.meta["sport_from"] = normalise_sport(chosen), "config"
    elif named := sport_in_name(entry.file):
        entry.sport, entry.meta["sport_from"] = named, "name"
    elif why_unknown:
        entry.warnings.append(f"{why_unknown}, so the sport is unknown; to name it, set read.sport")
    elif entry.sport != "unknown" and entry.meta["sport_from"] == "data":
        entry.warnings.append(
            f"the file names no sport, and {entry.sport} is a guess; to name it, set read.sport"
        )


def _make_ids_unique(entries: list[Entry]) -> None:
    """Make each id a safe file name, and number those that repeat, in any letter case."""
    from hrlab.outputs import safe_name

    counts: dict[str, int] = {}
    for entry in entries:
        base = entry.workout_id = safe_name(entry.workout_id)
        while entry.workout_id.lower() in counts:
            counts[base.lower()] += 1
            entry.workout_id = f"{base}-{counts[base.lower()]}"
        counts[entry.workout_id.lower()] = 1
