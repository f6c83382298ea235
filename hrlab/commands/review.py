"""`hrlab review ACTION`: record manual decisions on recoveries."""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter, signature
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.commands.base import CommandConfig
from hrlab.errors import HrlabError
from hrlab.outputs import write_csv
from hrlab.review import Review, Store, pending, show
from hrlab.review.store.location import DEFAULT_DB

MAX_PRINTED_ROWS = 40
LISTINGS: dict[str, Callable[..., dict[str, pd.DataFrame]]] = {"pending": pending, "show": show}
DECISIONS: dict[str, Callable[..., str]] = {
    "shift": Review.shift,
    "pass": Review.force_pass,
    "reject": Review.force_reject,
    "clear": Review.clear_flags,
    "verify": Review.verify,
    "mark": Review.mark,
    "undo": Review.undo,
}
ACTION_KEYS = ("session", "interval", "shift_s", "reason", "status", "decision")


@dataclass
class Config(CommandConfig):
    db: str = DEFAULT_DB
    session: str | None = None  # a file's name, or a session's key
    interval: int | None = None  # its interval_order in the latest extraction
    shift_s: int | None = None  # from the detected onset; positive is later
    reason: str | None = None
    status: str | None = None  # for mark: reviewed (the default), pending or needs_reprocess
    decision: str | None = None  # for undo: a name from `show`, such as shift-3


def _arguments(action: str, function: Callable[..., Any], config: Config) -> dict[str, Any]:
    """The keys that were given, which must be the ones that `function` takes."""
    given = {key: getattr(config, key) for key in ACTION_KEYS if getattr(config, key) is not None}
    taken = {key: each for key, each in signature(function).parameters.items() if key in ACTION_KEYS}
    if missing := [
        key for key, each in taken.items() if each.default is Parameter.empty and key not in given
    ]:
        raise HrlabError(f"{action} needs {' '.join(f'{key}=...' for key in missing)}")
    if unused := given.keys() - taken.keys():
        raise HrlabError(f"{action} does not use {min(unused)}=; leave it out, or choose another action")
    return given


def _print_table(name: str, table: pd.DataFrame, out: Path) -> None:
    path = out / f"{name}.csv"
    write_csv(path, table)
    print(f"\n{name.capitalize()}: {len(table)}")
    if len(table):
        print(table.head(MAX_PRINTED_ROWS).round(1).astype(object).fillna("-").to_string(index=False))
    if len(table) > MAX_PRINTED_ROWS:
        print(f"... and the rest in {path}")


def main(config: Config, out: Path) -> None:
    action = " ".join(config.paths) or "pending"
    actions = LISTINGS | DECISIONS
    if action not in actions:
        raise HrlabError(f"unknown action {action!r}; choose one of {', '.join(actions)}")
    arguments = _arguments(action, actions[action], config)
    store = Store(config.db, create=False)
    if action in LISTINGS:
        print(f"Review store: {store.name}")
        for name, table in LISTINGS[action](store, **arguments).items():
            _print_table(name, table, out)
    else:
        print(DECISIONS[action](Review(store), **arguments))
        if action not in ("verify", "mark"):
            print("Run `hrlab hrr` again to bring the results up to date.")
