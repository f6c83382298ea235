"""Find the files under a PATH, and whose they are."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from hrlab.errors import HrlabError
from hrlab.workouts.companions import joined, with_neighbours
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe
from hrlab.workouts.vendors import FITABASE_FILE, OWN_FOLDERS, WFDB_SUFFIXES, Export, Listed, exports_among

MAX_ARCHIVE_DEPTH = 3
# What devices and training software write, whether hrlab reads it or can only say that it does not.
WORKOUT_NAME = re.compile(
    r".*\.(fit|tcx|gpx|pwx|hrm|sml|xml|csv|tsv|xlsx?|ods|parquet|jsonl?|zip|gz|tar|tgz|7z|rar|bz2|xz"
    r"|srm|srd|wko|fitlog|slf|smf|sdf|sde|hst|kml|kmz|bin2?|3dp|qla|raw|ttbin|hitrack|edf|bdf|hea)",
    re.I,
)
HIDDEN = re.compile(r"(^|/)(\.(?!\.?/)|~\$|__MACOSX/)")
log = logging.getLogger(__name__)


@dataclass
class FoundFile:
    """A file that may hold workouts."""

    source: Source
    file: str
    athlete: str
    expected: bool  # whether it is a failure if it holds none
    error: str = ""
    listed: Listed = field(default_factory=Listed)

    def __post_init__(self) -> None:
        """A name on disk can hold bytes that are not text, which no table could store."""
        self.file, self.athlete = (
            name.encode(errors="replace").decode() for name in (self.file, self.athlete)
        )


def find(path: Path, settings: ReadSettings, cache_folder: Path) -> Iterator[FoundFile]:
    """The files in a folder or an archive, or the file itself."""
    from hrlab.outputs.contents import users_files  # imports pandas

    if not path.exists():
        raise HrlabError(f"{path} does not exist")
    path = Path(os.path.abspath(path))  # noqa: PTH100 - a link keeps its own name
    if path.is_dir():
        files = {name: Source(path / name) for name in users_files(path, [cache_folder])}
        for found in _assign(files, path.name, settings):
            yield from _unpack(found, settings, own_athlete="/" not in found.file)
    elif path.is_file():
        found = FoundFile(with_neighbours(path, settings), path.name, path.parent.name, expected=True)
        for inner in _unpack(found, settings, own_athlete=True):
            yield replace(inner, file=inner.file.removeprefix(f"{path.name}/"))
    else:
        raise HrlabError(f"{path} is not a file or a folder; save its content to a file first")


def _assign(
    files: dict[str, Source], owner: str, settings: ReadSettings, wrapper: str = ""
) -> Iterator[FoundFile]:
    """Give each file its athlete: its first folder below `wrapper`, or `owner`. Drops an export's extras."""
    files = {name: files[name] for name in sorted(files) if not HIDDEN.search(name)}
    exports = exports_among(list(files), owner)
    listed = {top + name: row for top in exports for name, row in _listed(files, top, exports[top], settings)}
    skipped: Counter[str] = Counter()
    for name, source in joined(files, exports, settings).items():
        folder, slash, _ = name.removeprefix(wrapper).partition("/")
        athlete = folder if slash and f"{folder}/" not in OWN_FOLDERS else owner
        row = listed.get(name, Listed())
        is_wfdb = name.endswith(WFDB_SUFFIXES) and f"{name[:-4]}.hea" in files
        expected = is_wfdb or bool(WORKOUT_NAME.fullmatch(name))
        if tops := [top for top in exports if name.startswith(top)]:
            top = max(tops, key=len)
            export, inner = exports[top], name.removeprefix(top)
            if re.fullmatch(export.extras, inner, re.I) and not row.error:
                skipped[export.name] += 1
                continue
            if any(exports[top].owns_subfolders and wrapper in (top, "Takeout/") for top in tops):
                athlete = owner
            expected &= bool(re.fullmatch(export.promised, inner, re.I))
        athlete = named["athlete"] if (named := FITABASE_FILE.fullmatch(name)) else athlete
        yield FoundFile(source, name, athlete, expected, row.error, row)
    for vendor, count in skipped.items():
        log.info("Skipped the %s export's files that are not workouts: %d", vendor, count)


def _listed(
    files: dict[str, Source], top: str, export: Export, settings: ReadSettings
) -> Iterator[tuple[str, Listed]]:
    """What the list of the export in `top` says of its files, by their names below that."""
    names = [name.removeprefix(top) for name in files if export.read_list and name.startswith(top)]
    for own in names:
        try:
            if export.read_list and re.fullmatch(export.marker, own):
                yield from export.read_list(Document(files[top + own], settings), names).items()
        except (HrlabError, *UNREADABLE) as error:
            doubt = Listed(warning=f"{own} is unreadable, so its sport may be wrong")
            yield from ((name, doubt) for name in names)
            yield own, Listed(error=describe(error))


def _members(source: Source, settings: ReadSettings) -> list[str] | None:
    """The files in a zip archive. None for anything else, a workbook included."""
    source.require_size(settings.max_file_mb)
    with source.open_raw() as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
    if len(source.members) >= MAX_ARCHIVE_DEPTH:
        raise HrlabError(f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep; unpack them first")
    names = [name for name in source.archive().namelist() if not name.endswith("/")]
    return None if {"[Content_Types].xml", "mimetype"} & set(names) else names


def _unpack(found: FoundFile, settings: ReadSettings, own_athlete: bool) -> Iterator[FoundFile]:
    """`found` itself, or what it holds. With `own_athlete`, an archive of many files counts as a folder."""
    try:
        members = _members(found.source, settings)
    except Exception as error:  # zipfile and its decompressors raise all kinds on a damaged archive
        yield replace(found, error=describe(error))
        return
    if members is None:
        yield found
        return
    maps = [name for name in members if name.lower().endswith(".kml") and not HIDDEN.search(name)]
    if found.file.lower().endswith(".kmz") and len(maps) == 1:  # its other files are its pictures
        yield replace(found, source=found.source.inside(maps[0]))
        return
    files = {
        name.replace("\\", "/"): found.source.inside(name) for name in members if not HIDDEN.search(name)
    }
    tops = {name.partition("/")[0] + "/" for name in files}
    wrapper = tops.pop() if len(tops) == 1 and all("/" in name for name in files) else ""
    owner = wrapper.rstrip("/") if wrapper not in ("", *OWN_FOLDERS) else PurePosixPath(found.file).stem
    for inner in _assign(files, owner, settings, wrapper):
        athlete = inner.athlete if own_athlete and len(files) > 1 else found.athlete
        expected = inner.expected and (found.expected or not WORKOUT_NAME.fullmatch(found.file))
        member = replace(inner, file=f"{found.file}/{inner.file}", athlete=athlete, expected=expected)
        yield from _unpack(member, settings, own_athlete=False)
