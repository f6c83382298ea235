"""One workout from the recordings of a session, with the best source for each channel.

What is decided is small: for each channel, the spans of seconds that come from each source. That is kept in the
workout's `meta["sources"]`, and the samples are taken from the recordings whenever the workout is loaded.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

import numpy as np

from hrlab.devices.alignment import BODY, SAME, Suspect, relative_difference
from hrlab.devices.matching import shifted
from hrlab.devices.sensors import adds_to, choose, doubt, fault_log_odds, is_strap, own_sensors
from hrlab.devices.sessions import DeviceSession, counted_as, stated_sport
from hrlab.workouts import Cohort, Entry, ReadSettings, Records, Workout, resample
from hrlab.workouts.channels import EFFORT, SECOND_SENSORS, UNITS
from hrlab.workouts.cohort import figures
from hrlab.workouts.workout import Identity

OTHER = "hr_other"
NO_PLACE = (0, 0, 0)  # a combined workout has no arrays of its own in the cache
MIN_OVERHANG_S = 60  # less than this before or after the main recording is only the time between two buttons
ALMOST_AS_FULL = 0.9  # a source with this share of the fullest one's values is as good
# Each device has its own zero for these, so one cannot fill another's gaps.
OWN_ZERO = ("distance", "altitude", "gradient", "temperature")
ABOUT_ONE_FILE = ("start_from", "speed_from", "fixed_split", "session")  # keys of `meta`
ABOUT_THE_SPORT = ("sport_from", "sub_sport")  # likewise
Sources = dict[str, list[tuple[int, int, str]]]  # by channel: start, exclusive end and the source's name


def is_named(recording: Identity, channel: str, text: str | None) -> bool:
    """Whether `text` is in the recording's path, or in the name of a second sensor, in any letter case."""
    name = f"{recording.file} {channel}" if channel in SECOND_SENSORS else recording.file
    return bool(text) and str(text).lower() in name.lower()


@dataclass(frozen=True)
class _Signal:
    """One source of one channel, on the session's seconds."""

    name: str
    workout: Workout
    channel: str

    @property
    def values(self) -> np.ndarray:
        return self.workout.channel(self.channel)

    @property
    def measured(self) -> np.ndarray:
        """The values without the zeros that stand for effort in a pause."""
        return np.where(self.workout.paused, np.nan, self.values)


@dataclass(frozen=True)
class Placement:
    """Where each recording of a session lies on the seconds of the combined workout. The main one is first."""

    entries: tuple[Entry, ...]
    offsets_s: tuple[int, ...]
    length: int

    @classmethod
    def of(cls, session: DeviceSession) -> "Placement":
        """It covers all the recordings, except those that run on into another session."""
        members, main_end_s = session.of_kind(SAME), round(session.main.elapsed_s)
        own = [member for member in members if not member.is_shared]
        start_s = min(
            (m.alignment.offset_s for m in own if m.alignment.offset_s < -MIN_OVERHANG_S), default=0
        )
        ends_s = (round(m.end_s) for m in own if m.end_s > main_end_s + MIN_OVERHANG_S)
        end_s = max(ends_s, default=main_end_s)
        offsets_s = (0, *(member.alignment.offset_s for member in members))
        entries = (session.main, *(member.entry for member in members))
        return cls(entries, tuple(offset_s - start_s for offset_s in offsets_s), end_s - start_s + 1)

    def entry(self) -> Entry:
        """The main recording's entry, with the start of the whole and with what only the others know."""
        main = self.entries[0]
        known = (entry for entry in self.entries if entry.sport != "unknown")
        stating = next(filter(stated_sport, self.entries), next(known, main))
        inherited = {key: value for entry in self.entries[:0:-1] for key, value in entry.meta.items()}
        meta = {key: value for key, value in inherited.items() if key not in ABOUT_ONE_FILE} | main.meta
        meta = {key: value for key, value in meta.items() if key not in (*ABOUT_THE_SPORT, "second_device")}
        meta |= {key: value for key, value in stating.meta.items() if key in ABOUT_THE_SPORT}
        start = main.start and main.start - timedelta(seconds=self.offsets_s[0])
        return replace(main, sport=stating.sport, start=start, meta=meta, warnings=list(main.warnings))

    def load(self, settings: ReadSettings) -> list[Workout]:
        """The recordings, each moved on to the combined seconds."""
        placed = []
        for workout, offset_s in zip(Cohort(list(self.entries), [], settings), self.offsets_s, strict=True):
            if workout.records and "gradient" not in workout.records.channels:
                workout = workout.without("gradient")  # derived again, from the chosen altitude and speed
            channels = {name: shifted(v, offset_s, self.length) for name, v in workout.channels.items()}
            paused = shifted(workout.paused, offset_s, self.length) == 1
            placed.append(replace(workout, channels=channels, paused=paused, records=None))
        return placed


def _heart_rates(workouts: Sequence[Workout]) -> list[_Signal]:
    """Each sensor once, even if two devices recorded it."""
    found: list[_Signal] = []
    for workout in workouts:
        for channel in own_sensors(workout):
            name = workout.workout_id + ("" if channel == "hr" else f".{channel}")
            if all(adds_to(known.values, workout.channel(channel)) for known in found):
                found.append(_Signal(name, workout, channel))
    return found


def _as_spans(signals: Sequence[_Signal], chosen: np.ndarray) -> list[tuple[int, int, str]]:
    """The runs of one source. A second for which `chosen` is -1 has no value, and joins the run before it."""
    known = np.flatnonzero(chosen >= 0)
    starts = known[np.diff(chosen[known], prepend=-1) != 0].tolist()
    return [(a, b, signals[chosen[a]].name) for a, b in zip(starts, [*starts[1:], len(chosen)], strict=False)]


def _first_known(values: Sequence[np.ndarray]) -> np.ndarray:
    """(T,) the number of the first of `values` that is known at each second, else -1."""
    known = np.isfinite(values)
    return np.where(known.any(axis=0), known.argmax(axis=0), -1)


def _effort_spans(signals: list[_Signal], preferred: str | None) -> list[tuple[int, int, str]]:
    """The best source of a channel other than heart rate, with its gaps filled from those that agree with it."""
    channel = signals[0].channel
    fullest = max(np.isfinite(signal.measured).sum() for signal in signals)

    def merit(signal: _Signal) -> tuple[bool, ...]:
        known = signal.measured[np.isfinite(signal.measured)]
        varies = bool(len(known) and np.ptp(known) > 0)
        is_full = len(known) >= ALMOST_AS_FULL * fullest
        # The device that has power is the one that is joined to the bike's or the foot's own sensors.
        return is_named(signal.workout, channel, preferred), varies, is_full, signal.workout.has("power")

    best, *others = sorted(signals, key=merit, reverse=True)
    most = BODY.get(channel, np.inf)
    fillers = (other for other in others if not relative_difference(best.values, other.values) > most)
    used = [best] if channel in OWN_ZERO else [best, *fillers]
    chosen = _first_known([signal.measured for signal in used])
    return _as_spans(used, np.where(chosen >= 0, chosen, _first_known([signal.values for signal in used])))


def _values(spans: Sequence[Sequence[Any]], channel: str, workouts: Sequence[Workout]) -> np.ndarray:
    by_name = {w.workout_id: w.channel("hr" if channel == OTHER else channel) for w in workouts}
    by_name |= {f"{w.workout_id}.{name}": values for w in workouts for name, values in w.channels.items()}
    values = np.full(len(workouts[0]), np.nan, np.float32)
    for start, end, name in spans:
        values[start:end] = by_name[name][start:end]
    return values


def _heart_rate_spans(signals: list[_Signal], effort: Workout, judge: Suspect, strap: str | None) -> Sources:
    readings = np.array([signal.values for signal in signals])
    if len(signals) == 1:
        return {"hr": _as_spans(signals, _first_known(list(readings)))}
    named = [n for n, s in enumerate(signals) if is_named(s.workout, s.channel, strap)]
    straps = named or [n for n, signal in enumerate(signals) if is_strap(signal.workout, signal.channel)]
    suspects = np.array([judge(replace(effort.with_channels(hr=hr), records=None)) for hr in readings])
    log_odds = fault_log_odds(readings, suspects, straps)
    order = sorted(range(len(signals)), key=lambda n: (n not in named, doubt(readings, log_odds, n)))
    chosen = choose(readings, log_odds, order)
    taken = np.isfinite(readings[chosen, np.arange(len(chosen))])
    other = _first_known([np.where(chosen == number, np.nan, readings[number]) for number in order])
    return {
        "hr": _as_spans(signals, np.where(taken, chosen, -1)),
        OTHER: _as_spans([signals[number] for number in order], other),
    }


def choose_sources(
    workouts: Sequence[Workout], identity: Identity, judge: Suspect, strap: str | None, power_from: str | None
) -> Sources:
    """Decide where each second of each channel comes from.

    `workouts` are those of `Placement.load`, and `identity` describes the combined workout. `judge` is called for
    each heart rate if there are several, with the effort of all the recordings beside it. `strap` and `power_from`
    name the recordings that the user prefers, as `is_named` takes them.
    """
    sources: Sources = {}
    for channel in (name for name in UNITS if name != "hr"):
        if signals := [_Signal(w.workout_id, w, channel) for w in workouts if w.has(channel)]:
            sources[channel] = _effort_spans(signals, power_from if channel == "power" else None)
    if heart_rates := _heart_rates(workouts):
        effort = resample(replace(_records(sources, workouts), **identity.identity()))
        sources = _heart_rate_spans(heart_rates, effort, judge, strap) | sources
    return sources


def _records(sources: Sources, workouts: Sequence[Workout]) -> Records:
    """The combined records: one for each second in which any device was recording."""
    recording = [~w.paused & np.isfinite([*w.channels.values()]).any(axis=0) for w in workouts if w.channels]
    rows = np.any(recording, axis=0)
    rows[[0, -1]] = True
    channels = {name: _values(spans, name, workouts)[rows].astype(float) for name, spans in sources.items()}
    return Records(time_s=np.flatnonzero(rows).astype(float), channels=channels)


@dataclass(frozen=True)
class Combined:
    """Takes the place of a file's cached arrays in the entry of a combined workout."""

    placement: Placement
    sources: Sources = field(repr=False)
    key: str  # changes when a recording does, or anything that the choice of sources depends on

    @property
    def source(self) -> Any:
        """The file that the workout is named after."""
        return self.placement.entries[0].cached.source

    def arrays(self, _place: tuple[int, int, int], settings: ReadSettings) -> dict[str, np.ndarray]:
        """The combined records' `time_s` and channels."""
        records = _records(self.sources, self.placement.load(settings))
        return {"time_s": records.time_s} | records.channels

    def entry(self, about: Entry, settings: ReadSettings) -> Entry:
        """The entry of the combined workout. A single file whose sensors prove to be one stays as it is."""
        if len(self.placement.entries) == 1 and OTHER not in self.sources:
            return self.placement.entries[0]
        records = _records(self.sources, self.placement.load(settings))
        about = replace(about, **figures(records), meta=about.meta | {"sources": self.sources})
        return replace(about, channels=tuple(records.channels), cached=self, place=NO_PLACE)


def is_combined(workout: Identity) -> bool:
    """Whether a workout, or an entry of a cohort, was made from several recordings or sensors."""
    return "sources" in workout.meta


def other_recordings(entries: Iterable[Any]) -> dict[str, list[Any]]:
    """By workout id, the other entries of its session, and those that it was combined from."""
    sessions = defaultdict(list)
    for entry in entries:
        sessions[counted_as(entry)].append(entry)
    others: dict[str, list[Any]] = {}
    for own in sessions.values():
        combined = [each.cached for each in own if isinstance(getattr(each, "cached", None), Combined)]
        parts = [part for each in combined for part in each.placement.entries]
        others |= {entry.workout_id: [e for e in (*own, *parts) if e is not entry] for entry in own}
    return others


def with_other_sensor(workout: Workout, start_s: int, end_s: int) -> Workout:
    """A combined workout whose two heart rates, and their sources, have changed places in these seconds."""
    channels, before = {}, workout.meta.get("sources", {})
    sources = dict(before)
    for name, other in (("hr", OTHER), (OTHER, "hr")):
        channels[name] = workout.channel(name).copy()
        channels[name][start_s:end_s] = workout.channel(other)[start_s:end_s]
        taken = [(max(a, start_s), min(b, end_s), source) for a, b, source in before.get(other, ())]
        sources[name] = [*before.get(name, ()), *taken]  # of spans that overlap, the last one counts
    return replace(workout.with_channels(**channels), meta=workout.meta | {"sources": sources})


def source_columns(workout: Workout) -> dict[str, np.ndarray]:
    """The columns that say where a combined workout's values are from. Any other workout has none.

    `hr_source`, `power_source` and so on hold a recording's workout id for each second, or "" where there is no
    value. `hr_other` is the reading in bpm that was not taken, and `hr_other_source` its source.
    """
    columns: dict[str, np.ndarray] = {}
    for channel in ("hr", OTHER, *EFFORT, "distance", "altitude", "latitude"):
        if spans := workout.meta.get("sources", {}).get(channel):
            names = np.full(len(workout), "", object)
            for start, end, name in spans:
                names[start:end] = name
            names[np.isnan(workout.channel(channel)) | workout.paused] = ""
            columns |= {OTHER: workout.channel(OTHER)} if channel == OTHER else {}
            columns["position_source" if channel == "latitude" else f"{channel}_source"] = names
    return columns
