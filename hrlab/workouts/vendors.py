"""What vendors' exports hold: which files can be workouts, and which belong together."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from hrlab.errors import HrlabError
from hrlab.workouts.readers.document import Document
from hrlab.workouts.readers.xml_tree import root_tag
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, Source
from hrlab.workouts.sport_ids import STRAVA_IN_ENGLISH

DEVICE_FILE = r".*\.(fit|tcx|gpx|pwx|hrm|sml)(\.gz)?"
APPLE_ROUTES = "workout-routes/"
# An export's own folders, which name no athlete.
OWN_FOLDERS = (APPLE_ROUTES, "activities/", "apple_health_export/", "Takeout/", "MyFitbitData/")
FITBIT_LOG = re.compile(r"exercise-\d+\.json|UserExercises[^/]*\.csv", re.I)
FITBIT_SERIES = re.compile(
    r"(heart_rate|distance|gps_location|live_pace)[-_](\d{4}-\d\d)(-\d\d)?\.(?:json|csv)", re.I
)
FITBIT_FOLDER = r"(?:Global Export Data|Physical Activity|user-site-export|[^/]*_GoogleData)/(?:[^/]*/)?"
STRAVA_TYPE_COLUMN = 3  # in every language


@dataclass(frozen=True)
class Export:
    """A vendor's bulk export, as patterns over names below its top folder."""

    marker: str  # a file that shows the top folder
    tried: str  # the files that can be workouts
    promised: str  # those of them that are failures if they are not
    owns_subfolders: bool = True  # else one of them may be another athlete's


STRAVA = Export(r"activities\.csv", rf"activities/.*|(?!routes/){DEVICE_FILE}", r".*")
POLAR = Export(r"training-session-[^/]*\.json", r".*", r"(?!.*\.json$).*|(.*/)?training-session-.*")
OPENDATA = Export(r"\{[0-9a-f-]{36}\}\.json", r".*", r"(?!.*\.json$).*")
GARMIN = Export(r"DI_CONNECT/.*", rf"{DEVICE_FILE}|.*\.zip", r"")
APPLE = Export(
    rf"[^/]*_cda\.xml|export\.xml|{APPLE_ROUTES}[^/]*",
    r"(?!electrocardiograms/|clinical-records/|[^/]*_cda\.xml).*",
    r".*",
    owns_subfolders=False,
)
FITBIT = Export(
    rf"{FITBIT_FOLDER}(?:{FITBIT_LOG.pattern}|{FITBIT_SERIES.pattern})",
    rf"{DEVICE_FILE}|(.*/)?(?:{FITBIT_LOG.pattern}|{FITBIT_SERIES.pattern})",
    r".*",
)
# One folder of Fitbit's export, without the others. Its remaining files are named like `steps-2024-05-18.json`.
FITBIT_PART = Export(
    r"exercise-\d+\.json", rf"(?![a-z_2]+-[\d-]+\.json).*|{FITBIT.tried}", r".*", owns_subfolders=False
)


def exports_among(names: list[str]) -> dict[str, Export]:
    """Each export among `names`, by its top folder with a final slash."""
    found = {
        match[1] or "": export
        for export in (FITBIT_PART, APPLE, POLAR, OPENDATA, GARMIN, FITBIT, STRAVA)
        for match in map(re.compile(rf"(.*/)?(?:{export.marker})").fullmatch, names)
        if match
        and (export != STRAVA or any(name.startswith(f"{match[1] or ''}activities/") for name in names))
    }
    whole = tuple(top for top, export in found.items() if export == FITBIT)
    return {
        top: export for top, export in found.items() if export != FITBIT_PART or not top.startswith(whole)
    }


def joined(files: dict[str, Source], exports: dict[str, Export], settings: ReadSettings) -> dict[str, Source]:
    """`files`, where those that are read together are one source: the main file, with its companions."""
    result = dict(files)
    for main, others in (
        *_hrm_groups(files),
        *_apple_groups(files, settings),
        *_fitbit_groups(files, exports),
    ):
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
    tops = [top for top, export in exports.items() if export in (FITBIT, FITBIT_PART)]
    groups = defaultdict(list)
    for name in files if tops else ():
        own, base = [top for top in tops if name.startswith(top)], PurePosixPath(name).name
        if own and (FITBIT_LOG.fullmatch(base) or FITBIT_SERIES.fullmatch(base)):
            groups[max(own, key=len)].append(name)
    for names in groups.values():
        main, *others = sorted(names, key=lambda name: not FITBIT_LOG.fullmatch(PurePosixPath(name).name))
        yield main, others


def strava_sports(table: Source, settings: ReadSettings) -> dict[str, str]:
    """The sport that `activities.csv` gives each file, by its name without suffixes. Empty if unreadable."""
    try:
        header, *rows = csv.reader(io.StringIO(Document(table, settings).text()))
    except (HrlabError, ValueError, csv.Error, *UNREADABLE):
        return {}
    column = header.index("Activity Type") if "Activity Type" in header else STRAVA_TYPE_COLUMN
    return {
        cell.partition(".")[0]: STRAVA_IN_ENGLISH.get(row[column], row[column])
        for row in rows
        for cell in row
        if cell.startswith("activities/") and len(row) > column and row[column] != cell
    }
