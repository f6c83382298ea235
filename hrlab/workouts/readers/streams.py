"""For formats that keep each sensor's samples apart, or as text: one set of records from them."""

import numpy as np
import pandas as pd

from hrlab.workouts.readers.document import Document
from hrlab.workouts.workout import Records

Streams = dict[str, tuple[np.ndarray, np.ndarray]]  # each channel's times in seconds, and its values
SAME_MINUTE_S = 60.0
ODOMETER_STEP_S = 5.0
MAX_AMOUNT_S = (
    180.0  # a distance over a longer span is a mean, which hides the changes that heart rate follows
)
MIN_AMOUNTS = 3
COVER_STEP_S = 30.0  # a source covers such a stretch if it has a sample in it
MAX_LESSER_COVER = 0.8  # of the time that another source covers, for that one to be the fuller


def as_numbers(cells: pd.Series, name: str, document: Document) -> np.ndarray:
    """(N,) floats from the values of an XML or JSON field. Warns of those that are not numbers."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    text = cells.astype("string")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if len(unread := text[values.isna() & text.notna()]):
        document.warn(f"values of {name} such as {unread.iloc[0][:30]!r} are not numbers: left missing")
    return values.to_numpy(float, na_value=np.nan)


def scaled_channels(
    cells: pd.DataFrame, fields: dict[str, tuple[str, float]], document: Document
) -> dict[str, np.ndarray]:
    """The channel and factor that `fields` gives each column. A later one replaces another, unless blank."""
    channels = {}
    for key, (name, scale) in fields.items():
        if key in cells:
            values = as_numbers(cells[key], name, document) * scale
            if name not in channels or (np.abs(values) > 0).any():
                channels[name] = values
    return channels


def streams_of(records: Records, shift_s: float = 0.0) -> Streams:
    """The channels of `records`, in Unix time."""
    time_s = records.time_s + shift_s + (records.start.timestamp() if records.start else 0.0)
    return {name: (time_s, values) for name, values in records.channels.items()}


def one_source(time_s: np.ndarray, sources: np.ndarray, preferred: int | None = None) -> np.ndarray:
    """(N,) which samples to keep, so that no minute mixes two devices or apps. `time_s` is in order.

    The source with the most samples leads, or the `preferred` one if it has half as many. The others fill
    only the minutes that it lacks.
    """
    names, counts = np.unique(sources, return_counts=True)
    kept = np.zeros(len(time_s), bool)
    for name in names[np.argsort(-counts * np.where(names == preferred, 2, 1), kind="stable")]:
        kept |= (sources == name) & (_apart_s(time_s, time_s[kept]) >= SAME_MINUTE_S)
    return kept


def running_total(from_s: np.ndarray, to_s: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of each span in turn, and the sum of the `amounts` up to each of those moments."""
    total = np.nancumsum(amounts)
    edges_s = np.maximum.accumulate(np.column_stack([from_s, to_s]).ravel())
    return edges_s, np.column_stack([total - np.nan_to_num(amounts), total]).ravel()


def odometer(
    from_s: np.ndarray, to_s: np.ndarray, metres: np.ndarray, start_s: float, end_s: float, others: Streams
) -> tuple[np.ndarray, np.ndarray]:
    """Distance since `start_s`, from the `metres` that were covered in each span.

    It is given where the `others` have samples, and every few seconds where they have none. It is empty unless
    most of the way is in short spans, as one total for the workout is no speed.
    """
    short = to_s - from_s <= MAX_AMOUNT_S
    if short.sum() < MIN_AMOUNTS or np.nansum(metres[short]) < np.nansum(metres) / 2:
        return np.empty(0), np.empty(0)
    edges_s, at_edges = running_total(from_s, to_s, metres)
    sampled_s = np.unique(np.concatenate([np.empty(0), *(time_s for time_s, _ in others.values())]))
    regular_s = np.append(np.arange(start_s, end_s, ODOMETER_STEP_S), end_s)
    time_s = np.union1d(sampled_s, regular_s[_apart_s(regular_s, sampled_s) >= ODOMETER_STEP_S])
    return time_s, np.interp(time_s, edges_s, at_edges) - np.interp(start_s, edges_s, at_edges)


def is_fuller(time_s: np.ndarray, other_s: np.ndarray) -> bool:
    """Whether samples at `time_s` cover clearly more of a workout than those at `other_s`, at whatever rate."""

    def cover(seconds: np.ndarray) -> int:
        return len(np.unique(seconds[np.isfinite(seconds)] // COVER_STEP_S))

    return cover(other_s) < MAX_LESSER_COVER * cover(time_s)


def _apart_s(time_s: np.ndarray, others_s: np.ndarray) -> np.ndarray:
    """How far each time is from the nearest of the others, which are in order."""
    bounded = np.concatenate([[-np.inf], others_s, [np.inf]])
    after = bounded.searchsorted(time_s)
    return np.minimum(bounded[after] - time_s, time_s - bounded[after - 1])


def merge(streams: Streams) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One record for each second at which any channel has a sample. The others are NaN there."""
    known = {name: np.isfinite(time_s) & np.isfinite(values) for name, (time_s, values) in streams.items()}
    seconds = {name: np.floor(time_s[known[name]] + 0.5) for name, (time_s, _) in streams.items()}
    grid = np.unique(np.concatenate([np.empty(0), *seconds.values()]))
    channels = {name: np.full(len(grid), np.nan) for name in streams}
    for name, (_, values) in streams.items():
        channels[name][np.searchsorted(grid, seconds[name])] = values[known[name]]
    return grid, channels
