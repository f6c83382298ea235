"""Bring a FIT file's summaries in line with its changed records: laps, sessions, splits and time in zones."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from hrlab.workouts.readers.fit_messages import MESSAGES, Field, profile_fields
from hrlab.workouts.writers.fit_editor import FitEditor
from hrlab.workouts.writers.records import Statistic, differs, each_second, revised_summary

NORMALISED_OVER_S = 30


def _normalised(watts: np.ndarray) -> float:
    return np.mean(np.convolve(watts, np.ones(NORMALISED_OVER_S) / NORMALISED_OVER_S, "valid") ** 4) ** 0.25


# The records do not say when the rider stood, so the maxima seated and standing can only be held to the new one.
BY_POSITION = "max_power_position"
SUMMARY_MESSAGES = ("session", "lap", "segment_lap", "split", "split_summary")
STATISTICS: dict[str, dict[str, Statistic]] = {
    "hr": {"avg_heart_rate": np.mean, "max_heart_rate": np.max, "min_heart_rate": np.min},
    "power": {
        "avg_power": np.mean,
        "max_power": np.max,
        BY_POSITION: np.max,
        "total_work": np.sum,
        "normalized_power": _normalised,
        "intensity_factor": _normalised,
        "training_stress_score": lambda watts: _normalised(watts) ** 2,
    },
}
# The public profile does not name these fields. In Garmin's files with one split, they equal the session's.
UNNAMED_FIELDS = {
    "split": {"avg_heart_rate": 15, "max_heart_rate": 16, "avg_power": 40, "max_power": 41, "normalized_power": 42},
    "split_summary": {"avg_power": 25, "max_power": 26, "normalized_power": 27},
}  # fmt: skip
# What apps call their own summaries, where they do not say which field of the profile they stand for.
DEVELOPER_NAMES = {
    "avg_heart_rate": r"(avg|average|lap)(hr|heartrate)",
    "max_heart_rate": r"max(imum)?(hr|heartrate)",
    "min_heart_rate": r"min(imum)?(hr|heartrate)",
    "avg_power": r"(avg|average|lap)power",
    "max_power": r"max(imum)?power",
}
# Each channel's field of seconds in zones, then the zones' upper limits in `time_in_zone` and in their own messages.
ZONES = {
    "hr": ("time_in_hr_zone", "hr_zone_high_boundary", "hr_zone", "high_bpm"),
    "power": ("time_in_power_zone", "power_zone_high_boundary", "power_zone", "high_value"),
}


@dataclass
class RecordChange:
    """One channel in a file's records. Each array is (N,), and NaN is no value."""

    channel: str
    seconds: np.ndarray  # of the workout, on which each record falls
    old: np.ndarray
    new: np.ndarray

    def within(self, covered: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each summary that covers a changed record: its row, and its values at 1 Hz before and after."""
        for row in np.flatnonzero(covered[:, differs(self.old, self.new)].any(axis=1)).tolist():
            seconds, old, new = (values[covered[row]] for values in (self.seconds, self.old, self.new))
            yield row, each_second(seconds, old), each_second(seconds, new)


class Summaries:
    """The summary messages of a file that is being edited."""

    def __init__(self, fit: FitEditor) -> None:
        self._fit, self._time = fit, fit.messages("record").time

    def revise(self, change: RecordChange) -> None:
        """Revise the profile's own figures of a channel."""
        for message, (name, statistic) in product(SUMMARY_MESSAGES, STATISTICS[change.channel].items()):
            number = UNNAMED_FIELDS.get(message, {}).get(name)
            if field := profile_fields(message).get(name) or (number and Field(message, number)):
                self._revise(field, statistic, change)
        self._move_time_between_zones(change)

    def revise_developers(self, repaired: Field, change: RecordChange) -> None:
        """Revise the figures of a channel that the app of the `repaired` field wrote."""
        for field in (*self._fit.developer_fields("session"), *self._fit.developer_fields("lap")):
            words, natives = re.sub(r"[^a-z]", "", field.name.lower()), profile_fields(field.message)
            for name, statistic in STATISTICS[change.channel].items() if field.app == repaired.app else ():
                is_it = name in natives and natives[name].key == field.native_number
                if is_it or (name in DEVELOPER_NAMES and re.fullmatch(DEVELOPER_NAMES[name], words)):
                    self._revise(field, statistic, change)
                    break

    def _revise(self, field: Field, statistic: Statistic, change: RecordChange) -> None:
        figures = self._fit.messages(field.message).values(field)
        if np.isnan(figures).all():
            return
        for row, before, after in change.within(self._covered[field.message]):
            if field.name != BY_POSITION:
                figures[row, 0] = revised_summary(figures[row, 0], statistic, before, after)
            elif len(after) and after.max() < before.max(initial=0):
                figures[row] = np.minimum(figures[row], after.max())
        self._fit.store(field, figures)

    def _move_time_between_zones(self, change: RecordChange) -> None:
        name, limits_name, zone_message, zone_limit = ZONES[change.channel]
        of_the_file = self._fit.messages(zone_message).numbers(zone_limit)
        for message in (*SUMMARY_MESSAGES, "time_in_zone"):
            if not (field := profile_fields(message).get(name)):
                continue
            times_s = self._fit.messages(message).values(field)
            own = self._fit.messages(message).values(limits_name) if message == "time_in_zone" else None
            for row, before, after in change.within(self._covered[message]):
                limits, known = of_the_file if own is None else own[row], np.isfinite(times_s[row])
                if len(limits := np.sort(limits[np.isfinite(limits)])) and known.any():
                    times_s[row, known] = _moved(times_s[row, known], limits, before, after)
            self._fit.store(field, times_s)

    @cached_property
    def _covered(self) -> dict[str, np.ndarray]:
        """For each kind of summary, (M, N): which of the records each of its messages covers."""
        covered = {message: self._spans(message) for message in SUMMARY_MESSAGES[:-1]}
        if len(covered["session"]) == 1:  # its span is wrong if the clock was set on the way
            covered["session"][:] = True
        covered["split_summary"] = self._splits_of_each_type(covered["split"], covered["session"])
        zones, kinds = self._fit.messages("time_in_zone"), {MESSAGES[name].mesg_num: name for name in covered}
        covered["time_in_zone"] = np.zeros((len(zones), len(self._time)), bool)
        references = zip(zones.numbers("reference_mesg"), zones.numbers("reference_index"), strict=True)
        for row, (kind, index) in enumerate(references):
            if kind in kinds and index < len(covered[kinds[kind]]):
                covered["time_in_zone"][row] = covered[kinds[kind]][int(index)]
        return covered

    def _spans(self, message: str) -> np.ndarray:
        messages = self._fit.messages(message)
        starts, elapsed_s = messages.numbers("start_time"), messages.numbers("total_elapsed_time")
        stated_ends = messages.numbers("end_time") if message == "split" else messages.time
        ends = np.where(elapsed_s > 0, starts + elapsed_s, stated_ends)
        return (self._time >= starts[:, None]) & (self._time <= ends[:, None])

    def _splits_of_each_type(self, splits: np.ndarray, sessions: np.ndarray) -> np.ndarray:
        """A split summary covers the next splits of its type. Where they were not written, it covers its session."""
        summaries = self._fit.messages("split_summary")
        types = self._fit.messages("split").numbers("split_type")
        starts = self._fit.messages("session").numbers("start_time")
        covered, unused = np.zeros((len(summaries), len(self._time)), bool), np.ones(len(types), bool)
        counts = np.nan_to_num(summaries.numbers("num_splits"), nan=len(types)).astype(int)
        for row, kind in enumerate(summaries.numbers("split_type")):
            own = np.flatnonzero(unused & (types == kind))[: counts[row]]
            unused[own] = False
            if len(own):
                covered[row] = splits[own].any(axis=0)
            elif len(sessions):
                covered[row] = sessions[np.where(starts < summaries.time[row], starts, 0).argmax()]
        return covered


def _moved(times_s: np.ndarray, limits: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """(K,) the seconds in each zone, less those that left it and plus those that entered it."""
    zones = (limits.searchsorted(values, "right").clip(max=len(times_s) - 1) for values in (before, after))
    left, entered = (np.bincount(zone, minlength=len(times_s)) for zone in zones)
    moved = np.where((entered == 0) & (left > 0), 0, times_s + entered - left)
    return np.maximum(moved, 0)
