"""The last step of every reader: `Records` from plain arrays."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sports import is_indoor, normalise_sport
from hrlab.workouts.workout import Records

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DATED_S = (1e8, 1e10)  # Unix times from 1973 on; a smaller time counts from the start of its workout
UNTIMED = "{} of {} records have no readable time, and were left out"
FACT_RANGES = {
    "resting_hr": (25, 120),
    "max_hr": (100, 240),
    "threshold_hr": (80, 220),
    "threshold_power_w": (30, 700),
    "threshold_speed_mps": (1, 7.5),
}


def assemble(
    time_s: np.ndarray,
    channels: dict[str, np.ndarray],
    sport: str = "",
    pauses_s: Sequence[tuple[float, float]] | np.ndarray = (),
    **identity: Any,
) -> Records:
    """The records of one workout, without those that have no time.

    `time_s` is Unix or elapsed seconds, and `pauses_s` are the pauses that the file states, on the same clock.
    `sport` is the file's own word, or its number if hrlab has no name for that. `identity` holds other fields.
    """
    records = Records(time_s=time_s, channels=channels, sport=normalise_sport(sport), **identity)
    records.stated = replace(records.stated, sport=sport)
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
    """Raise if a workout is stated to last longer than the limit. Call it before allocating for that span."""
    if length_s > settings.max_duration_h * 3600:
        raise HrlabError(
            f"it lasts {length_s / 86400:,.1f} days, which is over read.max_duration_h={settings.max_duration_h:g}; "
            "its start or end is probably wrong"
        )


def as_name(value: Any) -> str:
    """An id or a name as text that is the same however it was typed or stored: 7.0 is `7`."""
    text = "" if value is None else str(value).encode(errors="replace").decode()
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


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
            low, high = FACT_RANGES[name]
            if low <= float(value) <= high:
                found[name] = float(value)
    return found
