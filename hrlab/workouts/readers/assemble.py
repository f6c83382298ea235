"""The last step of every reader: `Records` from plain arrays, or a row that says why there are none."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hrlab.errors import HrlabError
from hrlab.workouts.readers.streams import Streams, during, merge, odometer
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, BadPart, Part, describe
from hrlab.workouts.sports import is_indoor, normalise_sport
from hrlab.workouts.workout import AFTER_END, FACTS, RECOVERY_S, Records, Stated

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DATED_S = (1e8, 1e10)  # Unix times from 1973 on; a smaller time counts from the start of its workout
TYPED_IN = ": it was typed in by hand, or exported without them"
ONLY_AFTER_END = "all of its heart rate lies after its end, and was left out"
UNTIMED = "{} of {} records have no readable time, and were left out"

Item = TypeVar("Item")


def assemble(
    time_s: np.ndarray,
    channels: dict[str, np.ndarray],
    sport: str = "",
    pauses_s: ArrayLike = (),
    **about: Any,
) -> Records:
    """The records of one workout, without those that have no time.

    `time_s` is Unix or elapsed seconds, and `pauses_s` are the pauses that the file states, on the same clock.
    `sport` is the file's own word, or its number if hrlab has no name for that. `about` holds other fields of
    `Records`, and those of `Stated`, such as `zoned=True`.
    """
    stated = Stated(sport=sport, **{key: about.pop(key) for key in about.keys() & Stated.__annotations__})
    records = Records(time_s=time_s, channels=channels, sport=normalise_sport(sport), stated=stated, **about)
    timed = np.isfinite(time_s)
    if untimed := len(time_s) - np.count_nonzero(timed):
        records.warnings.append(UNTIMED.format(untimed, len(time_s)))
        records.channels = {k: v[timed] if len(v) == len(timed) else v for k, v in channels.items()}
        time_s = records.time_s = time_s[timed]
    if len(time_s):
        records.start = records.start or as_date(time_s[0])
        records.time_s = np.round(time_s - time_s[0], 6)
        records.pauses_s = np.round(np.array(pauses_s, float).reshape(-1, 2) - time_s[0], 6)
    if is_indoor(sport):
        records.meta["indoor"] = True
    return records


def require_duration(length_s: float, settings: ReadSettings) -> None:
    """Raise unless a workout's stated length is known and within the limit. Call it before allocating for that span."""
    if not length_s >= 0:
        raise HrlabError("its start and end are unreadable, or in the wrong order")
    if length_s > settings.max_duration_h * 3600:
        raise HrlabError(
            f"it lasts {length_s / 86400:,.1f} days, which is over read.max_duration_h={settings.max_duration_h:g}; "
            "its start or end is probably wrong"
        )


def as_date(unix_s: float) -> datetime | None:
    """The moment of `unix_s` seconds since 1970, or None if no workout can have that date."""
    return EPOCH + timedelta(seconds=round(float(unix_s), 3)) if DATED_S[0] < unix_s < DATED_S[1] else None


def dated_id(unix_s: float, sport: str) -> str:
    """The id of a workout in an export of many. It stays the same in a later export, as a number would not."""
    start = as_date(unix_s)
    return f"{start:%Y-%m-%d_%H%M%S}_{normalise_sport(sport)}" if start else ""


def athlete_facts(**facts: Any) -> dict[str, float]:
    """The athlete's settings as `meta`, where they are numbers that a person can have."""
    found = {}
    for name, value in facts.items():
        with suppress(TypeError, ValueError):
            if FACTS[name].low <= float(value) <= FACTS[name].high:
                found[name] = float(value)
    return found


def each_workout(items: Iterable[Item], build: Callable[[Item], Part]) -> Iterator[Part]:
    """What `build` makes of each item. One that is damaged does not stop the others."""
    for number, item in enumerate(items, 1):
        try:
            yield build(item)
        except (HrlabError, *UNREADABLE) as error:
            yield BadPart(f"workout {number}: {describe(error)}")
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            yield BadPart(f"workout {number} is damaged or has an unknown layout ({error!r:.200})")


def listed_workout(
    streams: Streams, sport: str, start_s: float, end_s: float, lack: str = TYPED_IN, **about: Any
) -> Part:
    """The workout of `streams` in Unix time, named after `start_s`, or else after its first sample.

    Heart rate that goes on after `end_s` is no part of it, and is kept in `meta` for its recovery. One without
    samples is a `BadPart`, whose error ends with `lack`.
    """
    sampled_s = streams["hr"][0] if "hr" in streams else np.empty(0)
    if (sampled_s > end_s).any():
        after = during(streams, np.nextafter(end_s, np.inf), end_s + RECOVERY_S).get("hr", np.empty((2, 0)))
        about["meta"] = about.get("meta", {}) | {AFTER_END: np.array(after).tolist()}
        streams = during(streams, -np.inf, end_s)
        if not (sampled_s < end_s).any():
            streams.pop("hr", None)
            lack, about["warnings"] = f": {ONLY_AFTER_END}", [*about.get("warnings", ()), ONLY_AFTER_END]
    time_s, channels = merge(streams)
    own_id = dated_id(time_s[0] if np.isnan(start_s) and len(time_s) else start_s, sport)
    if not len(time_s):
        return BadPart(f"{f'workout {own_id}' if own_id else 'a workout'} has no samples{lack}", own_id)
    return assemble(time_s, channels, sport, workout_id=own_id, zoned=True, **about)


def with_odometer(streams: Streams, settings: ReadSettings) -> Streams:
    """`streams`, whose `distance` is the amount until the next sample, with a running total in its place.

    It is left out where speed or positions say more.
    """
    others = {name: stream for name, stream in streams.items() if name != "distance"}
    time_s, metres = streams.get("distance", (np.empty(0), np.empty(0)))
    if len(time_s) < 2 or {"speed", "latitude"} & others.keys():
        return others
    ends_s = time_s + np.median(np.diff(time_s))
    require_duration(ends_s[-1] - time_s[0], settings)
    return others | {"distance": odometer(time_s, ends_s, metres, time_s[0], ends_s[-1], others)}
