"""Put repairs into a FIT file in place: only the repaired values, their summaries and the checksum change."""

from collections.abc import Callable

import numpy as np
from fitdecode import FIT_UTC_REFERENCE
from fitdecode.utils import compute_crc

from hrlab.anomalies.findings import Cleaned
from hrlab.errors import HrlabError
from hrlab.workouts import Workout
from hrlab.workouts.readers.fit_messages import MESSAGES, SIGNATURE, FitFile
from hrlab.workouts.spans import fill_gaps

FIELDS = {"hr": "heart_rate", "power": "power"}
SUMMARY_MESSAGES = ("session", "lap", "segment_lap")
MAX_RECORD_GAP_S, NORMALISED_OVER_S = 10, 30


def _normalised(watts: np.ndarray) -> float:
    return np.mean(np.convolve(watts, np.ones(NORMALISED_OVER_S) / NORMALISED_OVER_S, "valid") ** 4) ** 0.25


# A device has its own way with zeros and pauses, so its figure is moved in proportion, not worked out anew.
SCALED: dict[str, dict[str, Callable[[np.ndarray], float]]] = {
    "hr": {"avg_heart_rate": np.mean},
    "power": {
        "avg_power": np.mean,
        "total_work": np.sum,
        "normalized_power": _normalised,
        "intensity_factor": _normalised,
        "training_stress_score": lambda watts: _normalised(watts) ** 2,
    },
}
EXTREMES: dict[str, dict[str, Callable[[np.ndarray], float]]] = {
    "hr": {"max_heart_rate": np.max, "min_heart_rate": np.min},
    "power": {"max_power": np.max},
}


class _Editor(FitFile):
    """Reads from the original bytes, and writes to a copy."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.edited = bytearray(data)

    def stored(self, message: str, name: str) -> np.ndarray:
        """A field's unscaled value in each message, NaN where it is invalid or absent."""
        return self.messages(message).raw(self._number(message, name), width=1)[:, 0]

    def store(self, message: str, name: str, values: np.ndarray) -> np.ndarray:
        """Write the finite `values`, one for each message. Returns which had a field to go in."""
        layouts, number = self._layouts[MESSAGES[message].mesg_num], self._number(message, name)
        places = sorted(((at, layout) for layout in layouts for at in layout.offsets), key=lambda p: p[0])
        written = np.zeros(len(places), bool)
        for row in np.flatnonzero(np.isfinite(values)):
            at, layout = places[row]
            offset, size, _ = layout.fields.get(number, (0, 0, 0))
            if size in (1, 2, 4):
                value = min(round(float(values[row])), 256**size - 2)  # all ones means "invalid"
                octets = value.to_bytes(size, "big" if layout.order == ">" else "little")
                self.edited[at + offset : at + offset + size], written[row] = octets, True
        return written

    def sealed(self) -> bytes:
        """The copy, with a new checksum for each chained file."""
        data, start = self.edited, 0
        while start < len(data):
            end = start + data[start] + int.from_bytes(data[start + 4 : start + 8], "little")
            data[end : end + 2] = compute_crc(data[start:end]).to_bytes(2, "little")
            start = end + 2
        return bytes(data)

    @staticmethod
    def _number(message: str, name: str) -> int:
        return next((field.def_num for field in MESSAGES[message].fields.values() if field.name == name), -1)


def _first_time(workout: Workout, record_times: np.ndarray) -> float:
    """The FIT time of the workout's second 0."""
    if workout.start is None:
        return np.nanmin(record_times)
    earliest_s = workout.records.time_s.min() if workout.records else 0.0
    return workout.start.timestamp() - FIT_UTC_REFERENCE + earliest_s


def _each_second(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The known values at 1 Hz, so that sparse records weigh by their time."""
    second = (time - time.min()).astype(int)
    grid = np.full(second.max() + 1, np.nan)
    grid[second] = values
    grid = fill_gaps(grid, MAX_RECORD_GAP_S)
    return grid[np.isfinite(grid)]


def _update_summaries(
    fit: _Editor, message: str, channel: str, time: np.ndarray, old: np.ndarray, new: np.ndarray
) -> None:
    starts = fit.stored(message, "start_time")
    ends = starts + fit.messages(message).numbers("total_elapsed_time")
    figures = {name: fit.stored(message, name) for name in SCALED[channel] | EXTREMES[channel]}
    updates = {name: np.full(len(starts), np.nan) for name in figures}
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        inside = (time >= start) & (time <= end)
        if np.array_equal(old[inside], new[inside], equal_nan=True):
            continue
        before, after = _each_second(time[inside], old[inside]), _each_second(time[inside], new[inside])
        if not before.any():
            continue
        for name, figure in SCALED[channel].items():
            updates[name][row] = figures[name][row] * figure(after) / figure(before)
        for name, figure in EXTREMES[channel].items():
            if figure(after) != figure(before) and np.isfinite(figures[name][row]):
                updates[name][row] = figure(after)
    for name, values in updates.items():
        fit.store(message, name, values)


def _repair_channel(fit: _Editor, cleaned: Cleaned, channel: str) -> None:
    time, raw = fit.messages("record").time, cleaned.raw.channel(channel)
    second = np.round(time - _first_time(cleaned.raw, time))
    inside = (second >= 0) & (second < len(raw))
    repairs = np.where(
        cleaned.workout.channel(channel) == raw, np.nan, cleaned.workout.channel(channel).round()
    )
    values = np.where(inside, repairs[np.where(inside, second, 0).astype(int)], np.nan)
    if np.isnan(values).all():
        return
    old = fit.stored("record", FIELDS[channel])
    if not (old[inside] > 0).any() or (channel == "hr" and len(fit.messages("hr"))):
        raise HrlabError(f"its {FIELDS[channel].replace('_', ' ')} is not stored in the records' own field")
    if channel == "hr":
        old[old == 0] = np.nan
    new = np.where(fit.store("record", FIELDS[channel], values), values, old)
    for message in SUMMARY_MESSAGES:
        _update_summaries(fit, message, channel, time, old, new)


def repaired_fit(data: bytes, cleaned: Cleaned) -> bytes:
    """`data`, the file that `cleaned` was read from, with its repairs. Any other format comes back as it is."""
    if data[8:12] != SIGNATURE:
        return data
    fit = _Editor(data)
    if fit.faults:
        raise HrlabError(f"a new checksum would hide damage ({fit.faults[0]})")
    for channel in FIELDS:
        _repair_channel(fit, cleaned, channel)
    return fit.sealed()
