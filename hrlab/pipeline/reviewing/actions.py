"""The work of `hrlab review`: one action, on an output folder or on the store alone, or forgetting an athlete."""

import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.forgetting import forget_results, forget_review, models_of
from hrlab.outputs.record import FACTS, Record
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.reviewing.folder import OpenRun, Recordings, open_folder
from hrlab.pipeline.run_model import discard_by_product
from hrlab.pipeline.stores import default_store, find_store, remembered_store, store_name
from hrlab.pipeline.writing import UPLOAD_ADVICE
from hrlab.review import Review, Store, pending, show
from hrlab.review.location import is_absent
from hrlab.review.recording import recording_key
from hrlab.review.workout import ACTIONS, ON_RECOVERIES, call, check_keys
from hrlab.wording import quantity
from hrlab.workouts import ReadSettings
from hrlab.workouts.cache import cache_folder

LISTINGS: dict[str, Callable[..., Any]] = {"pending": pending, "show": show}
ON_STORE: dict[str, Callable[..., Any]] = ON_RECOVERIES | {"mark": Review.mark, "undo": Review.undo}
CACHES = ("workouts-v*", "gestures-v*")  # its files are named by their content, so nothing says whose each is
NEARBY = (f"*/{FACTS}", f"outputs/*/*/{FACTS}")
LEFT = (
    "hrlab cannot delete their recordings, repaired files that you downloaded, output folders in other places, "
    "an LLM reviewer's cached answers, what W&B holds or has staged, or backups."
)
Named = set[tuple[str, str]]  # recordings, each as its key and its athlete


@dataclass
class FolderConfig(CommandConfig):
    """The keys with which an output folder is opened."""

    db: str | None = None  # the review store; null: that of OUT_DIR, or else $HRLAB_DB or hrlab.sqlite
    recordings: Any = None  # the PATH, or [PATH,...], where OUT_DIR's recordings are now, if they have moved


@dataclass
class ReviewConfig(FolderConfig):
    """The keys of `hrlab review`."""

    session: str | None = None  # the workout: its file's name, its id or its session key
    finding: int | None = None  # a finding's number in `show`
    interval: int | None = None  # a recovery's interval_order in `show`
    start_s: int | None = None  # for move, add and other: seconds from the start of the workout
    end_s: int | None = None  # for move, add and other: the first second after the span
    channel: str | None = None  # for add: hr (the default) or power
    shift_s: int | None = None  # for shift: seconds from the detected onset; positive is later
    reason: str | None = None  # a note that is kept with the decision
    status: str | None = None  # for mark: reviewed (the default), pending or needs_reprocess
    decision: str | None = None  # for undo: a name from `show`, such as shift-3
    format: str | None = None  # for download: csv; null: the file's own, if that is FIT, TCX or GPX
    athlete: str | None = None  # for forget: whose sessions and decisions to delete

    PRIVATE = ("session", "reason", "athlete")  # these are said to the store alone


@dataclass
class ServeConfig(FolderConfig):
    """The keys of `hrlab serve`."""

    port: int | None = None  # the port to listen on; 0: any free one; null: 8765 if it is free
    open: bool = True  # start a browser, where there is a screen
    max_upload_mb: float = 64.0  # the largest file that can be dropped on the page


@dataclass
class Answer:
    """What an action has to say, and what it listed."""

    lines: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by name


def _nearby(folder: Path | None, own: Path | None) -> list[Record]:
    """The output folders in the working directory and beside `folder`, and those that `out` defaults to."""
    roots = {Path.cwd(), folder.resolve().parent} if folder else {Path.cwd()}
    found = {file.parent for root in roots for pattern in NEARBY for file in root.glob(pattern)}
    records = map(Record.read, sorted(found - {own.resolve()} if own else found))
    return [record for record in records if "hrlab" in record.facts.get("versions", ())]


def _uses(folder: Path, store: str) -> bool:
    with suppress(HrlabError):
        return store_name(remembered_store(folder) or "") == store_name(store)
    return False


def _present(folders: Collection[Path], store: str, recordings: Recordings) -> Named:
    """The recordings that the folders' inputs still hold."""
    found = set()
    for folder in folders:
        with suppress(HrlabError):  # the athlete's files may be gone already
            source = open_folder(folder, store, recordings).cohort
            found |= {(recording_key(source.workout(entry)), entry.athlete) for entry in source.entries}
    return found


def _forget_in_store(store: Store, athlete: str, present: Named) -> tuple[set[str], set[str], list[str]]:
    """Delete an athlete's sessions and decisions for good, under their earlier names too.

    Returns:
        Their names, the names that are left in the store, and a line if anything was deleted.
    """
    with store.transaction():
        sessions = {(row.session_key, row.athlete) for row in store.rows(store.tables.sessions)}
        stored = sessions | {(each.recording.key, each.recording.athlete) for each in store.read()}
        keys = {key for key, name in stored | present if name == athlete}
        # A name that is still in use, or that someone else's recordings had too, is not theirs alone.
        others = {key for key, _ in present | sessions} - keys
        shared = {name for _, name in present} | {name for key, name in stored if key in others}
        names = {athlete} | ({name for key, name in stored if key in keys} - shared)
        keys -= {key for key, name in present if name not in names}
        n_sessions, n_decisions = store.forget(names, keys & {key for key, _ in stored})
    store.reclaim()
    left = {name for key, name in stored if key not in keys} - names
    counts = f"{quantity(n_sessions, 'session')} and {quantity(n_decisions, 'decision')}"
    line = f"Deleted {counts} of {' and '.join(sorted(names))} from {store.name}."
    return names, left, [line] if n_sessions or n_decisions else []


def _empty_caches(folders: Collection[Path]) -> list[str]:
    chosen = {None, *(Record.read(each).config.get("read", {}).get("cache_dir") for each in folders)}
    roots = sorted({cache_folder(ReadSettings(cache_dir=each)).parent for each in chosen})
    for cache in (cache for root in roots for pattern in CACHES for cache in root.glob(pattern)):
        shutil.rmtree(cache, ignore_errors=True)
    return [f"Emptied the read cache in {root}." for root in roots]


def forget(
    folder: Path | None, db: str | None, recordings: Recordings, out: Path | None, athlete: str
) -> list[str]:
    """Delete `athlete` from the store, the output folders that use it and the read cache, and say what is left.

    The store is that of `folder` unless `db` names one. `out` is this command's own output folder.
    """
    location, nearby = find_store(db or folder) or default_store(), _nearby(folder, out)
    folders = {record.folder for record in nearby if _uses(record.folder, location)}
    folders |= {folder.resolve()} if folder else set()
    names, left, lines, present = {athlete}, set[str](), list[str](), Named()
    if not (folders and is_absent(location)):
        store, present = Store(location, create=False), _present(folders, location, recordings)
        names, left, lines = _forget_in_store(store, athlete, present)
    for each in (each for each in sorted(folders) if forget_results(each, names)):
        discard_by_product(each)
        lines.append(f"Deleted their rows and files in {each}, and its reports, which a rerun writes again.")
    if not lines:
        raise HrlabError(f"the store has no athlete {athlete!r}; it has {', '.join(sorted(left)) or 'none'}")
    for record in (record for record in nearby if record.command == "review"):
        forget_review(record.folder, names, ReviewConfig.PRIVATE)
    lines += _empty_caches(folders)
    if folders and (strays := sorted(left - {name for _, name in present})):
        lines.append(f"If the athlete once had one of these names, forget that too: {', '.join(strays)}.")
    folders |= {record.folder for record in nearby}
    models = sorted(model for each in folders for model in models_of(each, names))
    return [*lines, *(f"Left: the model {model}, which has learned from them." for model in models), LEFT]


def _in_store(action: str, keys: dict[str, Any], db: str | None) -> Answer:
    if not (function := (LISTINGS | ON_STORE).get(action)) or "finding" in keys:
        raise HrlabError(f"this needs the folder of run, clean, qc or hrr: hrlab review {action} OUT_DIR ...")
    check_keys(action, partial(function, None), keys)  # before the store is opened
    store = Store(find_store(db) or default_store(), create=False)
    if action in LISTINGS:
        return Answer([f"Review store: {store.name}"], function(store, **keys))
    line, advice = function(Review(store), **keys), "Run `hrlab hrr` again to bring the results up to date."
    return Answer([line] if action in ("verify", "mark") else [line, advice])


def _in_folder(action: str, keys: dict[str, Any], run: OpenRun, out: Path | None) -> Answer:
    if action == "pending":
        waiting = call(action, run.queue, keys).query("status == 'open'")
        waiting = waiting.drop(columns=["workout_id", "status"])
        return Answer([f"Review store: {run.store.name}"], {"open": waiting})
    if action == "labels":
        return Answer([], {"labels": call(action, run.labels, keys)})
    if action == "mark":
        return Answer([call(action, Review(run.store).mark, keys)])
    if action == "show":
        return Answer([], call(action, run.workout, keys).tables())
    if action == "download":
        if not out:
            raise HrlabError("download needs out=, the folder for the repaired file")
        name, data = call(action, run.repaired, keys)
        with atomic(out / name) as temporary:
            temporary.write_bytes(data)
        return Answer([f"Repaired file: {out / name}", *([] if name.endswith(".csv") else [UPLOAD_ADVICE])])
    review = call(action, run.workout, {"session": keys.pop("session")} if "session" in keys else {})
    return Answer([review.decide(action, **keys), "The next run, clean, qc, hrr or fitness applies it."])


def carry_out(config: ReviewConfig, out: Path | None) -> Answer:
    """Do what `config.paths` asks for: an action, an output folder, or both. Each table is written to `out`."""
    words = config.paths
    if not words or (len(words) == 1 and Path(words[0], FACTS).is_file()):
        words = ["pending", *words]
    if len(words) > 2:
        raise HrlabError("give an action and at most one output folder; quote a reason that has spaces")
    action, folder = words[0], Path(words[1]).expanduser() if words[1:] else None
    known = dict.fromkeys([*LISTINGS, *ON_STORE, *ACTIONS, "download", "labels", "forget"])
    if action not in known:
        raise HrlabError(f"unknown action {action!r}; choose one of {', '.join(known)}")
    own = ReviewConfig.__annotations__  # the keys that it does not inherit are the action's
    keys = {key: value for key, value in vars(config).items() if key in own and value is not None}
    if action == "forget":
        answer = Answer(call(action, partial(forget, folder, config.db, config.recordings, out), keys))
    elif folder:
        answer = _in_folder(action, keys, open_folder(folder, config.db, config.recordings), out)
    else:
        answer = _in_store(action, keys, config.db)
    for name, table in answer.tables.items():
        if out:
            write_csv(out / f"{name}.csv", table)
    return answer
