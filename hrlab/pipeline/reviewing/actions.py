"""The work of `hrlab review`: one action, on an output folder or on the store alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.record import FACTS
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.reviewing.folder import OpenRun, open_folder
from hrlab.pipeline.reviewing.forgetting import PRIVATE_KEYS, forget
from hrlab.pipeline.stores import default_store, find_store
from hrlab.pipeline.writing import UPLOAD_ADVICE
from hrlab.review import Review, Store, pending, show
from hrlab.review.workout import ACTIONS, ON_RECOVERIES, call, check_keys

ACTION_KEYS = (
    "session", "finding", "interval", "start_s", "end_s", "channel", "shift_s", "reason", "status", "decision",
    "format", "athlete",
)  # fmt: skip
LISTINGS: dict[str, Callable[..., Any]] = {"pending": pending, "show": show}
ON_STORE: dict[str, Callable[..., Any]] = ON_RECOVERIES | {"mark": Review.mark, "undo": Review.undo}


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

    PRIVATE = PRIVATE_KEYS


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
    keys = {key: getattr(config, key) for key in ACTION_KEYS if getattr(config, key) is not None}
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
