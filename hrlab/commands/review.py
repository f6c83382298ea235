"""`hrlab review ACTION [OUT_DIR]`: make the review page's decisions from the command line.

usage: hrlab review [ACTION] [OUT_DIR] [key=value...]

With the output folder of run, clean, qc or hrr, and session=FILE for all but pending and labels:
  pending                      what needs a look, most important first
  show                         a workout's numbered findings and recoveries, and its decisions
  accept, reject  finding=N    the finding is right as it stands; or it is no fault
  repair, report, empty  finding=N    it is a fault: replace its values, leave them, or take them out
  move  finding=N start_s=S end_s=S   give it other ends; with interval=N, start a recovery at start_s
  add   start_s=S end_s=S      mark a missed fault, and repair it
  keep, exclude                overrule quality control
  download, labels             write the repaired file, or the decided spans, to out

With or without the folder, and with session=FILE:
  shift  interval=N shift_s=54         start a recovery later, or earlier
  pass, reject  interval=N reason=WHY  overrule its gates
  clear, verify  interval=N            clear its flags; or record that it is right
  undo  [decision=shift-3]             take back the latest decision, or this one

Without the folder, pending and show list the store's recoveries, and mark sets a session's status.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrlab.errors import HrlabError
from hrlab.pipeline.inputs import CommandConfig
from hrlab.review.store.location import DEFAULT_FILE

if TYPE_CHECKING:
    import pandas as pd

MAX_PRINTED_ROWS = 40
ACTION_KEYS = (
    "session", "finding", "interval", "start_s", "end_s", "channel", "shift_s", "reason", "status", "decision",
    "format",
)  # fmt: skip


@dataclass
class Config(CommandConfig):
    db: str | None = None  # the review store; null: that of OUT_DIR, or else $HRLAB_DB or hrlab.sqlite
    session: str | None = None  # the workout: its file's name, its id or its session key
    finding: int | None = None  # a finding's number in `show`
    interval: int | None = None  # a recovery's interval_order in `show`
    start_s: int | None = None  # for move and add: seconds from the start of the workout
    end_s: int | None = None  # for move and add: the first second after the span
    channel: str | None = None  # for add: hr (the default) or power
    shift_s: int | None = None  # for shift: seconds from the detected onset; positive is later
    reason: str | None = None  # a note that is kept with the decision
    status: str | None = None  # for mark: reviewed (the default), pending or needs_reprocess
    decision: str | None = None  # for undo: a name from `show`, such as shift-3
    format: str | None = None  # for download: csv; null: the file's own, if that is FIT, TCX or GPX
    recordings: Any = None  # the PATH, or [PATH,...], where OUT_DIR's recordings are now, if they have moved


def _print_tables(tables: dict[str, "pd.DataFrame"], out: Path) -> None:
    from hrlab.outputs import write_csv

    for name, table in tables.items():
        path = out / f"{name}.csv"
        write_csv(path, table)
        print(f"\n{name.replace('_', ' ').capitalize()}: {len(table)}")
        if len(table):
            shown = table.head(MAX_PRINTED_ROWS).round(dict.fromkeys(table.select_dtypes("floating"), 1))
            print(shown.astype(object).fillna("-").to_string(index=False))
        if len(table) > MAX_PRINTED_ROWS:
            print(f"... and the rest in {path}")


def _in_store(action: str, keys: dict[str, Any], config: Config, out: Path) -> None:
    from hrlab.review import Review, Store, pending, show
    from hrlab.review.actions import ACTIONS, check_keys

    listings: dict[str, Callable[..., Any]] = {"pending": pending, "show": show}
    decisions: dict[str, Callable[..., Any]] = {
        "shift": Review.shift,
        "pass": Review.force_pass,
        "reject": Review.force_reject,
        "clear": Review.clear_flags,
        "verify": Review.verify,
        "mark": Review.mark,
        "undo": Review.undo,
    }
    known = dict.fromkeys([*listings, *decisions, *ACTIONS, "download", "labels"])
    if action not in known:
        raise HrlabError(f"unknown action {action!r}; choose one of {', '.join(known)}")
    if action not in listings | decisions or "finding" in keys:
        raise HrlabError(f"this needs the folder of run, clean, qc or hrr: hrlab review {action} OUT_DIR ...")
    check_keys(action, (listings | decisions)[action], keys)
    store = Store(config.db or os.environ.get("HRLAB_DB", DEFAULT_FILE), create=False)
    if action in listings:
        tables = listings[action](store, **keys)
        print(f"Review store: {store.name}")
        _print_tables(tables, out)
    else:
        print(decisions[action](Review(store), **keys))
        if action not in ("verify", "mark"):
            print("Run `hrlab hrr` again to bring the results up to date.")


def _in_folder(action: str, folder: str, keys: dict[str, Any], config: Config, out: Path) -> None:
    from hrlab.outputs import atomic, write_csv
    from hrlab.review import Review, open_run
    from hrlab.review.actions import call, decide
    from hrlab.review.run import Run

    run = open_run(folder, config.db, config.recordings)
    if action == "pending":
        queue = call(action, Run.queue, run, keys)
        print(f"Review store: {run.store.name}")
        _print_tables({"open": queue[queue["status"] == "open"].drop(columns=["workout_id", "status"])}, out)
    elif action == "labels":
        write_csv(out / "labels.csv", labels := call(action, Run.labels, run, keys))
        print(f"{len(labels)} decided spans: {out / 'labels.csv'}")
    elif action == "mark":
        print(call(action, Review.mark, Review(run.store), keys))
    elif action == "download":
        name, data = call(action, Run.repaired, run, keys)
        with atomic(out / name) as temporary:
            temporary.write_bytes(data)
        print(f"Repaired file: {out / name}")
    elif action == "show":
        _print_tables(call(action, Run.workout, run, keys).tables(), out)
    else:
        review = call(action, Run.workout, run, {"session": keys.pop("session")} if "session" in keys else {})
        print(decide(review, action, **keys))
        print("The next run, clean, qc or hrr applies it.")


def main(config: Config, out: Path) -> None:
    words = config.paths or ["pending"]
    if Path(words[0], "run.json").is_file() and len(words) == 1:
        words = ["pending", *words]
    if len(words) > 2:
        raise HrlabError("give an action and at most one output folder; quote a reason that has spaces")
    keys = {key: getattr(config, key) for key in ACTION_KEYS if getattr(config, key) is not None}
    if len(words) == 2:
        _in_folder(words[0], words[1], keys, config, out)
    else:
        _in_store(words[0], keys, config, out)
