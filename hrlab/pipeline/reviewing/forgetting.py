"""`hrlab review forget`: delete all that hrlab can find of one athlete, and name what is left."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.outputs.forgetting import forget_results, forget_review, models_of
from hrlab.outputs.record import FACTS, Record
from hrlab.pipeline import stores
from hrlab.pipeline.reviewing.folder import open_run
from hrlab.pipeline.run_model import discard_by_product
from hrlab.review import Store
from hrlab.review.recording import recording_key
from hrlab.review.store.forgetting import athletes_in, forget_athlete
from hrlab.review.store.location import is_absent
from hrlab.workouts import ReadSettings
from hrlab.workouts.cache import cache_folder

PRIVATE_KEYS = ("session", "reason", "athlete")  # of `hrlab review`, which says them to the store alone
CACHES = ("workouts-v*", "gestures-v*")  # its files are named by their content, so nothing says whose each is
LEFT = (
    "hrlab cannot delete their recordings, repaired files that you downloaded, output folders in other places, "
    "an LLM reviewer's cached answers, what W&B holds or has staged, or backups."
)


def _nearby(folder: Path | None, own: Path) -> Iterator[Record]:
    """The output folders in the working directory and beside `folder`, and those that `out` defaults to."""
    roots = {Path.cwd(), *([folder.resolve().parent] if folder else [])}
    files = {
        file for root in roots for pattern in ("*", "outputs/*/*") for file in root.glob(f"{pattern}/{FACTS}")
    }
    records = (Record.read(file.parent) for file in sorted(files) if file.parent != own.resolve())
    return (record for record in records if "hrlab" in record.facts.get("versions", ()))


def _uses(folder: Path, store: str) -> bool:
    with suppress(HrlabError):
        return stores.store_name(stores.remembered_store(folder) or "") == stores.store_name(store)
    return False


def _recordings(folders: Collection[Path], store: str, where: object) -> set[tuple[str, str]]:
    """The key and the athlete of each recording that the folders' inputs still hold."""
    found = set()
    for folder in folders:
        with suppress(HrlabError):  # the athlete's files may be gone already
            source = open_run(folder, store, where).cohort  # type: ignore[arg-type]
            found |= {(recording_key(source.workout(entry)), entry.athlete) for entry in source.entries}
    return found


def forget(athlete: str, folder: Path | None, db: str | None, recordings: object, out: Path) -> list[str]:
    """Delete an athlete from the store, from the output folders that use it, and from the read cache.

    Args:
        athlete: Their present name. Decisions that were made under an earlier one are found by the recordings.
        folder: An output folder, whose store is meant unless `db` names one.
        db: The review store.
        recordings: Where the folder's recordings are now, if they have moved.
        out: This command's own output folder.

    Returns:
        Lines that say what was deleted, and what is left.
    """
    location = stores.find_store(db or folder) or stores.default_store()
    nearby = list(_nearby(folder, out))
    folders = {record.folder for record in nearby if _uses(record.folder, location)}
    folders |= {folder.resolve()} if folder else set()
    names, lines, known = {athlete}, [], set()
    if not (folders and is_absent(location)):
        store, present = Store(location, create=False), _recordings(folders, location, recordings)
        names, deleted = forget_athlete(store, athlete, present)
        lines, known = [deleted] if deleted else [], athletes_in(store)
        if strays := sorted(known - {name for _, name in present}) if folders else None:
            lines.append(f"If the athlete once had one of these names, forget that too: {', '.join(strays)}.")
    had_rows = [each for each in sorted(folders) if forget_results(each, names)]
    if not (had_rows or names - {athlete} or any(line.startswith("Deleted") for line in lines)):
        raise HrlabError(f"the store has no athlete {athlete!r}; it has {', '.join(sorted(known)) or 'none'}")
    for each in had_rows:
        discard_by_product(each)
        lines.append(f"Deleted their rows and files in {each}, and its reports, which a rerun writes again.")
    for record in (record for record in nearby if record.command == "review"):
        forget_review(record.folder, names, PRIVATE_KEYS)
    chosen = {None, *(Record.read(each).config.get("read", {}).get("cache_dir") for each in folders)}
    for root in {cache_folder(ReadSettings(cache_dir=each)).parent for each in chosen}:
        for cache in (cache for pattern in CACHES for cache in root.glob(pattern)):
            shutil.rmtree(cache, ignore_errors=True)
        lines.append(f"Emptied the read cache in {root}.")
    trained = (
        model for each in folders | {record.folder for record in nearby} for model in models_of(each, names)
    )
    return [
        *lines,
        *(f"Left: the model {model}, which has learned from them." for model in sorted(trained)),
        LEFT,
    ]
