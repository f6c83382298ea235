"""For exports that list many workouts: each one gives records, or a row that says why not."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.workouts.readers.assemble import assemble, dated_id, require_duration
from hrlab.workouts.readers.document import BadPart
from hrlab.workouts.readers.streams import Streams, merge, odometer
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import UNREADABLE, describe
from hrlab.workouts.workout import Records, Stated

Item = TypeVar("Item")


def each_workout(
    items: Iterable[Item], build: Callable[[Item], Records | BadPart]
) -> Iterator[Records | BadPart]:
    """What `build` makes of each item. One that is damaged does not stop the others."""
    for number, item in enumerate(items, 1):
        try:
            yield build(item)
        except (HrlabError, *UNREADABLE) as error:
            yield BadPart(f"workout {number}: {describe(error)}")
        except (TypeError, ValueError, LookupError, AttributeError) as error:
            yield BadPart(f"workout {number} is damaged or has an unknown layout ({error!r:.200})")


def listed_workout(streams: Streams, sport: str, start_s: float, **identity: Any) -> Records | BadPart:
    """The workout of `streams` in Unix time, named after `start_s`, or else after its first sample."""
    time_s, channels = merge(streams)
    own_id = dated_id(time_s[0] if np.isnan(start_s) and len(time_s) else start_s, sport)
    if not len(time_s):
        name = f"workout {own_id}" if own_id else "a workout"
        return BadPart(f"{name} has no samples: it was typed in by hand, or exported without them", own_id)
    return assemble(time_s, channels, sport, workout_id=own_id, stated=Stated(zoned=True), **identity)


def text_rows(text: str) -> pd.DataFrame:
    """The cells of an export's own CSV table, as text. A row may be longer than the header."""
    separator = max(
        ",;\t", key=text.lstrip().partition("\n")[0].count
    )  # a spreadsheet may have saved it again
    rows = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, index_col=False, usecols=lambda _: True)
    return rows.dropna(how="all").fillna("").map(str.strip).rename(columns=str.strip)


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
