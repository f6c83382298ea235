"""Which files are read together: a main file, and its companions, such as its routes."""

import posixpath
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path, PurePosixPath

from hrlab.errors import HrlabError
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Document, Source
from hrlab.workouts.vendors import APPLE_ROUTES, FITBIT_LOG, FITBIT_SERIES, TABLES, Export, exports_among


def with_neighbours(path: Path, settings: ReadSettings) -> Source:
    """A file that was named alone, with the companions that lie near it."""
    folders = [path.parent / folder for table, folder, _ in TABLES if table.fullmatch(path.name)]
    near = sorted(file for folder in folders for file in folder.rglob("*"))
    if path.suffix.lower() == ".hrm":
        near = [route for suffix in (".gpx", ".GPX") if (route := path.with_suffix(suffix)).is_file()]
    elif path.suffix.lower() == ".xml":
        near = sorted(path.parent.glob(f"{APPLE_ROUTES}*.gpx"))
    elif FITBIT_LOG.fullmatch(path.name):
        near = sorted(file for file in path.parent.iterdir() if FITBIT_SERIES.fullmatch(file.name))
    files = {file.relative_to(path.parent).as_posix(): Source(file) for file in (path, *near)}
    return joined(files, exports_among(list(files)), settings)[path.name]


def joined(files: dict[str, Source], exports: dict[str, Export], settings: ReadSettings) -> dict[str, Source]:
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
    for name, (table, folder, series) in product(files, TABLES):
        if table.fullmatch(posixpath.basename(name)):
            top = posixpath.normpath(posixpath.join(posixpath.dirname(name), folder)) + "/"
            below = (own for own in files if own.startswith(top))
            yield name, [own for own in below if series.fullmatch(posixpath.basename(own))]
