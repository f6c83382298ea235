"""Samsung Health's export: a table of exercises, and JSON files of each one's sensors and positions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import each_workout, listed_workout, with_odometer
from hrlab.workouts.readers.streams import Streams
from hrlab.workouts.readers.tables.cells import stamp_seconds
from hrlab.workouts.readers.values import channels_in, lenient_floats, loads, objects, text_rows
from hrlab.workouts.sources import Document, Part
from hrlab.workouts.sport_ids import label_of
from hrlab.workouts.sports import ON_FOOT, normalise_sport
from hrlab.workouts.vendors import SAMSUNG_SERIES

SPORTS = {
    1001: "walking", 1002: "running", 2001: "baseball", 2003: "cricket", 3001: "golf",
    4001: "hockey", 4002: "rugby", 4003: "basketball", 4004: "soccer", 4005: "handball",
    4006: "american football", 5001: "volleyball", 6001: "squash", 6002: "tennis", 6003: "badminton",
    6004: "table tennis", 7002: "boxing", 7003: "martial arts", 8002: "dancing", 9001: "pilates",
    9002: "yoga", 10001: "stretching", 10002: "jump rope", 10007: "circuit training",
    11001: "inline skating", 11007: "cycling", 13001: "hiking", 13002: "rock climbing",
    13004: "mountain biking", 13005: "orienteering", 14001: "swimming", 14003: "canoeing",
    14007: "kayaking", 14010: "rowing", 15001: "stair climbing", 15002: "strength training",
    15003: "indoor cycling", 15004: "indoor rowing", 15005: "treadmill", 15006: "elliptical",
    16001: "cross country skiing", 16002: "skiing", 16004: "ice skating", 16006: "ice hockey",
    16007: "snowboarding", 16008: "alpine skiing", 16009: "snowshoeing",
}  # fmt: skip
SERIES = ("live_data", "location_data")
FIELDS = "heart_rate rpm cadence power speed distance latitude longitude altitude"


def read(document: Document) -> Iterator[Part]:
    """Each exercise in Samsung Health's table, joined with the files of its samples."""
    files = {
        (match["uuid"], match["series"]): file
        for name, file in document.companions().items()
        if (match := SAMSUNG_SERIES.fullmatch(name))
    }
    rows, exercises = _table(document), []
    starts_s, ends_s = (stamp_seconds(rows.get(key, [""] * len(rows))) for key in ("start_time", "end_time"))
    for row, start_s, end_s in zip(rows.to_dict("records"), starts_s, ends_s, strict=True):
        names = [row.get(column, "") for column in (*SERIES, "datauuid")]  # a file's name starts with its id
        keys = [(name.partition(".")[0], series) for name in names for series in SERIES]
        own = [files.pop(key) for key in keys if key in files]
        exercises.append((label_of(SPORTS, row.get("exercise_type")), start_s, end_s, own))
    for uuid in dict.fromkeys(uuid for uuid, _ in files):  # the table does not list these
        exercises.append(("", np.nan, np.nan, [files[uuid, key] for key in SERIES if (uuid, key) in files]))
    if not exercises:
        raise HrlabError("Samsung Health's export lists no exercise")
    yield from each_workout(exercises, lambda exercise: _records(*exercise, document))


def _table(document: Document) -> pd.DataFrame:
    """The first line names the table, and the header follows."""
    rows = text_rows(document.text().lstrip().partition("\n")[2])
    rows = rows.rename(columns=lambda name: name.removeprefix("com.samsung.health.exercise."))
    if "start_time" not in rows:
        raise HrlabError("Samsung Health's table of exercises has no start_time; export it again")
    return rows.loc[:, ~rows.columns.duplicated()]


def _records(sport: str, start_s: float, end_s: float, files: list[Document], table: Document) -> Part:
    streams: Streams = {}
    warnings = []
    for file in files:
        try:
            streams |= _streams(file)
        except HrlabError as error:
            file.warn(f"{file.source.name} was left out: {error}")
        warnings += file.warnings
    if warnings and not streams:
        raise HrlabError(warnings[-1])
    if "cadence" in streams and normalise_sport(sport) in ON_FOOT:  # it counts the steps of both feet
        streams["cadence"] = streams["cadence"][0], streams["cadence"][1] / 2
    end_s = end_s if end_s > start_s else np.inf
    return listed_workout(with_odometer(streams, table.settings), sport, start_s, end_s, warnings=warnings)


def _streams(file: Document) -> Streams:
    """Each sample holds only some of the channels."""
    rows = pd.DataFrame(objects(loads(file.text())))
    if "start_time" not in rows:
        return {}
    time_s = lenient_floats(rows["start_time"]) / 1000
    order = np.argsort(time_s, kind="stable")
    return {
        name: (time_s[known], values[known])
        for name, values in channels_in(rows, FIELDS, file).items()
        if len(known := order[np.isfinite(values + time_s)[order]])
    }
