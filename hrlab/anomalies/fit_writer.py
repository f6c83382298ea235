"""Put repairs into a FIT file in place: only the repaired values, their summaries and the checksum change."""

import numpy as np
from fitdecode.utils import compute_crc

from hrlab.anomalies.findings import Cleaned
from hrlab.anomalies.record_repairs import (
    Statistic,
    differs,
    each_second,
    record_seconds,
    repaired_values,
    revised_summary,
)
from hrlab.errors import HrlabError
from hrlab.workouts.readers.fit import session_rows, unix_times
from hrlab.workouts.readers.fit_messages import MESSAGES, SIGNATURE, FitFile

FIELDS = {"hr": "heart_rate", "power": "power"}
SUMMARY_MESSAGES = ("session", "lap", "segment_lap")
NORMALISED_OVER_S = 30


def _normalised(watts: np.ndarray) -> float:
    return np.mean(np.convolve(watts, np.ones(NORMALISED_OVER_S) / NORMALISED_OVER_S, "valid") ** 4) ** 0.25


SUMMARIES: dict[str, dict[str, Statistic]] = {
    "hr": {"avg_heart_rate": np.mean, "max_heart_rate": np.max, "min_heart_rate": np.min},
    "power": {
        "avg_power": np.mean,
        "max_power": np.max,
        "total_work": np.sum,
        "normalized_power": _normalised,
        "intensity_factor": _normalised,
        "training_stress_score": lambda watts: _normalised(watts) ** 2,
    },
}


class _Editor(FitFile):
    """Reads from the original bytes, and writes to a copy."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self.edited = bytearray(data)

    def stored(self, message: str, name: str) -> np.ndarray:
        """A field's unscaled value in each message, NaN where it is invalid or absent."""
        return self.messages(message).raw(self._number(message, name), width=1)[:, 0]

    def store(self, message: str, name: str, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """Write each message's `new` value where it differs, and has a field. Returns what they now hold."""
        layouts, number = self._layouts[MESSAGES[message].mesg_num], self._number(message, name)
        places = sorted(((at, layout) for layout in layouts for at in layout.offsets), key=lambda p: p[0])
        held = old.copy()
        for row in np.flatnonzero(differs(old, new)):
            at, layout = places[row]
            offset, size, _ = layout.fields.get(number, (0, 0, 0))
            if size in (1, 2, 4):
                invalid = 256**size - 1
                value = invalid if np.isnan(new[row]) else min(round(float(new[row])), invalid - 1)
                octets = value.to_bytes(size, "big" if layout.order == ">" else "little")
                self.edited[at + offset : at + offset + size], held[row] = octets, new[row]
        return held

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


def _update_summaries(
    fit: _Editor, message: str, channel: str, seconds: np.ndarray, old: np.ndarray, new: np.ndarray
) -> None:
    time, starts = fit.messages("record").time, fit.stored(message, "start_time")
    ends = starts + fit.messages(message).numbers("total_elapsed_time")
    stored = {name: fit.stored(message, name) for name in SUMMARIES[channel]}
    revised = {name: figures.copy() for name, figures in stored.items()}
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        inside = (time >= start) & (time <= end)
        if differs(old[inside], new[inside]).any():
            before, after = (each_second(seconds[inside], values[inside]) for values in (old, new))
            for name, statistic in SUMMARIES[channel].items():
                revised[name][row] = revised_summary(stored[name][row], statistic, before, after)
    for name in stored:
        fit.store(message, name, stored[name], revised[name])


def _repair_channel(fit: _Editor, cleaned: Cleaned, channel: str, seconds: np.ndarray) -> None:
    if not differs(cleaned.raw.channel(channel), cleaned.workout.channel(channel)).any():
        return
    old = fit.stored("record", FIELDS[channel])
    if not (old[np.isfinite(seconds)] > 0).any() or (channel == "hr" and len(fit.messages("hr"))):
        raise HrlabError(f"its {FIELDS[channel].replace('_', ' ')} is not stored in the records' own field")
    if channel == "hr":
        old[old == 0] = np.nan
    new = fit.store("record", FIELDS[channel], old, repaired_values(cleaned, channel, seconds, old))
    for message in SUMMARY_MESSAGES:
        _update_summaries(fit, message, channel, seconds, old, new)


def repaired_fit(data: bytes, cleaned: Cleaned) -> bytes:
    """`data`, the file that `cleaned` was read from, with its repairs. Any other format comes back as it is."""
    if data[8:12] != SIGNATURE:
        return data
    fit = _Editor(data)
    if fit.faults:
        raise HrlabError(f"a new checksum would hide damage ({fit.faults[0]})")
    unix_s = unix_times(fit)
    seconds = record_seconds(cleaned.raw, unix_s, list(session_rows(fit, unix_s).values()))
    for channel in FIELDS:
        _repair_channel(fit, cleaned, channel, seconds)
    return fit.sealed()
