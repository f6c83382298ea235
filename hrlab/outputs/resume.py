"""What lets a restarted command keep finished work: an athlete's results, and a training's checkpoints."""

import hashlib
import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hrlab.outputs.contents import CHECKPOINTS, PROGRESS, users_files
from hrlab.outputs.files import plain, write_json, write_text
from hrlab.outputs.folder import remove
from hrlab.outputs.formats import VERSIONS, migrated
from hrlab.outputs.record import Record, dotted, read_mapping

PACKAGE = Path(__file__).parents[1]
RESULT_SUFFIXES = (".py", ".json", ".safetensors", ".html")  # code, shipped models and report templates
RESUMABLE, FINAL, WANDB_PREFIX = "last.ckpt", "final.ckpt", "wandb-"
BEFORE_UPGRADE = f"{CHECKPOINTS}/before_upgrade.json"
KEYS_WITHOUT_EFFECT = ("out", "logger")
log = logging.getLogger(__name__)


def digest(*parts: Any) -> str:
    """A short hash of `parts`. A `Path` stands for the names and the content of its files, but for hrlab's outputs."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            for name in sorted(users_files(part)) if part.is_dir() else [""]:
                if (part / name).is_file():
                    with (part / name).open("rb") as file:
                        hashed.update(ascii(name).encode() + hashlib.file_digest(file, "sha256").digest())
        else:
            hashed.update(ascii(part).encode())
    return hashed.hexdigest()[:24]


@cache
def code_stamp(part: str = "") -> str:
    """A hash of hrlab's code and shipped models, or of one `part` of the package, such as "workouts"."""
    return digest(*(file for file in sorted((PACKAGE / part).rglob("*")) if file.suffix in RESULT_SUFFIXES))


def stamp(*parts: Any) -> str:
    """A `digest` of hrlab's code and `parts`, so that work is reused only by the code that did it."""
    return digest(code_stamp(), *parts)


@dataclass(frozen=True)
class Progress:
    """The finished parts of one `job` in the output folder `out`, each under a name, such as an athlete's.

    A part holds while its key is the same, and the files that it wrote are as it left them.
    """

    out: Path
    job: str

    def _path(self, name: str) -> Path:
        return self.out / PROGRESS / self.job / f"{digest(name)}.json"

    def _files(self, stored: Mapping[str, Any]) -> set[str]:
        """A folder may come from someone else, so a name that leads out of it is passed over."""
        names = (stored.get("result") or {}).get("files", ())
        return {name for name in names if (self.out / name).resolve().is_relative_to(self.out.resolve())}

    def _times(self, stored: Mapping[str, Any]) -> list[int]:
        files = (self.out / name for name in sorted(self._files(stored)))
        return [file.stat().st_mtime_ns if file.exists() else 0 for file in files]

    def is_done(self, name: str, key: str) -> bool:
        stored = read_mapping(self._path(name))
        return stored.get("key") == key and stored.get("times") == self._times(stored)

    def load(self, name: str) -> dict[str, Any]:
        """The result that was last saved under `name`, whether or not it holds. It is empty if there is none."""
        return read_mapping(self._path(name)).get("result") or {}

    def save(self, name: str, key: str, result: Mapping[str, Any]) -> None:
        """Keep `result`, whose "files" lists what the part wrote. Those that it no longer lists are deleted."""
        stored = {"format_version": VERSIONS["progress"], "key": key, "result": plain(result)}
        remove(self.out, self._files(read_mapping(self._path(name))) - self._files(stored))
        write_text(self._path(name), json.dumps(stored | {"times": self._times(stored)}, default=str))

    def drop(self, name: str) -> None:
        """Delete one part and its files."""
        self._drop(self._path(name))

    def _drop(self, path: Path) -> None:
        remove(self.out, [*self._files(read_mapping(path)), path.relative_to(self.out).as_posix()])

    def keep_only(self, names: Iterable[str]) -> None:
        """Delete every other part and its files."""
        for path in set((self.out / PROGRESS / self.job).glob("*.json")) - set(map(self._path, names)):
            self._drop(path)


def close_checkpoints(out: Path) -> None:
    """Mark the training in `out` as done, so that running it again trains afresh, in a new W&B run."""
    for checkpoint in out.glob(f"{CHECKPOINTS}/*/{RESUMABLE}"):
        checkpoint.replace(checkpoint.with_name(FINAL))
    markers = (marker.relative_to(out).as_posix() for marker in out.glob(f"{CHECKPOINTS}/{WANDB_PREFIX}*"))
    remove(out, [*markers, BEFORE_UPGRADE])


def note_upgrade(earlier: Record, now: Record) -> None:
    """Keep the record of a training that another release left unfinished, before `now` replaces it."""
    out, release = now.folder, (VERSIONS["run"], now.facts["versions"]["hrlab"])
    is_unfinished = earlier.stored and any(out.glob(f"{CHECKPOINTS}/*/{RESUMABLE}"))
    if not is_unfinished or (out / BEFORE_UPGRADE).exists():
        return
    if (earlier.facts.get("format_version"), earlier.facts["versions"]["hrlab"]) != release:
        write_json(out / BEFORE_UPGRADE, earlier.facts | {"config": earlier.stored})


def _changed_keys(began: Mapping[str, Any], config: Mapping[str, Any], overrides: list[str]) -> list[str]:
    """A new release adds keys and changes defaults, which must not make an interrupted job look like another."""
    was, now = dotted(migrated(began["config"], began)), dotted(config)
    new = {word.lstrip("+~").partition("=")[0] for word in overrides if word not in began["overrides"]}
    changed = [key for key in was.keys() & now.keys() if was[key] != now[key] and key != "db"]
    if not new - set(KEYS_WITHOUT_EFFECT):  # the model is then built as it was
        changed = [key for key in changed if not key.startswith("model.")]
    changed += [key for key in now.keys() - was.keys() if new & {key, key.partition(".")[0]}]
    changed = [key for key in changed if key.partition(".")[0] not in KEYS_WITHOUT_EFFECT]
    return [f"{key} was {was.get(key, 'not set')}" for key in changed]


def _by_size(config: Mapping[str, Any], inputs: Iterable[Path], out: Path) -> str:
    """How a checkpoint knew its job before format 3 of run.json."""
    found = (file for path in inputs for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    sizes = [
        (str(f), f.stat().st_size) for f in found if f.is_file() and not f.absolute().is_relative_to(out)
    ]
    return hashlib.sha256(json.dumps([config, sizes], default=str).encode()).hexdigest()[:16]


def training_job(
    config: Mapping[str, Any], out: Path, inputs: list[Path], others: Iterable[Any]
) -> tuple[str, dict[str, Any]]:
    """The name by which a checkpoint knows its job, and the config of the model that the job began with.

    Args:
        config: The job's settings, as JSON values.
        out: Its output folder.
        inputs: The files and folders that hold its data.
        others: Whatever else it depends on, as `digest` takes it.
    """
    model, began = config["model"], read_mapping(out / BEFORE_UPGRADE)
    if began and (changed := _changed_keys(began, config, Record.read(out).facts.get("overrides", []))):
        log.info("The interrupted job in %s had another config: %s", out, ", ".join(changed))
        began = {}
    if began:
        config, model = began["config"], migrated(began["config"], began)["model"]
    settings = {key: value for key, value in config.items() if key not in KEYS_WITHOUT_EFFECT}
    if began and began.get("format_version", 1) < 3:
        return _by_size(settings, inputs, out), model
    return digest(json.dumps(settings, sort_keys=True), *inputs, *others), model
