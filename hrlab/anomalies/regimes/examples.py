"""Training examples for the fault network: real recordings, varied, with faults put in.

The recordings have faults of their own that nobody has marked. Seconds that look like one count as unknown.
Ranges are the sizes in bpm and the durations in seconds that are drawn from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from hrlab.anomalies.injection import optical, realistic, thesis
from hrlab.anomalies.injection.placing import Injection
from hrlab.anomalies.regimes.effort import allowing_rest, for_network
from hrlab.anomalies.regimes.features import features
from hrlab.anomalies.regimes.judgement import BY_SHAPE, CLASSES, SUSPECT_BPM
from hrlab.anomalies.signals import delayed, interpolated, low_pass, rhythm, typical, wander, wears_a_strap
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans

UNKNOWN = -1
OTHER_SPORT = "training"  # one with no usual level of heart rate
FAULTY_BPM, FAULTY_AROUND_S = 10.0, 11  # a gradual fault is one only where its error is over this nearby
ON_RHYTHM_BPM = 6.0  # an error that nobody has named is a lock if it lies this near to the legs' rhythm

# How often each fault is put in, relative to the others.
WRIST: dict[Callable[[Injection], None], float] = {
    optical.creeping_lock: 10,
    optical.low_start: 7,
    optical.missed_peaks: 2,
    optical.false_high: 4,
    optical.dip: 3,
    optical.lost_pulse: 2,
    optical.flicker: 1.5,
    optical.drift: 0.5,
    realistic.fast_rhythm: 2.5,
}
ANY_SENSOR: dict[Callable[[Injection], None], float] = {
    thesis.subsequence_cadence: 1,
    thesis.subsequence_lag: 3,
    thesis.whole_half: 0.4,
    thesis.whole_cadence: 0.3,
    realistic.cadence_lock: 0.7,
    realistic.spike: 1,
    realistic.stuck: 0.8,
    realistic.half: 1,
    realistic.double: 0.5,
    realistic.offset: 4,
    realistic.dry_strap: 1,
    realistic.fast_rhythm: 1.5,
}
WRIST_SHARE, STRAP_SHARE = 0.7, 0.2  # the share of wrist faults, in a recording without a strap and with one
HABITUAL = [CLASSES.index(kind) for kind in ("cadence_lock", "low", "high")]  # one wrist has these every day
VIEW_SHARES = (0.4, 0.24, 0.14, 0.22)  # everything known, a short history, fewer effort channels, and none
FAULT_COUNTS = (0.3, 0.44, 0.19, 0.07)  # the chance of 0, 1, 2 and 3


class View(NamedTuple):
    """What was expected of a recording with some of its channels hidden."""

    hidden: tuple[str, ...]  # channels
    expectation: Expectation  # without them


@dataclass
class TrainingWorkout:
    """A workout to learn from, with what was expected of it under several conditions."""

    workout: Workout
    views: list[View]  # in the order of VIEW_SHARES
    doubtful: np.ndarray  # (T,) bool: seconds that may hold a fault that nobody marked
    truth: np.ndarray | None = None  # (T,) bpm from a second sensor
    labels: np.ndarray | None = None  # (T,) as a person decided: 1 faulty, 0 sound, NaN undecided

    @property
    def source(self) -> str:
        """Where its faults are known from."""
        return "second sensor" if self.truth is not None else "injected" if self.labels is None else "labels"

    def starts(self, length: int) -> np.ndarray:
        """The seconds at which a part of this `length` can begin and have heart rate in it."""
        so_far = np.append(0, np.isfinite(self.workout.hr).cumsum())
        counts = so_far[length:] - so_far[:-length]
        return np.flatnonzero(counts > counts.max() / 2)

    def part(self, span: slice) -> "TrainingWorkout":
        """These seconds of the recording."""
        channels = {name: values[span] for name, values in self.workout.channels.items()}
        return TrainingWorkout(
            replace(self.workout, channels=channels, paused=self.workout.paused[span]),
            [View(hidden, replace(e, hr=e.hr[span], sd=e.sd[span])) for hidden, e in self.views],
            self.doubtful[span],
            *(None if values is None else values[span] for values in (self.truth, self.labels)),
        )


class LabelledFeatures(NamedTuple):
    """The network's input and targets for one variation of a recording."""

    features: np.ndarray  # (N_FEATURES, T)
    suspect: np.ndarray  # (T,) 1 or 0, or UNKNOWN
    regime: np.ndarray  # (T,) an index of CLASSES, or UNKNOWN
    true_error: np.ndarray  # (T,) bpm, true less expected heart rate; NaN outside faults


def _another_athlete(
    workout: Workout, expectation: Expectation, rng: np.random.Generator
) -> tuple[Workout, Expectation]:
    """The same workout with a slower or a faster heart, which now and then beats at the step rate."""
    level, rate = typical(workout.hr), rhythm(workout)
    factor = rng.uniform(0.76, 1.08) if level > 140 else rng.uniform(0.85, 1.12)
    if rng.random() < 0.12 and 0.85 < (to_rate := typical(rate[rate > 0]) / level) < 1.15:
        factor = to_rate + rng.normal(0, 0.01)
    shift = round((factor - 1) * level)
    known = expectation.n_history > 0 or rng.random() < 0.5  # without a history, the model cannot know it
    shifted = replace(expectation, hr=expectation.hr + shift * known)
    return workout.with_channels(hr=workout.hr + shift), shifted


def _worse_model(expectation: Expectation, rng: np.random.Generator) -> Expectation:
    """Errors that are the model's own: of level, of gain, of the warm-up, and from a wrong power meter."""
    hr = expectation.hr
    level = rng.normal(0, 18 if rng.random() < (0.25 if "power" in expectation.channels else 0.06) else 3)
    response = hr - hr.mean() if rng.random() < 0.5 else hr - uniform_filter1d(hr, 900)
    gain = rng.normal(-0.1, 0.25 if expectation.n_history else 0.45) * response
    warm_up = rng.normal(0, 5 if expectation.n_history else 10) * np.exp(
        -np.arange(len(hr)) / rng.uniform(30, 200)
    )
    return replace(expectation, hr=hr + level + (gain + warm_up) * (rng.random() < 0.45))


def _with_rests(
    workout: Workout, expectation: Expectation, rng: np.random.Generator
) -> tuple[Workout, Expectation]:
    """Spells of rest and of light work, as in a gym or a laboratory.

    Now and then only the heart or only the effort shows them, which teaches that effort can be what is wrong.
    """
    length, resting_bpm = len(workout), rng.uniform(50, 95)
    ends_s = (rng.gamma(3, size=length // 10) * 10 * 12 ** rng.random()).cumsum()
    spells = rng.choice(3, len(ends_s) + 1, p=rng.dirichlet([1, 0.6, 1.6]))[
        ends_s.searchsorted(range(length))
    ]
    in_heart, in_effort = [(True, True), (True, False), (False, True)][rng.choice(3, p=[0.86, 0.06, 0.08])]
    if in_heart or not expectation.channels:
        work = np.array([0, rng.uniform(0.1, 0.6), 1])[spells]
        if workout.sport == OTHER_SPORT:  # which may be easy throughout
            work = work * min(rng.uniform(0.1, 1.4), 1)
        share = np.maximum(low_pass(work, rng.uniform(10, 45)), low_pass(work, rng.uniform(15, 70)))
        variability = low_pass(wander(rng, length, rng.uniform(4, 25)), rng.uniform(1, 6)) * rng.uniform(1, 7)
        calm_bpm = resting_bpm + variability + wander(rng, length, 300) * rng.uniform(0, 6)
        workout = workout.with_channels(hr=workout.hr + np.round((1 - share) * (calm_bpm - workout.hr)))
    if in_effort and expectation.channels:
        light = {"speed": 0.45, "power": 0.4, "cadence": rng.uniform(0.55, 0.75)}
        effort = {name: workout.channel(name) * np.array([0, light[name], 1])[spells] for name in light}
        share, still_bpm = low_pass(np.array([0, 0.35, 1])[spells], 40), rng.uniform(85, 115)
        expectation = replace(expectation, hr=still_bpm + share * (expectation.hr - still_bpm))
        workout = workout.with_channels(**effort)
    return workout, expectation


def _after_a_hidden_stop(workout: Workout, rng: np.random.Generator) -> Workout:
    """A stop that the file leaves out: heart rate falls at once, and recovers as it does after a start."""
    since = np.arange(len(workout)) - rng.integers(len(workout))
    fall = rng.uniform(0.15, 0.7) * max(typical(workout.hr) - 70, 0)
    hr = workout.hr - np.round(fall * np.exp(-since.clip(0) / rng.uniform(15, 60))) * (since >= 0)
    return workout.with_channels(hr=hr)


def _as_recorded(reading: np.ndarray, original: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The reading with a device's texture: sluggish or not, sampled as in its file or sparsely, and patchy or not."""
    length, missing, written = len(reading), np.isnan(reading), original == np.round(original)
    if rng.random() < 0.05:
        slow = delayed(interpolated(reading), int(rng.integers(3, 45)))
        reading = np.round(uniform_filter1d(slow, rng.integers(10, 70), mode="nearest"))
    if rng.random() < 0.2:
        steps_s = rng.choice([3, 5, 7, 10, 20]) * rng.lognormal(0, rng.choice([0, 0.4]), length)
        written = np.isin(np.arange(length), steps_s.cumsum().astype(int))
    if rng.random() < 0.1:  # a sensor that is right can be patchy too
        part = missing[rng.integers(length) * rng.integers(2) :][: rng.integers(100, 1500)]
        part |= optical.patches(rng, len(part))
    return np.where(missing, np.nan, interpolated(np.where(written, reading, np.nan), np.nan))


def transplant(injection: Injection, errors: Sequence[np.ndarray]) -> None:
    """Add a real sensor's error, as a second sensor measured it."""
    for _ in range(injection.between(1, 3)):
        error = errors[injection.between(0, len(errors) - 1)]
        if span := injection.place(len(error)):
            kind = "high" if np.nanmean(error) > 0 else "low"
            injection.add("hr", kind, span, np.round(injection.hr[span] + error).clip(35, 225))


def real_errors(recording: TrainingWorkout) -> list[np.ndarray]:
    """The recording's large errors, each from where it leaves the second sensor to where it meets it again."""
    if recording.truth is None:
        return []
    error = recording.workout.hr - recording.truth
    size = np.abs(uniform_filter1d(interpolated(error), FAULTY_AROUND_S))
    return [error[a:b] for a, b in spans(size > ON_RHYTHM_BPM / 2) if size[a:b].max() > 2 * SUSPECT_BPM]


def _with_faults(
    workout: Workout, rng: np.random.Generator, errors: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The reading, and the class that each second was put in."""
    injection = Injection(workout, rng)
    is_other_sport = workout.sport == OTHER_SPORT
    wrist = WRIST | ({partial(transplant, errors=errors): 8 if is_other_sport else 3} if errors else {})
    wrist_share = STRAP_SHARE if wears_a_strap(workout) and not is_other_sport else WRIST_SHARE
    for _ in range(rng.choice(len(FAULT_COUNTS), p=FAULT_COUNTS)):
        faults = wrist if rng.random() < wrist_share else ANY_SENSOR
        weights = np.array(list(faults.values()))
        list(faults)[rng.choice(len(faults), p=weights / weights.sum())](injection)
    faulty, truth = injection.result()
    regime = np.zeros(len(workout), np.int64)
    for fault in truth:
        regime[fault.span] = CLASSES.index(fault.kind)
    return faulty.hr, regime


def _labelled(
    workout: Workout, expectation: Expectation, true: np.ndarray, regime: np.ndarray, unknown: np.ndarray
) -> LabelledFeatures:
    """`regime` is 0 wherever no fault was named. A real rhythm teaches its class, and nothing about errors."""
    expectation = for_network(workout, allowing_rest(workout, expectation))
    error, is_real = workout.hr - true, regime == CLASSES.index("plateau")
    by_sign = np.where(interpolated(error) > 0, CLASSES.index("high"), CLASSES.index("low"))
    is_locked = np.abs(workout.hr - rhythm(workout)) < ON_RHYTHM_BPM
    unnamed = np.where(is_locked, CLASSES.index("cadence_lock"), by_sign)
    matters = maximum_filter1d(np.abs(interpolated(error)), FAULTY_AROUND_S) > FAULTY_BPM
    is_defined_by_shape = np.isin(regime, [CLASSES.index(kind) for kind in BY_SHAPE])
    is_unknown = unknown & ~((regime != 0) & (matters | is_defined_by_shape))
    regime = np.where(regime != 0, regime, unnamed) * (matters | is_defined_by_shape)
    return LabelledFeatures(
        features(workout, expectation),
        np.where(is_unknown | is_real | np.isnan(error), UNKNOWN, np.abs(error) > SUSPECT_BPM).astype(
            np.float32
        ),
        np.where(is_unknown | workout.paused, UNKNOWN, regime),
        np.where((regime != 0) & ~unknown, true - expectation.hr, np.nan).astype(np.float32),
    )


def _measured(recording: TrainingWorkout, view: View) -> LabelledFeatures:
    """The recording as it is, judged by its second sensor or by a person."""
    workout, expectation = recording.workout.without(*view.hidden), view.expectation
    true = workout.hr if recording.truth is None else recording.truth
    if recording.labels is not None:
        level = typical((workout.hr - expectation.hr)[recording.labels != 1], 0.0)
        true = np.where(recording.labels == 1, expectation.hr + level, true)
    undecided = np.isnan(true) if recording.labels is None else np.isnan(recording.labels)
    return _labelled(workout, expectation, true, np.zeros(len(workout), np.int64), undecided)


def example(
    recording: TrainingWorkout, rng: np.random.Generator, errors: Sequence[np.ndarray] = ()
) -> LabelledFeatures:
    """One random variation of `recording`. `errors` are real ones to transplant."""
    hidden, expectation = recording.views[rng.choice(len(VIEW_SHARES), p=VIEW_SHARES)]
    if recording.source != "injected":
        return _measured(recording, View(hidden, _worse_model(expectation, rng)))
    workout, expectation = _another_athlete(recording.workout, expectation, rng)
    expectation = _worse_model(expectation, rng)
    if rng.random() < 0.06:
        workout = _after_a_hidden_stop(workout, rng)
    if is_other_sport := not expectation.channels and rng.random() < 0.7:
        workout = replace(workout, sport=OTHER_SPORT)
    if rng.random() < (0.75 if is_other_sport else 0.12 if expectation.n_history else 0.3):
        workout, expectation = _with_rests(workout, expectation, rng)
    if rng.random() < 0.1:  # a jittery sensor
        jitter = wander(rng, len(workout), rng.uniform(1, 8)) * rng.uniform(0.5, 2)
        workout = workout.with_channels(hr=workout.hr + np.round(jitter))
    reading, regime = _with_faults(workout, rng, errors)
    reading = _as_recorded(reading, recording.workout.hr, rng)
    if not np.isfinite(reading).any():
        reading, regime = workout.hr, np.zeros_like(regime)
    if expectation.n_history and rng.random() < 0.3:  # the model learned the same fault from the history
        habit = low_pass(interpolated(reading - workout.hr), 200) * np.isin(regime, HABITUAL)
        habit = uniform_filter1d(habit, 400) + habit.mean() * rng.uniform(0, 1)
        expectation = replace(expectation, hr=expectation.hr + habit * rng.uniform(0, 0.6))
    shown = workout.with_channels(hr=reading.astype(np.float32)).without(*hidden)
    return _labelled(shown, expectation, workout.hr, regime, recording.doubtful)
