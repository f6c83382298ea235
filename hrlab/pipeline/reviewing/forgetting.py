"""`hrlab review forget`: delete all that hrlab can find of one athlete, and name what is left."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.outputs.forgetting import forget_results, forget_review, models_of
from hrlab.outputs.record import FACTS, Record
from hrlab.pipeline import stores
from hrlab.pipeline.reviewing.folder import Recordings, open_folder
from hrlab.pipeline.run_model import discard_by_product
from hrlab.review import Store
from hrlab.review.location import is_absent
from hrlab.review.recording import recording_key
from hrlab.wording import quantity
from hrlab.workouts import ReadSettings
from hrlab.workouts.cache import cache_folder

PRIVATE_KEYS = ("session", "reason", "athlete")  # of `hrlab review`, which says them to the store alone
CACHES = ("workouts-v*", "gestures-v*")  # its files are named by their content, so nothing says whose each is
NEARBY = (f"*/{FACTS}", f"outputs/*/*/{FACTS}")
LEFT = (
    "hrlab cannot delete their recordings, repaired files that you downloaded, output folders in other places, "
    "an LLM reviewer's cached answers, what W&B holds or has staged, or backups."
)
Named = set[tuple[str, str]]  # recordings, each as its key and its athlete


def _nearby(folder: Path | None, own: Path | None) -> list[Record]:
    """The output folders in the working directory and beside `folder`, and those that `out` defaults to."""
    roots = {Path.cwd(), folder.resolve().parent} if folder else {Path.cwd()}
    found = {file.parent for root in roots for pattern in NEARBY for file in root.glob(pattern)}
    records = map(Record.read, sorted(found - {own.resolve()} if own else found))
    return [record for record in records if "hrlab" in record.facts.get("versions", ())]


def _uses(folder: Path, store: str) -> bool:
    with suppress(HrlabError):
        return stores.store_name(stores.remembered_store(folder) or "") == stores.store_name(store)
    return False


def _present(folders: Collection[Path], store: str, recordings: Recordings) -> Named:
    """The recordings that the folders' inputs still hold."""
    found = set()
    for folder in folders:
        with suppress(HrlabError):  # the athlete's files may be gone already
            source = open_folder(folder, store, recordings).cohort
            found |= {(recording_key(source.workout(entry)), entry.athlete) for entry in source.entries}
    return found


def forget_in_store(store: Store, athlete: str, present: Named) -> tuple[set[str], set[str], list[str]]:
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
    location, nearby = stores.find_store(db or folder) or stores.default_store(), _nearby(folder, out)
    folders = {record.folder for record in nearby if _uses(record.folder, location)}
    folders |= {folder.resolve()} if folder else set()
    names, left, lines, present = {athlete}, set[str](), list[str](), Named()
    if not (folders and is_absent(location)):
        store, present = Store(location, create=False), _present(folders, location, recordings)
        names, left, lines = forget_in_store(store, athlete, present)
    for each in (each for each in sorted(folders) if forget_results(each, names)):
        discard_by_product(each)
        lines.append(f"Deleted their rows and files in {each}, and its reports, which a rerun writes again.")
    if not lines:
        raise HrlabError(f"the store has no athlete {athlete!r}; it has {', '.join(sorted(left)) or 'none'}")
    for record in (record for record in nearby if record.command == "review"):
        forget_review(record.folder, names, PRIVATE_KEYS)
    lines += _empty_caches(folders)
    if folders and (strays := sorted(left - {name for _, name in present})):
        lines.append(f"If the athlete once had one of these names, forget that too: {', '.join(strays)}.")
    folders |= {record.folder for record in nearby}
    models = sorted(model for each in folders for model in models_of(each, names))
    return [*lines, *(f"Left: the model {model}, which has learned from them." for model in models), LEFT]
