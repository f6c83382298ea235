"""Find the files under a PATH: whose they are, and which are read together, as a workout is with its route."""

import logging
import os
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path, PurePosixPath

from hrlab.errors import HrlabError
from hrlab.workouts import vendors
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.settings import MB, ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source, describe
from hrlab.workouts.vendors import APPLE_ROUTES, FITBIT_LOG, FITBIT_SERIES, Export, Listed, exports_among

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
        found = FoundFile(_with_neighbours(path, settings), path.name, path.parent.name, expected=True)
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
    for name, source in _joined(files, exports, settings).items():
        folder, slash, _ = name.removeprefix(wrapper).partition("/")
        athlete = folder if slash and f"{folder}/" not in vendors.OWN_FOLDERS else owner
        row = listed.get(name, Listed())
        is_wfdb = name.endswith(vendors.WFDB_SUFFIXES) and f"{name[:-4]}.hea" in files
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
        athlete = named["athlete"] if (named := vendors.FITABASE_FILE.fullmatch(name)) else athlete
        yield FoundFile(source, name, athlete, expected, row)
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
    if (size := source.size()) > settings.max_file_mb * MB:
        raise HrlabError(f"{size / MB:.1f} MB is over the limit; set read.max_file_mb={size // MB + 1}")
    with source.open_raw() as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
    if len(source.members) >= MAX_ARCHIVE_DEPTH:
        raise HrlabError(f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep; unpack them first")
    names = [name for name in source.archive().namelist() if not name.endswith("/")]
    is_workbook = {"[Content_Types].xml", "mimetype"} & set(names)
    return None if is_workbook else [name for name in names if not HIDDEN.search(name)]


def _unpack(found: FoundFile, settings: ReadSettings, own_athlete: bool) -> Iterator[FoundFile]:
    """`found` itself, or what it holds. With `own_athlete`, an archive of many files counts as a folder."""
    try:
        members = _members(found.source, settings)
    except Exception as error:  # zipfile and its decompressors raise all kinds on a damaged archive
        yield replace(found, listed=Listed(error=describe(error)))
        return
    if members is None:
        yield found
        return
    files = {name.replace("\\", "/"): found.source.inside(name) for name in members}
    maps = [source for name, source in files.items() if name.lower().endswith(".kml")]
    if found.file.lower().endswith(".kmz") and len(maps) == 1:  # its other files are its pictures
        yield replace(found, source=maps[0])
        return
    tops = {name.partition("/")[0] + "/" for name in files}
    wrapper = tops.pop() if len(tops) == 1 and all("/" in name for name in files) else ""
    owner = wrapper[:-1] if wrapper not in ("", *vendors.OWN_FOLDERS) else PurePosixPath(found.file).stem
    for inner in _assign(files, owner, settings, wrapper):
        athlete = inner.athlete if own_athlete and len(files) > 1 else found.athlete
        expected = inner.expected and (found.expected or not WORKOUT_NAME.fullmatch(found.file))
        member = replace(inner, file=f"{found.file}/{inner.file}", athlete=athlete, expected=expected)
        yield from _unpack(member, settings, own_athlete=False)


def _with_neighbours(path: Path, settings: ReadSettings) -> Source:
    """A file that was named alone, with the companions that lie near it."""
    folders = [path.parent / folder for table, folder, _ in vendors.TABLES if table.fullmatch(path.name)]
    near = sorted(file for folder in folders for file in folder.rglob("*"))
    if path.suffix.lower() == ".hrm":
        near = [route for suffix in (".gpx", ".GPX") if (route := path.with_suffix(suffix)).is_file()]
    elif path.suffix.lower() == ".xml":
        near = sorted(path.parent.glob(f"{APPLE_ROUTES}*.gpx"))
    elif FITBIT_LOG.fullmatch(path.name):
        near = sorted(file for file in path.parent.iterdir() if FITBIT_SERIES.fullmatch(file.name))
    files = {file.relative_to(path.parent).as_posix(): Source(file) for file in (path, *near)}
    return _joined(files, exports_among(list(files)), settings)[path.name]


def _joined(
    files: dict[str, Source], exports: dict[str, Export], settings: ReadSettings
) -> dict[str, Source]:
    """`files`, where those that are read together are one source: the main file, with its companions."""
    result = dict(files)
    routes = *_hrm_groups(files), *_apple_groups(files, settings)
    for main, others in (*routes, *_fitbit_groups(files, exports), *_table_groups(files)):
        companions = tuple((PurePosixPath(name).name, files[name]) for name in others)
        result[main] = replace(files[main], companions=companions)
        for name in others:
            result.pop(name, None)
    return result


def _hrm_groups(files: dict[str, Source]) -> Iterator[tuple[str, list[str]]]:
    """Polar's older watches write the route to a GPX file of the same name."""
    routes = {name.lower(): name for name in files if name.lower().endswith(".gpx")}
    for name in files:
        if name.lower().endswith(".hrm") and (route := routes.get(f"{name[:-4].lower()}.gpx")):
            yield name, [route]


def _apple_groups(files: dict[str, Source], settings: ReadSettings) -> Iterator[tuple[str, list[str]]]:
    """The export is known by its content, since its name is in the phone's language."""
    tops = {name.rpartition(APPLE_ROUTES)[0] for name in files if APPLE_ROUTES in name}
    for name, source in files.items():
        top = name.removesuffix(PurePosixPath(name).name)
        if top in tops and name.lower().endswith((".xml", ".xml.gz")):
            with suppress(HrlabError, *UNREADABLE):  # reading it will say why
                if root_tag(Document(source, settings).text_head) == "healthdata":
                    yield name, [route for route in files if route.startswith(top + APPLE_ROUTES)]


def _fitbit_groups(files: dict[str, Source], exports: dict[str, Export]) -> Iterator[tuple[str, list[str]]]:
    tops = [top for top, export in exports.items() if export.name == "Fitbit"]
    groups = defaultdict(list)
    for name in files if tops else ():
        own, base = [top for top in tops if name.startswith(top)], PurePosixPath(name).name
        if own and (FITBIT_LOG.fullmatch(base) or FITBIT_SERIES.fullmatch(base)):
            groups[max(own, key=len)].append(name)
    for names in groups.values():
        main, *others = sorted(names, key=lambda name: not FITBIT_LOG.fullmatch(PurePosixPath(name).name))
        yield main, others


def _table_groups(files: dict[str, Source]) -> Iterator[tuple[str, list[str]]]:
    for name, (table, folder, series) in product(files, vendors.TABLES):
        if table.fullmatch(posixpath.basename(name)):
            top = posixpath.normpath(posixpath.join(posixpath.dirname(name), folder)) + "/"
            below = (own for own in files if own.startswith(top))
            yield name, [own for own in below if series.fullmatch(posixpath.basename(own))]
