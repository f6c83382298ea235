"""A validation study: devices that recorded beside a reference, and the table of their agreement."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from hrlab.devices.agreement import agreement, pair_sums
from hrlab.devices.alignment import DOUBTFUL
from hrlab.devices.matching import MAX_DELAY_S, delay_s, shifted
from hrlab.devices.pairing import Pair, named_devices, pair_up, stem
from hrlab.devices.sensors import is_read, own_sensors
from hrlab.devices.sessions import stated_sport
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.channels import EFFORT, SECOND_SENSORS
from hrlab.workouts.clocks import ZONE_STEP_S

SCOPES = ("participant", "sport", "intensity")
COUNTS = ("expected", "missing", "suspect")
POSSIBLE_BPM = (25.0, 240.0)  # any other value, such as 999, stands for a missing one or is a slip
FindFaults = Callable[[Workout], np.ndarray]  # (T,) whether each second's heart rate looks faulty


@dataclass
class Trial:
    """One device beside the reference, in one recording of one participant. Each array is (N,)."""

    device: str
    participant: str
    recording: str  # the device's file, or the place in a table
    time_s: np.ndarray | None  # None for a table without times
    reading: np.ndarray  # bpm, NaN where missing
    reference: np.ndarray  # bpm, NaN where missing
    is_measured: np.ndarray  # whether it is an observation, which a value between two readings is not
    is_suspect: np.ndarray  # whether the reference looks faulty
    sport: np.ndarray  # text
    intensity: np.ndarray | None = None  # text, if the study has its own levels
    shift_s: int = 0  # added to the device's clock
    lag_s: float = np.nan  # by which the device's reading trails the reference's
    evidence: str = ""  # for the shift
    n_impossible: int = (
        0  # observations in which either had a value that no heart gives, and that is now missing
    )

    def __post_init__(self) -> None:
        both = np.array([self.reading, self.reference])
        is_impossible = (both < POSSIBLE_BPM[0]) | (both > POSSIBLE_BPM[1])
        self.reading, self.reference = np.where(is_impossible, np.nan, both)
        self.n_impossible += int((is_impossible & self.is_measured).any(axis=0).sum())


@dataclass
class Study:
    """All the trials, and what was found of no use."""

    reference: str
    is_aligned: bool  # whether the clocks are shifted to match
    trials: list[Trial] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # a file or a column, and the reason


def band_names(edges_bpm: Sequence[float]) -> list[str]:
    """The names of the bands of heart rate that these rising edges part."""
    between = [f"{low:g} to {high:g} bpm" for low, high in pairwise(edges_bpm)]
    return [f"under {edges_bpm[0]:g} bpm", *between, f"{edges_bpm[-1]:g} bpm and over"]


def observations(
    trial: Trial, window_s: float | None, edges_bpm: Sequence[float], without_suspect: bool
) -> pd.DataFrame:
    """A row for each sample at which the reference has a value, or for each window of `window_s`.

    `reading` and `reference` are the pair to compare, or NaN. A window's pair is the mean over its paired samples,
    if at least half of them are. The COUNTS are of samples, before any averaging.
    """
    is_missing = np.isnan(trial.reading)
    is_paired = trial.is_measured & ~is_missing & ~(trial.is_suspect & without_suspect)
    rows = pd.DataFrame(
        {
            "reading": np.where(is_paired, trial.reading, np.nan),
            "reference": np.where(is_paired, trial.reference, np.nan),
            "level": trial.reference,
            "sport": trial.sport,
            "intensity": "" if trial.intensity is None else trial.intensity,
            "expected": 1,
            "missing": is_missing,
            "suspect": trial.is_suspect,
            "lost": is_missing | (trial.is_suspect & without_suspect),
        }
    )[np.isfinite(trial.reference)]
    if window_s and trial.time_s is not None:
        window = (trial.time_s[rows.index] - np.nanmin(trial.time_s)) // window_s
        how = dict.fromkeys(("reading", "reference", "level", "lost"), "mean") | dict.fromkeys(COUNTS, "sum")
        rows = rows.groupby(["sport", "intensity", window], sort=False).agg(how)
        rows = rows.reset_index(["sport", "intensity"])
        rows.loc[rows["lost"] > 0.5, ["reading", "reference"]] = np.nan
    if trial.intensity is None:
        rows["intensity"] = np.array(band_names(edges_bpm), object)[np.digitize(rows["level"], edges_bpm)]
    return rows.assign(
        **{key: getattr(trial, key) for key in ("device", "participant", "recording", "lag_s")}
    )


def _row(rows: pd.DataFrame) -> dict[str, float]:
    lags_s = rows.drop_duplicates(["participant", "recording"])["lag_s"].dropna()
    sums = [pair_sums(*own.to_numpy().T) for _, own in rows.groupby("participant")[["reading", "reference"]]]
    return agreement(pd.DataFrame(sums)) | {
        "missing_percent": 100 * rows["missing"].sum() / rows["expected"].sum(),
        "lag_s": lags_s.median() if len(lags_s) else np.nan,
        "reference_suspect_percent": 100 * rows["suspect"].sum() / rows["expected"].sum(),
    }


def agreement_table(observed: pd.DataFrame, edges_bpm: Sequence[float]) -> pd.DataFrame:
    """For each device in the rows of `observations`, a row for all and one for each of their SCOPES."""
    bands = {name: number for number, name in enumerate(band_names(edges_bpm))}
    rows = []
    for device, own in observed.groupby("device"):
        rows.append({"device": device, "scope": "all"} | dict.fromkeys(SCOPES) | _row(own))
        for scope in SCOPES:
            groups = sorted(own.groupby(scope, sort=False), key=lambda group: bands.get(group[0], 0))
            rows += [{"device": device, "scope": scope, scope: name} | _row(part) for name, part in groups]
    return pd.DataFrame(rows)


def reference_files(entries: list[Entry], reference: str) -> list[Entry]:
    """The files that are named `reference`, or else those that have it in their name, or else in their path."""
    name = reference.lower()
    tests: tuple[Callable[[Entry], bool], ...] = (
        lambda entry: name in (stem(entry).lower(), entry.file.rpartition("/")[2].lower()),
        lambda entry: name in stem(entry).lower(),
        lambda entry: name in entry.file.lower(),
    )
    return next((found for test in tests if (found := list(filter(test, entries)))), [])


def _delay_in_shift_s(pair: Pair) -> float:
    """A small shift that rests on heart rate alone is part of the device's delay. A large one is not."""
    within_zone_s = pair.shift_s - ZONE_STEP_S * round(pair.shift_s / ZONE_STEP_S)
    return within_zone_s if pair.alignment.basis == "hr" and abs(within_zone_s) <= MAX_DELAY_S else 0


def _with_effort(reference: Workout, tested: Workout, offset_s: int) -> Workout:
    """The reference's recording, with any effort that only the device recorded."""
    names = (name for name in (*EFFORT, "gradient") if tested.has(name) and not reference.has(name))
    borrowed = {name: shifted(tested.channel(name), -offset_s, len(reference)) for name in names}
    sport = tested.sport if reference.sport == "unknown" else reference.sport
    return replace(reference.without(*SECOND_SENSORS).with_channels(**borrowed), sport=sport, records=None)


def _trial(
    tested: Workout, reference: Workout, channels: tuple[str, str], offset_s: int, is_suspect: np.ndarray
) -> Trial:
    """A channel of each, while both were recording, at the readings of the one that read less often."""
    ours = slice(max(offset_s, 0), max(min(len(tested), offset_s + len(reference)), offset_s, 0))
    theirs = slice(ours.start - offset_s, ours.stop - offset_s)
    reading, true = tested.channel(channels[0])[ours], reference.channel(channels[1])[theirs]
    both = is_read(tested, channels[0])[ours], is_read(reference, channels[1])[theirs]
    measured = min(both, key=lambda seconds: np.count_nonzero(seconds & np.isfinite(reading + true)))
    guessed = reference.sport if tested.sport == "unknown" else tested.sport
    sport = np.full(len(true), stated_sport(reference) or stated_sport(tested) or guessed, object)
    arrays = np.arange(theirs.start, theirs.stop, dtype=float), reading, true, measured, is_suspect[theirs]
    return Trial(channels[0], tested.athlete, tested.file, *arrays, sport, lag_s=delay_s(reading, true))


def _trials(cohort: Cohort, pairs: list[Pair], find_faults: FindFaults) -> Iterator[Trial]:
    """A reference's faults are found once, so that every device is judged on the same seconds."""
    pairs = sorted(named_devices(pairs), key=lambda pair: pair.reference.workout_id)
    for _, group in groupby(track(pairs, "Comparing"), lambda pair: pair.reference.workout_id):
        own = [(pair, cohort.workout(pair.tested)) for pair in group]
        judged = reference = cohort.workout(own[0][0].reference)
        for pair, tested in own:
            judged = _with_effort(judged, tested, pair.alignment.offset_s)
        is_suspect = find_faults(judged)
        for pair, tested in own:
            trial = _trial(tested, reference, ("hr", "hr"), pair.alignment.offset_s, is_suspect)
            trial.device, trial.shift_s, trial.evidence = pair.device, -pair.shift_s, pair.alignment.evidence
            trial.evidence += " The clocks were kept." if pair.alignment.kind == DOUBTFUL else ""
            trial.lag_s += _delay_in_shift_s(pair)
            yield trial


def study_of_files(cohort: Cohort, reference: str, search: bool, find_faults: FindFaults) -> Study:
    """Every file with heart rate against the reference's file of the same session. `search` aligns their clocks."""
    with_hr = [entry for entry in cohort.entries if entry.n_valid_hr]
    references = reference_files(with_hr, reference)
    reference_ids = {entry.workout_id for entry in references}
    devices = {entry.workout_id: stem(entry) for entry in with_hr}
    skipped = [(failure.file, failure.error) for failure in cohort.failures]
    skipped += [(entry.file, "it has no heart rate") for entry in cohort.entries if not entry.n_valid_hr]
    tested = []
    for entry in (entry for entry in with_hr if entry.workout_id not in reference_ids):
        if devices.get(entry.duplicate_of or "") == stem(entry):
            skipped.append((entry.file, f"it is a copy of {entry.duplicate_of}"))
        else:
            tested.append(entry)
    pairs = list(pair_up(cohort, tested, references, search))
    paired = {pair.tested.workout_id for pair in pairs}
    unpaired = (entry for entry in tested if entry.workout_id not in paired)
    skipped += [(entry.file, "no recording of the reference matches it") for entry in unpaired]
    return Study(reference, search, list(_trials(cohort, pairs, find_faults)), skipped)


def study_of_sensors(cohort: Cohort, reference: str, find_faults: FindFaults) -> Study:
    """Each file's other sensors against its channel `reference`, such as a FIT file's wrist against its strap."""
    study = Study(reference, is_aligned=False, skipped=[(f.file, f.error) for f in cohort.failures])
    for workout in track(cohort, "Comparing", len(cohort)):
        sensors = own_sensors(workout, first=reference)
        if len(sensors) < 2 or sensors[0] != reference:
            study.skipped.append((workout.file, f"it does not have both {reference} and another heart rate"))
            continue
        judged = workout.without(*SECOND_SENSORS).with_channels(hr=workout.channel(reference))
        is_suspect = find_faults(replace(judged, records=None))
        study.trials += [_trial(workout, workout, (name, reference), 0, is_suspect) for name in sensors[1:]]
    return study
