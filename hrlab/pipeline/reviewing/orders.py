"""The work of `hrlab review`: one action, on an output folder or on the store alone."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import atomic, write_csv
from hrlab.pipeline.inputs import CommandConfig
from hrlab.pipeline.reviewing.folder import open_run
from hrlab.pipeline.reviewing.forgetting import PRIVATE_KEYS, forget
from hrlab.pipeline.reviewing.run import Run
from hrlab.pipeline.stores import default_store, find_store
from hrlab.pipeline.writing import UPLOAD_ADVICE
from hrlab.review import Review, Store, pending, show
from hrlab.review.actions import ACTIONS, call, check_keys, decide

ACTION_KEYS = (
    "session", "finding", "interval", "start_s", "end_s", "channel", "shift_s", "reason", "status", "decision",
    "format", "athlete",
)  # fmt: skip
LISTINGS: dict[str, Callable[..., Any]] = {"pending": pending, "show": show}
ON_STORE: dict[str, Callable[..., str]] = {
    "shift": Review.shift,
    "pass": Review.force_pass,
    "reject": Review.force_reject,
    "clear": Review.clear_flags,
    "verify": Review.verify,
    "mark": Review.mark,
    "undo": Review.undo,
}


@dataclass
class ReviewConfig(CommandConfig):
    """The keys of `hrlab review`."""

    db: str | None = None  # the review store; null: that of OUT_DIR, or else $HRLAB_DB or hrlab.sqlite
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
    recordings: Any = None  # the PATH, or [PATH,...], where OUT_DIR's recordings are now, if they have moved

    PRIVATE = PRIVATE_KEYS


@dataclass
class ServeConfig(CommandConfig):
    """The keys of `hrlab serve`."""

    port: int | None = None  # the port to listen on; 0: any free one; null: 8765 if it is free
    open: bool = True  # start a browser, where there is a screen
    db: str | None = None  # the review store; null: that of OUT_DIR, or else $HRLAB_DB or hrlab.sqlite
    recordings: Any = None  # the PATH, or [PATH,...], where OUT_DIR's recordings are now, if they have moved
    max_upload_mb: float = 64.0  # the largest file that can be dropped on the page


@dataclass
class Answer:
    """What an action has to say, and what it listed."""

    lines: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each is also written to NAME.csv


def _in_store(action: str, keys: dict[str, Any], db: str | None) -> Answer:
    if action not in LISTINGS | ON_STORE or "finding" in keys:
        raise HrlabError(f"this needs the folder of run, clean, qc or hrr: hrlab review {action} OUT_DIR ...")
    check_keys(action, (LISTINGS | ON_STORE)[action], keys)
    store = Store(db or default_store(), create=False)
    if action in LISTINGS:
        return Answer([f"Review store: {store.name}"], LISTINGS[action](store, **keys))
    advice = (
        [] if action in ("verify", "mark") else ["Run `hrlab hrr` again to bring the results up to date."]
    )
    return Answer([ON_STORE[action](Review(store), **keys), *advice])


def _in_folder(action: str, keys: dict[str, Any], run: Run, out: Path) -> Answer:
    if action == "pending":
        queue = call(action, Run.queue, run, keys)
        waiting = queue[queue["status"] == "open"].drop(columns=["workout_id", "status"])
        return Answer([f"Review store: {run.store.name}"], {"open": waiting})
    if action == "labels":
        write_csv(out / "labels.csv", labels := call(action, Run.labels, run, keys))
        return Answer([f"{len(labels)} decided spans: {out / 'labels.csv'}"])
    if action == "mark":
        return Answer([call(action, Review.mark, Review(run.store), keys)])
    if action == "download":
        name, data = call(action, Run.repaired, run, keys)
        with atomic(out / name) as temporary:
            temporary.write_bytes(data)
        return Answer([f"Repaired file: {out / name}", *([] if name.endswith(".csv") else [UPLOAD_ADVICE])])
    if action == "show":
        return Answer([], call(action, Run.workout, run, keys).tables())
    review = call(action, Run.workout, run, {"session": keys.pop("session")} if "session" in keys else {})
    return Answer([decide(review, action, **keys), "The next run, clean, qc, hrr or fitness applies it."])


def carry_out(config: ReviewConfig, out: Path) -> Answer:
    """Do what `config.paths` asks for: an action, an output folder, or both."""
    words = config.paths or ["pending"]
    if Path(words[0], "run.json").is_file() and len(words) == 1:
        words = ["pending", *words]
    if len(words) > 2:
        raise HrlabError("give an action and at most one output folder; quote a reason that has spaces")
    action, folder = words[0], words[1] if len(words) == 2 else None
    known = dict.fromkeys([*LISTINGS, *ON_STORE, *ACTIONS, "download", "labels", "forget"])
    if action not in known:
        raise HrlabError(f"unknown action {action!r}; choose one of {', '.join(known)}")
    keys = {key: getattr(config, key) for key in ACTION_KEYS if getattr(config, key) is not None}
    if action == "forget":
        if keys.keys() != {"athlete"}:
            raise HrlabError("forget needs athlete=NAME, and takes no other key")
        return Answer(
            forget(keys["athlete"], Path(folder) if folder else None, config.db, config.recordings, out)
        )
    if folder:
        answer = _in_folder(action, keys, open_run(folder, config.db, config.recordings), out)
    else:
        answer = _in_store(action, keys, find_store(config.db))
    for name, table in answer.tables.items():
        write_csv(out / f"{name}.csv", table)
    return answer
