"""A data set is NAME.yaml, which describes it, and the manifest NAME.csv beside it, which lists its files."""

import csv
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Literal, NamedTuple

import yaml

from hrlab.errors import HrlabError
from hrlab.workouts.cache import cache_folder
from hrlab.workouts.settings import ReadSettings

CATALOGUE = Path(__file__).parent / "catalogue"


class ListedFile(NamedTuple):
    """A row of a manifest."""

    file: str  # relative to the data set's folder
    split: str  # train, val or test; empty where the split is not by file
    bytes: int
    sha256: str
    url: str

    def has_its_size(self, folder: Path) -> bool:
        """Whether `folder` holds the file with the right size. This reads nothing."""
        path = folder / self.file
        return path.is_file() and path.stat().st_size == self.bytes

    def is_intact(self, folder: Path) -> bool:
        """Whether `folder` holds the file with the right checksum."""
        if not self.has_its_size(folder):
            return False
        with (folder / self.file).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == self.sha256


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A data set and its place in the cache. One without `files` has to be downloaded by hand."""

    name: str
    folder: Path  # where its files are, or would be
    files: tuple[ListedFile, ...]
    summary: str
    licence: str
    credit: str
    homepage: str
    holds: Literal["workouts", "gestures"] = "workouts"
    example: str = ""  # a command that uses it
    instructions: str = ""  # how to get one that hrlab may not fetch
    train_overrides: list[str] = field(default_factory=list)  # that `train` takes unless it is given others

    def status(self) -> Literal["present", "incomplete", "absent"]:
        """How much of it is in the cache, judged by the files' sizes."""
        if not self.files:
            return "present" if self.folder.is_dir() and any(self.folder.iterdir()) else "absent"
        found = sum(file.has_its_size(self.folder) for file in self.files)
        return "present" if found == len(self.files) else "incomplete" if found else "absent"

    def verified_folder(self) -> Path:
        """The folder, once every file in it has the right checksum. Nothing is downloaded."""
        if self.status() == "absent":
            raise HrlabError(
                f"the data set {self.name} is not in the cache; run `hrlab fetch {self.name}` first"
                if self.files
                else self.how_to_get()
            )
        if wrong := [file for file in self.files if not file.is_intact(self.folder)]:
            raise HrlabError(
                f"{len(wrong)} of the files of {self.name} are missing or changed, such as {wrong[0].file}; "
                f"run `hrlab fetch {self.name}` again"
            )
        return self.folder

    def splits(self) -> dict[str, str]:
        """The fixed split: train, val or test for each file. It is empty if the data set has none."""
        return {file.file: file.split for file in self.files if file.split}

    def how_to_get(self) -> str:
        """For one that has to be downloaded by hand: where it is, its terms, and what to pass."""
        return (
            f"{self.name} has to be downloaded by hand, from {self.homepage} (licence: {self.licence}; "
            f"credit: {self.credit}). {self.instructions} Then run `{self.example}`, "
            f"or put the files in {self.folder} and give dataset={self.name} in place of the path."
        )


def _listed_file(row: dict[str, str]) -> ListedFile:
    path = PurePosixPath(row["file"])
    if not path.parts or ".." in path.parts or PureWindowsPath(row["file"]).anchor or "\\" in row["file"]:
        raise ValueError(f"{row['file']!r} is not a path inside the data set's folder")
    if not re.fullmatch(r"[0-9a-f]{64}", row["sha256"]):
        raise ValueError(f"{row['file']} has no SHA-256 in lower-case hexadecimal")
    if row["split"] not in ("train", "val", "test", ""):
        raise ValueError(f"{row['file']} has the split {row['split']!r}; use train, val or test")
    return ListedFile(row["file"], row["split"], int(row["bytes"]), row["sha256"], row["url"])


def _read_manifest(path: Path) -> tuple[ListedFile, ...]:
    if not path.exists():
        return ()
    with path.open(encoding="utf-8-sig", newline="") as stream:
        rows = csv.DictReader(stream, restval="")
        if not set(ListedFile._fields) <= set(rows.fieldnames or ()):
            raise ValueError(f"{path.name} needs the columns {', '.join(ListedFile._fields)}")
        return tuple(map(_listed_file, rows))


def _names() -> list[str]:
    return sorted(path.stem for path in CATALOGUE.glob("*.yaml"))


def _folder_name(path: Path, files: tuple[ListedFile, ...]) -> str:
    """Users' YAML files can share a name, so theirs is followed by a hash of the listed files, or else of the path."""
    if path.parent == CATALOGUE:
        return path.stem
    identity = sorted((file.file, file.sha256) for file in files) or str(path.resolve())
    return f"{path.stem}-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:12]}"


def load_dataset(name: str, cache_dir: str | Path | None = None) -> Dataset:
    """Describe a data set, whether or not it has been fetched.

    Args:
        name: A name that `hrlab fetch` lists, or the path of your own YAML file.
        cache_dir: The cache. The default is `$HRLAB_CACHE_DIR`, or else the user's cache folder.

    Example:
        `load_dataset("athlete_hr").licence`
    """
    if name in _names():
        path = CATALOGUE / f"{name}.yaml"
    elif not (path := Path(name).expanduser()).is_file() or path.suffix not in (".yaml", ".yml"):
        raise HrlabError(f"unknown data set {name!r}; choose from {', '.join(_names())}, or name a YAML file")
    cache = cache_folder(ReadSettings(cache_dir=str(cache_dir) if cache_dir else None)).parent
    try:
        description = yaml.safe_load(path.read_text(encoding="utf-8"))
        files = _read_manifest(path.with_suffix(".csv"))
        return Dataset(
            name=name, folder=cache / "datasets" / _folder_name(path, files), files=files, **description
        )
    except (yaml.YAMLError, TypeError, ValueError) as error:
        cause = " ".join(str(error).removeprefix("Dataset.__init__() ").split())
        raise HrlabError(f"{path} does not describe a data set: {cause}") from error


def list_datasets(cache_dir: str | Path | None = None) -> list[Dataset]:
    """Every data set that hrlab knows, with those that it can fetch first.

    Args:
        cache_dir: The cache, as for `load_dataset`.

    Example:
        `[(each.name, each.status()) for each in list_datasets()]`
    """
    return sorted((load_dataset(name, cache_dir) for name in _names()), key=lambda each: not each.files)
