"""Zepp's (Amazfit, Mi Fit) export: a table of workouts, joined with the all-day heart rate of their minutes.

The workouts are in UTC. Heart rate is in local time, and the export does not name the zone.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import as_date, assemble, dated_id, each_workout, require_duration
from hrlab.workouts.readers.tables.cells import DAY_S, stamp_seconds
from hrlab.workouts.readers.values import as_numbers, lenient_floats, text_rows
from hrlab.workouts.sources import BadPart, Document, Part
from hrlab.workouts.sport_ids import label_of

SPORTS = {
    1: "running", 6: "walking", 7: "trail running", 8: "treadmill", 9: "cycling", 10: "indoor cycling",
    12: "elliptical", 14: "swimming", 15: "open water swimming", 16: "free training",
    23: "indoor rowing", 24: "indoor fitness", 52: "strength training",
}  # fmt: skip
ZONES_S = np.arange(-24, 29) * 1800.0
UTC = int(np.flatnonzero(ZONES_S == 0)[0])
SAME_ZONE_S = 14 * DAY_S  # workouts this near to each other decide their zone together
MIN_RISE_BPM = 10.0  # a smaller rise over the day's median does not show where a workout lies
SUMMER_TIME_STEPS = 2  # one hour, in steps of ZONES_S


def read(document: Document) -> Iterator[Part]:
    """Each workout in Zepp's table, joined with the all-day heart rate."""
    rows = _table(document, "type", "startTime", "sportTime")
    if rows.empty:
        raise HrlabError("Zepp's export lists no workout")
    unix_s = lenient_floats(rows["startTime"])  # as older exports give it
    starts_s = np.where(np.isnan(unix_s), stamp_seconds(rows["startTime"].where(np.isnan(unix_s))), unix_s)
    lengths_s = as_numbers(rows["sportTime"], "sportTime", document)
    local_s, hr = _heart_rate(document)
    rises = np.array([_rises_bpm(local_s, hr, *span) for span in zip(starts_s, lengths_s, strict=True)])

    def records(row: int) -> Part:
        start_s, length_s, kind = starts_s[row], lengths_s[row], rows["type"].iloc[row]
        if not (as_date(start_s) and length_s > 0):
            raise HrlabError("it has no readable start and length")
        require_duration(length_s, document.settings)
        zone, warnings = _zone(rises[row], rises[np.abs(starts_s - start_s) <= SAME_ZONE_S])
        first_s, sport = start_s + ZONES_S[zone], label_of(SPORTS, kind)
        own, own_id = slice(*local_s.searchsorted([first_s, first_s + length_s])), dated_id(start_s, sport)
        if not len(hr[own]):
            return BadPart(f"workout {own_id} has no samples in the export's HEARTRATE_AUTO folder", own_id)
        sampled_s = local_s[own] - ZONES_S[zone]
        time_s = np.union1d(sampled_s, [start_s, start_s + length_s])
        values = np.full(len(time_s), np.nan)
        values[time_s.searchsorted(sampled_s)] = hr[own]
        return assemble(time_s, {"hr": values}, sport, workout_id=own_id, warnings=warnings, zoned=True)

    yield from each_workout(range(len(rows)), records)


def _table(document: Document, *needed: str) -> pd.DataFrame:
    """Newer exports give a unit after each name, as in `sportTime(s)`."""
    rows = text_rows(document.text().strip() or ",".join(needed))
    rows = rows.rename(columns=lambda name: name.partition("(")[0].strip())
    if missing := [name for name in needed if name not in rows]:
        raise HrlabError(f"{document.source.name} has no column {missing[0]}; export it again")
    return rows


def _heart_rate(document: Document) -> tuple[np.ndarray, np.ndarray]:
    """The local times, in order, and the readings of all the days."""
    times, readings = [np.empty(0)], [np.empty(0)]
    for file in document.companions().values():
        rows = _table(file, "date", "time", "heartRate")
        times.append(stamp_seconds(rows["date"] + " " + rows["time"]))
        if len(rows) and np.isnan(times[-1]).all():
            raise HrlabError(f"{file.source.name} has no readable dates and times; export it again")
        readings.append(as_numbers(rows["heartRate"].replace("", None), "heartRate", document))
    local_s, hr = np.concatenate(times), np.concatenate(readings)
    valid = np.isfinite(local_s) & (hr > 0) & (hr < 255)
    local_s, first = np.unique(local_s[valid], return_index=True)
    return local_s, hr[valid][first]


def _rises_bpm(local_s: np.ndarray, hr: np.ndarray, start_s: float, length_s: float) -> np.ndarray:
    """For each zone, how far the workout's mean heart rate would lie over the median of the hours around it."""
    around = slice(*local_s.searchsorted([start_s - DAY_S, start_s + DAY_S]))
    if not len(hr[around]) or not length_s > 0:
        return np.zeros(len(ZONES_S))
    total = np.append(0.0, np.cumsum(hr[around] - np.median(hr[around])))
    first, last = (local_s[around].searchsorted(ZONES_S + edge_s) for edge_s in (start_s, start_s + length_s))
    counts = last - first  # a span that is mostly unmeasured must not win by one high reading
    return (total[last] - total[first]) / np.maximum(counts, max(counts.max() / 2, 1))


def _zone(own: np.ndarray, of_neighbours: np.ndarray) -> tuple[int, list[str]]:
    """A workout's zone, and a warning. It is its neighbours', unless it clearly fits an hour to one side."""
    together = of_neighbours.sum(axis=0)
    zone = UTC if together[UTC] == together.max() else int(together.argmax())
    if of_neighbours[:, zone].max() < MIN_RISE_BPM:
        doubt = "heart rate is in local time, and shows no zone; it was taken as UTC, which may be wrong"
        return UTC, [doubt]
    beside = [at for at in (zone - SUMMER_TIME_STEPS, zone + SUMMER_TIME_STEPS) if 0 <= at < len(own)]
    if own[best := max(beside, key=own.__getitem__)] > own[zone] + MIN_RISE_BPM:
        zone = best
    said = f"heart rate is in local time, taken as UTC{ZONES_S[zone] / 3600:+g} since it rises in the workouts there"
    return zone, [said] * (zone != UTC)
