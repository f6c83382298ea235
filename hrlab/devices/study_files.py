"""A validation study from recordings: a folder for each participant, with a file for each device."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from hrlab.devices.alignment import CLOCKS
from hrlab.devices.matching import MAX_DELAY_S, shifted
from hrlab.devices.pairing import Pair, device_names, pair_up, stem
from hrlab.devices.sensors import FIELDS, is_read, own_sensors
from hrlab.devices.sessions import stated_sport
from hrlab.devices.study import Study, Trial, delay_s
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, Workout
from hrlab.workouts.workout import EFFORT, SECOND_SENSORS

FindFaults = Callable[[Workout], np.ndarray]  # (T,) whether each second's heart rate looks faulty
QUARTER_HOUR_S = 900  # time zones differ by a multiple of this


def reference_files(entries: list[Entry], reference: str) -> list[Entry]:
    """The files that are named `reference`, or else those that have it in their name, or else in their path."""
    name = reference.lower()
    tests: tuple[Callable[[Entry], bool], ...] = (
        lambda entry: name in (stem(entry).lower(), entry.file.rpartition("/")[2].lower()),
        lambda entry: name in stem(entry).lower(),
        lambda entry: name in entry.file.lower(),
    )
    return next((found for test in tests if (found := list(filter(test, entries)))), [])


def _sparser(first: np.ndarray, second: np.ndarray, both: np.ndarray) -> np.ndarray:
    """Of two sensors' `is_read` seconds, those of the one that read less often where `both` have a value."""
    return min(first, second, key=lambda measured: np.count_nonzero(measured & both))


def _lag_s(pair: Pair, reading: np.ndarray, reference: np.ndarray) -> float:
    """The device's delay. A small shift that rests on heart rate alone is part of it; a large one is not."""
    within_zone_s = (pair.shift_s + QUARTER_HOUR_S // 2) % QUARTER_HOUR_S - QUARTER_HOUR_S // 2
    is_delay = pair.alignment.basis == "hr" and abs(within_zone_s) <= MAX_DELAY_S
    return delay_s(reading, reference) + (within_zone_s if is_delay else 0)


def _with_effort(reference: Workout, tested: Workout, offset_s: int) -> Workout:
    """The reference's recording, with any effort that only the device recorded."""
    names = (name for name in (*EFFORT, "gradient") if tested.has(name) and not reference.has(name))
    borrowed = {name: shifted(tested.channel(name), -offset_s, len(reference)) for name in names}
    sport = tested.sport if reference.sport == "unknown" else reference.sport
    return replace(reference.without(*SECOND_SENSORS).with_channels(**borrowed), sport=sport, records=None)


def _trial(pair: Pair, device: str, tested: Workout, reference: Workout, is_suspect: np.ndarray) -> Trial:
    """Over the time in which both were recording."""
    offset_s = pair.alignment.offset_s
    ours = slice(max(offset_s, 0), max(min(len(tested), offset_s + len(reference)), offset_s, 0))
    theirs = slice(ours.start - offset_s, ours.stop - offset_s)
    reading, true = tested.hr[ours], reference.hr[theirs]
    measured = _sparser(
        is_read(tested, "hr")[ours], is_read(reference, "hr")[theirs], np.isfinite(reading + true)
    )
    guessed = reference.sport if tested.sport == "unknown" else tested.sport
    sport = np.full(len(true), stated_sport(pair.reference) or stated_sport(pair.tested) or guessed, object)
    time_s = np.arange(theirs.start, theirs.stop, dtype=float)
    trial = Trial(
        device, tested.athlete, tested.file, time_s, reading, true, measured, is_suspect[theirs], sport
    )
    kept = " The clocks were kept." if pair.alignment.basis == CLOCKS and not pair.alignment.is_sure else ""
    return replace(
        trial,
        shift_s=-pair.shift_s,
        lag_s=_lag_s(pair, reading, true),
        evidence=pair.alignment.evidence + kept,
    )


def _trials(cohort: Cohort, pairs: list[Pair], find_faults: FindFaults) -> Iterator[Trial]:
    """A reference's faults are found once, so that every device is judged on the same seconds."""
    named = sorted(
        zip(pairs, device_names(pairs), strict=True), key=lambda item: item[0].reference.workout_id
    )
    for _, group in groupby(track(named, "Comparing"), lambda item: item[0].reference.workout_id):
        own = [(pair, device, cohort.workout(pair.tested)) for pair, device in group]
        judged = reference = cohort.workout(own[0][0].reference)
        for pair, _, tested in own:
            judged = _with_effort(judged, tested, pair.alignment.offset_s)
        is_suspect = find_faults(judged)
        yield from (_trial(pair, device, tested, reference, is_suspect) for pair, device, tested in own)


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
    skipped += [
        (e.file, "no recording of the reference matches it") for e in tested if e.workout_id not in paired
    ]
    return Study(reference, list(_trials(cohort, pairs, find_faults)), search, skipped)


def has_sensor(cohort: Cohort, reference: str) -> bool:
    """Whether `reference` names one of the sensors that a single file can hold, and some file has it."""
    return reference in FIELDS and any(reference in entry.channels for entry in cohort.entries)


def study_of_sensors(cohort: Cohort, reference: str, find_faults: FindFaults) -> Study:
    """Each file's other sensors against its channel `reference`, such as a FIT file's wrist against its strap."""
    study = Study(reference, [], is_aligned=False, skipped=[(f.file, f.error) for f in cohort.failures])
    for workout in track(cohort, "Comparing", len(cohort)):
        true, sensors = workout.channel(reference), own_sensors(workout, first=reference)
        if len(sensors) < 2 or sensors[0] != reference:
            study.skipped.append((workout.file, f"it does not have both {reference} and another heart rate"))
            continue
        is_suspect = find_faults(
            replace(workout.without(*SECOND_SENSORS).with_channels(hr=true), records=None)
        )
        time_s, sport = np.arange(len(true), dtype=float), np.full(len(true), workout.sport, object)
        for name in sensors[1:]:
            reading = workout.channel(name)
            measured = _sparser(
                is_read(workout, name), is_read(workout, reference), np.isfinite(reading + true)
            )
            trial = Trial(
                name, workout.athlete, workout.file, time_s, reading, true, measured, is_suspect, sport
            )
            study.trials.append(replace(trial, lag_s=delay_s(reading, true)))
    return study
