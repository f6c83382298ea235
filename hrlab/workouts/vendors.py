"""What vendors' exports hold: how each is known, and which of its files are not workouts."""

import csv
import io
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from statistics import mode
from typing import NamedTuple

from hrlab.errors import HrlabError
from hrlab.workouts.clocks import MAX_ZONE_S, ZONE_STEP_S
from hrlab.workouts.names import start_in_name, without_suffixes
from hrlab.workouts.sources import Document
from hrlab.workouts.sport_ids import STRAVA_IN_ENGLISH

DEVICE_FILE = r".*\.(fit|tcx|gpx|pwx|hrm|sml)(\.gz)?"
APPLE_ROUTES = "workout-routes/"
# An export's own folders, which name no athlete.
FITBITS_FOLDERS = ("Takeout/", "MyFitbitData/", "Google Data/")
OWN_FOLDERS = (APPLE_ROUTES, "activities/", "apple_health_export/", *FITBITS_FOLDERS)
FITBIT_LOG = re.compile(r"exercise-\d+\.json|UserExercises[^/]*\.csv", re.I)
FITBIT_SERIES = re.compile(
    r"(heart_rate|distance|gps_location|live_pace)[-_](\d{4}-\d\d)(-\d\d)?\.(?:json|csv)", re.I
)
FITBIT_FOLDER = (
    r"(?<!Google Data/)(?:Global Export Data|Physical Activity|user-site-export|[^/]*_GoogleData|Google Data)/"
    r"(?:[^/]*/){0,2}"
)
# Fitabase names each participant's own file so.
FITABASE_FILE = re.compile(r"(?:.*/)?(?P<athlete>[^/]+)_heartrate_[a-z\d]+_\d{8}_\d{8}\.csv")
SAMSUNG_TABLE = re.compile(r"com\.samsung\.s?health\.exercise(?:\.\d[^/.]*)?\.csv", re.I)
SAMSUNG_SERIES = re.compile(r"(?P<uuid>[^/.]+)\.(?:[\w.]*\.)?(?P<series>live_data|location_data)\.json", re.I)
ZEPP_TABLE, ZEPP_SERIES = re.compile(r"SPORT(?:_\d+)?\.csv"), re.compile(r"HEARTRATE_AUTO(?:_\d+)?\.csv")
# Each table of workouts, the folder of its samples as a path from the table's own, and their files.
TABLES = ((SAMSUNG_TABLE, "jsons", SAMSUNG_SERIES), (ZEPP_TABLE, "../HEARTRATE_AUTO", ZEPP_SERIES))
AS_CSV = "which hrlab does not read; export its heart rate or beat intervals as CSV"
WFDB_SUFFIXES = (".hea", ".dat", ".atr", ".qrs")
STRAVA_TYPE_COLUMN = 3  # in every language


OPENDATA_SUMMARY = r"\{[0-9a-f-]{36}\}\.json"
OPENDATA_RIDE = re.compile(r'"date"\s*:\s*"([^"]*)"(?:[^{}]*?"sport"\s*:\s*"([^"]*)")?')


class Listed(NamedTuple):
    """What an export's own list says of one of its files."""

    sport: str = ""
    start: datetime | None = None
    warning: str = ""
    error: str = ""  # why the list itself, or an archive, cannot be read


def _strava_list(table: Document, names: Iterable[str]) -> dict[str, Listed]:
    """The sport that `activities.csv` gives each of the files `names`."""
    from hrlab.workouts.readers.values import header_delimiter  # imports pandas

    if not table.is_text or not (text := table.text().strip()):
        raise HrlabError("Strava's list of activities is empty or is not text; export it again")
    try:
        header, *rows = csv.reader(io.StringIO(text), delimiter=header_delimiter(text), skipinitialspace=True)
    except csv.Error as error:
        raise HrlabError(f"Strava's list of activities is damaged ({error}); export it again") from error
    column = header.index("Activity Type") if "Activity Type" in header else STRAVA_TYPE_COLUMN
    listed = {
        cell.partition(".")[0]: Listed(STRAVA_IN_ENGLISH.get(row[column], row[column]))
        for row in rows
        for cell in row
        if cell.startswith("activities/") and len(row) > column and row[column] != cell
    }
    absent = Listed(warning="Strava's activities.csv does not list it, so its sport may be wrong")
    return {
        name: listed.get(without_suffixes(name), absent) for name in names if name.startswith("activities/")
    }


def _opendata_list(summary: Document, names: Iterable[str]) -> dict[str, Listed]:
    """The sport and start that the summary gives each of the files `names`, which are named in local time.

    A file's ride starts a whole time zone from its name. Of several, it is nearest to the athlete's usual zone.
    """
    rides = defaultdict(list)  # by the second of the quarter hour at which they start
    for date, sport in OPENDATA_RIDE.findall(summary.text()):
        if start := start_in_name(date.replace("/", "-")):
            rides[start.timestamp() % ZONE_STEP_S].append(Listed(sport, start))
    by_zone: dict[str, dict[float, Listed]] = defaultdict(dict)
    for name in names:
        if local := start_in_name(name):
            for ride in rides[local.timestamp() % ZONE_STEP_S]:
                if ride.start and abs(zone_s := (local - ride.start).total_seconds()) <= MAX_ZONE_S:
                    by_zone[name][zone_s] = ride
    usual_s = mode([zone_s for own in by_zone.values() for zone_s in own] or [0.0])
    return {name: own[min(own, key=lambda zone_s: abs(zone_s - usual_s))] for name, own in by_zone.items()}


@dataclass(frozen=True)
class Export:
    """A vendor's bulk export, as patterns over names below its top folder.

    Only `extras` are skipped unread, so a workout that someone put among an export's files is still found.
    """

    name: str
    marker: str  # a file that shows the top folder
    extras: str  # its own files that are not workouts
    promised: str = r".*"  # the other files that are failures if they hold no workout
    also: str = ""  # another file that must be there, where the marker alone is too common a name
    owns_subfolders: bool = True  # else one of them may be another athlete's
    folder: str = r".*"  # the name that the top folder must have
    read_list: Callable[[Document, Iterable[str]], dict[str, Listed]] | None = None  # of the marker


NO_DEVICE_FILE = rf"(?!{DEVICE_FILE}$)"
FITBIT_OWN = rf"(?:{FITBIT_LOG.pattern}|{FITBIT_SERIES.pattern})"
STRAVA_TABLES = (
    "activities applications bikes blocks clubs comments components connected_apps contacts email_preferences "
    "events flags followers following general_preferences global_challenges goals group_challenges kudos "
    "local_legend_segments logins media memberships messaging metering mobile_device_identifiers orders "
    "partner_opt_outs photos posts privacy_zones profile reactions routes segments shoes social_settings "
    "starred_routes starred_segments structured_details support_tickets visibility_settings"
)
STRAVA = Export(
    "Strava",
    r"activities\.csv",
    rf"({STRAVA_TABLES.replace(' ', '|')})\.csv|(routes|media|photos|clubs)/.*",
    promised=rf"activities/.*|{DEVICE_FILE}",
    also=r"activities/.*",
    read_list=_strava_list,
)
FITBIT = Export(
    "Fitbit", FITBIT_FOLDER + FITBIT_OWN, rf"{NO_DEVICE_FILE}(?!(.*/)?{FITBIT_OWN}$).*/.*", promised=r".*/.*"
)
# One folder of Fitbit's export, without the others. Its remaining files are named like `steps-2024-05-18.json`.
FITBIT_PART = Export(
    "Fitbit", r"exercise-\d+\.json", rf"(?!{FITBIT_OWN}$)[a-z_2]+-[\d-]+\.json", owns_subfolders=False
)
# Where two exports share a top folder, the later one gives its rules.
EXPORTS = (
    Export(
        "Google Takeout",
        r"(?:Fit|Google Fit|Fitbit|Google Health[^/]*)/.*",
        rf"{NO_DEVICE_FILE}(?!Drive/).*",
        promised=DEVICE_FILE,
        folder=r"Takeout(?: \d+)?",
    ),
    FITBIT_PART,
    Export(
        "Apple Health",
        rf"[^/]*_cda\.xml|export\.xml|{APPLE_ROUTES}[^/]*",
        r"(electrocardiograms|clinical-records)/.*|[^/]*_cda\.xml",
        owns_subfolders=False,
    ),
    Export(
        "Polar Flow",
        r"training-session-[^/]*\.json",
        r"(247ohr|account|activity|calendar|favourite|fitness-test|generic-period|jump-test|nightly_recovery|"
        r"orthostatic|planned-route|ppi_samples|products|programs|sleep|sport-profiles|training-target)[^/]*\.json",
        promised=r"(?!.*\.json$).*|(.*/)?training-session-.*",
    ),
    Export("OpenData", OPENDATA_SUMMARY, OPENDATA_SUMMARY, r"(?!.*\.json$).*", read_list=_opendata_list),
    Export(
        "Fitabase",
        r"(?:[^/]*_)?heartrate_(?:seconds|\d+min)_[^/]*\.csv",
        r"([^/]*_)?(daily|hourly|minute|sleep|weight|30second|activitylogs|battery|sync|heartRateZones|fitbit)"
        r"[a-z\d]*_(merged|\d{8}_\d{8})\.csv",
        owns_subfolders=False,
    ),
    Export(
        "Garmin",
        r"DI_CONNECT/.*",
        rf"{NO_DEVICE_FILE}(?!.*\.zip$)(DI[-_]|IT[-_]|customer_data|INREACH)[^/]*/.*",
        promised=r"",
    ),
    FITBIT,
    Export(  # its folders are named in the account's language
        "Google Fit",
        r"[^/]*/(?:derived|raw)_com\.google\.[^/]*\.json|(?:Daily activity metrics|All Sessions)/[^/]*",
        r"[^/]*/((derived|raw)_[^/]*\.json|\d{4}-\d\d-\d\d(T[^/]*\.json|\.csv))|(?P<own>[^/]*)/(?P=own)\.csv",
        promised=DEVICE_FILE,
    ),
    Export(
        "Samsung Health",
        r"com\.samsung\.s?health\.[^/]*\.csv",
        rf"{NO_DEVICE_FILE}(?!{SAMSUNG_TABLE.pattern}$|.*/{SAMSUNG_SERIES.pattern}$)(com\.samsung\.|jsons/|files/).*",
    ),
    Export(
        "Zepp",
        rf"SPORT/{ZEPP_TABLE.pattern}",
        r"(?!SPORT/|HEARTRATE_AUTO/)(?P<own>[A-Z_]+)/(?P=own)(_\d+)?\.csv",
    ),
    Export(
        "Huawei Health",
        r"Motion path detail data[^/]*/[^/]*",
        rf"{NO_DEVICE_FILE}(?!Motion path[^/]*/.*\.json$)([^/]*(desc?r?iption| data)[^/]*/.*|[^/]*\.xls)",
    ),
    Export(
        "Empatica E4",
        r"(?:ACC|BVP|EDA)\.csv",
        r"(ACC|BVP|EDA|IBI|TEMP|tags)\.csv|info\.txt",
        also=r"HR\.csv",
        owns_subfolders=False,
    ),
    Export(
        "Whoop",
        r"physiological_cycles\.csv",
        r"(physiological_cycles|sleeps|journal_entries)\.csv",
        owns_subfolders=False,
    ),
    Export(
        "Runkeeper",
        r"cardioActivities\.csv",
        r"(cardioActivities|measurements|photos)\.csv",
        also=r"[^/]*\.gpx",
        owns_subfolders=False,
    ),
    STRAVA,
)


def exports_among(names: list[str], root: str = "") -> dict[str, Export]:
    """Each export among `names`, by its top folder with a final slash. They lie in a folder called `root`."""
    found: dict[str, Export] = {}
    for export in EXPORTS:
        tops = _tops(export.marker, names)
        tops = {top for top in tops if re.fullmatch(export.folder, posixpath.basename(top[:-1]) or root)}
        found |= dict.fromkeys(tops & _tops(export.also, names) if tops and export.also else tops, export)
    whole = tuple(top for top, export in found.items() if export == FITBIT)
    return {
        top: export for top, export in found.items() if export != FITBIT_PART or not top.startswith(whole)
    }


def _tops(pattern: str, names: list[str]) -> set[str]:
    """The folders below which a name matches `pattern`."""
    return {match[1] or "" for match in map(re.compile(rf"(.*/)?(?:{pattern})").fullmatch, names) if match}
