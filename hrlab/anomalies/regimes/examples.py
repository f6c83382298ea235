"""Training examples for the fault network: real recordings, varied, with faults put in.

The recordings have faults of their own that nobody has marked. Seconds that look like one count as unknown.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from hrlab.anomalies.injection import optical, realistic, thesis
from hrlab.anomalies.injection.placing import Injection
from hrlab.anomalies.regimes.features import features, held_s
from hrlab.anomalies.regimes.judgement import REGIMES, SUSPECT_BPM
from hrlab.anomalies.signals import interpolated, low_pass, rhythm, typical, wander, wears_a_strap
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.signals import spans

UNKNOWN = -1
FAULTY_BPM, FAULTY_AROUND_S = 10.0, 21  # a gradual fault is one only where its error is over this nearby
STEP_BPM, STEP_S, NEAR_STEP_S = 18.0, 10, 61  # a change that no heart makes without a change of effort
APART_BPM, FAR_BPM, ON_RHYTHM_BPM, FROZEN_S = 11.0, 40.0, 6.0, 45
HARDER = 1.08  # times the usual speed: a heart rate that rises to the step rate there has its reason
MAX_DOUBTFUL = 0.35  # with more, it is unclear which part of a recording is the sound one

# How often each fault is put in, relative to the others.
WRIST: dict[Callable[[Injection], None], float] = {
    optical.creeping_lock: 9,
    optical.low_start: 6,
    optical.missed_peaks: 2,
    optical.false_high: 2.5,
    optical.dip: 1.5,
    optical.drift: 0.7,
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
    realistic.offset: 2.5,
    realistic.dry_strap: 1,
}
WRIST_SHARE = {
    True: 0.72,
    False: 0.25,
}  # of the faults, by whether the sensor may be on a wrist
HABITUAL = [REGIMES.index(kind) for kind in ("cadence_lock", "low", "high")]  # one wrist has these every day
VIEW_SHARES = (0.5, 0.26, 0.16, 0.08)  # everything known, a short history, fewer effort channels, and none
FAULT_COUNTS = (0.36, 0.44, 0.15, 0.05)  # the chance of 0, 1, 2 and 3


class View(NamedTuple):
    """What was expected of a recording with some of its channels hidden."""

    hidden: tuple[str, ...]  # channels
    expectation: Expectation  # without them


@dataclass
class Recording:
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

    def part(self, span: slice) -> "Recording":
        """These seconds of the recording."""
        channels = {name: values[span] for name, values in self.workout.channels.items()}
        return Recording(
            replace(self.workout, channels=channels, paused=self.workout.paused[span]),
            [View(hidden, replace(e, hr=e.hr[span], sd=e.sd[span])) for hidden, e in self.views],
            self.doubtful[span],
            *(None if values is None else values[span] for values in (self.truth, self.labels)),
        )


class Example(NamedTuple):
    """The network's input and targets for one variation of a recording."""

    features: np.ndarray  # (N_FEATURES, T)
    suspect: np.ndarray  # (T,) 1 or 0, or UNKNOWN
    regime: np.ndarray  # (T,) an index of REGIMES, or UNKNOWN
    true_error: np.ndarray  # (T,) bpm, true less expected heart rate; NaN outside faults


def doubtful(workout: Workout, expectation: Expectation) -> np.ndarray:
    """(T,) bool: stretches away from the workout's level that have a sensor's signature."""
    hr, known = interpolated(workout.hr), np.isfinite(workout.hr)
    error = hr - expectation.hr
    apart = uniform_filter1d(error - typical(error[known], 0.0), 15)
    change = np.minimum(*(np.abs(values - np.roll(values, STEP_S)) for values in (hr, error)))
    settled = uniform_filter1d(workout.paused * 1.0, NEAR_STEP_S) == 0
    settled[: NEAR_STEP_S // 2] = False
    steps = maximum_filter1d((change > STEP_BPM) & settled, NEAR_STEP_S)
    on_rhythm = np.abs(hr - rhythm(workout)) < ON_RHYTHM_BPM
    speed = workout.channel("speed")
    on_rhythm &= ~(uniform_filter1d(np.nan_to_num(speed), NEAR_STEP_S) > HARDER * typical(speed[speed > 0]))
    mask = (held_s(workout.hr) > FROZEN_S) | maximum_filter1d((change > 1.5 * STEP_BPM) & settled, STEP_S)
    for start, end in spans(np.abs(apart) > APART_BPM):
        span, size = slice(start, end), np.abs(apart[start:end]).max()
        if steps[span].any() or on_rhythm[span].mean() > 0.5 or (size > FAR_BPM and start < optical.EARLY_S):
            mask[max(start - STEP_S, 0) : end + STEP_S] = True
    return np.ones_like(mask) if mask[known].mean() > MAX_DOUBTFUL else mask


def _another_athlete(
    workout: Workout, expectation: Expectation, rng: np.random.Generator
) -> tuple[Workout, Expectation]:
    """The same workout with a slower or a faster heart, which now and then beats at the step rate."""
    level, rate = typical(workout.hr), rhythm(workout)
    factor = rng.uniform(0.76, 1.08) if level > 140 else rng.uniform(0.92, 1.12)
    if rng.random() < 0.12 and 0.85 < (to_rate := typical(rate[rate > 0]) / level) < 1.15:
        factor = to_rate + rng.normal(0, 0.01)
    shift = round((factor - 1) * level)
    known = expectation.n_history > 0 or rng.random() < 0.5  # without a history, the model cannot know it
    return workout.with_channels(hr=workout.hr + shift), replace(
        expectation, hr=expectation.hr + shift * known
    )


def _worse_model(workout: Workout, expectation: Expectation, rng: np.random.Generator) -> Expectation:
    """Errors that are the model's own: of level, of gain, of the warm-up, and from a wrong power meter."""
    hr, time = expectation.hr, np.arange(len(workout))
    level = rng.normal(0, 18 if rng.random() < (0.25 if "power" in expectation.channels else 0.06) else 3)
    response = hr - hr.mean() if rng.random() < 0.5 else hr - uniform_filter1d(hr, 900)
    gain = rng.normal(-0.1, 0.25 if expectation.n_history else 0.45) * response
    warm_up = rng.normal(0, 10) * np.exp(-time / rng.uniform(30, 200))
    return replace(expectation, hr=hr + level + (gain + warm_up) * (rng.random() < 0.45))


def _idle_start(workout: Workout, rng: np.random.Generator) -> Workout:
    """The recording runs for minutes before the work begins, and the heart rests until then."""
    since = (np.arange(len(workout)) - rng.integers(40, 400)).clip(0)
    resting = rng.uniform(55, 95) + low_pass(wander(rng, len(workout), 15), 3) * rng.uniform(2, 6)
    hr = workout.hr + np.round((resting - interpolated(workout.hr)) * np.exp(-since / rng.uniform(25, 120)))
    idle = {
        name: values * np.where(since > 0, 1, rng.uniform(0, 0.5) * rng.integers(2))
        for name, values in workout.channels.items()
    }
    return workout.with_channels(**idle | {"hr": hr.astype(np.float32)})


def _unrecorded_rest(workout: Workout, rng: np.random.Generator) -> Workout:
    """A stop that the file leaves out: heart rate falls at once, and recovers as it does after a start."""
    since = np.arange(len(workout)) - rng.integers(len(workout))
    fall = rng.uniform(0.15, 0.7) * max(typical(workout.hr) - 70, 0)
    hr = workout.hr - np.round(fall * np.exp(-since.clip(0) / rng.uniform(15, 60))) * (since >= 0)
    return workout.with_channels(hr=hr.astype(np.float32))


def _as_sampled(reading: np.ndarray, original: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Whole beats at the seconds when the device wrote one, so that a fault has the texture of its file."""
    written = original == np.round(original)
    if rng.random() < 0.08:
        written = np.arange(len(reading)) % rng.choice([3, 5, 10]) == 0
    return np.where(np.isnan(reading), np.nan, interpolated(np.where(written, reading, np.nan), np.nan))


def transplant(injection: Injection, errors: Sequence[np.ndarray]) -> None:
    """Add a real sensor's error, as a second sensor measured it."""
    error = errors[injection.between(0, len(errors) - 1)]
    if span := injection.place(len(error)):
        kind = "high" if np.nanmean(error) > 0 else "low"
        injection.add("hr", kind, span, np.round(injection.hr[span] + error).clip(35, 225))


def real_errors(recording: Recording) -> list[np.ndarray]:
    """The recording's large errors, each from where it leaves the second sensor to where it meets it again."""
    if recording.truth is None:
        return []
    error = recording.workout.hr - recording.truth
    size = np.abs(uniform_filter1d(interpolated(error), STEP_S))
    return [error[a:b] for a, b in spans(size > ON_RHYTHM_BPM / 2) if size[a:b].max() > 2 * SUSPECT_BPM]


def _with_faults(
    workout: Workout, rng: np.random.Generator, errors: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The reading, and the regime that each second was put in."""
    injection = Injection(workout, rng)
    wrist = WRIST | ({partial(transplant, errors=errors): 1.5} if errors else {})
    for _ in range(rng.choice(len(FAULT_COUNTS), p=FAULT_COUNTS)):
        on_wrist = rng.random() < WRIST_SHARE[not wears_a_strap(workout)]
        faults = wrist if on_wrist else ANY_SENSOR
        weights = np.array(list(faults.values()))
        list(faults)[rng.choice(len(faults), p=weights / weights.sum())](injection)
    faulty, truth = injection.result()
    regime = np.zeros(len(workout), np.int64)
    for fault in truth:
        regime[fault.span] = REGIMES.index(fault.kind)
    return faulty.hr.copy(), regime


def _labelled(
    workout: Workout, expectation: Expectation, true: np.ndarray, regime: np.ndarray, unknown: np.ndarray
) -> Example:
    error = np.abs(workout.hr - true)
    matters = maximum_filter1d(interpolated(error), FAULTY_AROUND_S) > FAULTY_BPM
    is_defined_by_shape = np.isin(regime, [REGIMES.index("lag"), REGIMES.index("stuck")])
    regime = np.where(matters | is_defined_by_shape, regime, 0)
    is_unknown = unknown & (regime == 0)
    return Example(
        features(workout, expectation),
        np.where(is_unknown | np.isnan(error), UNKNOWN, error > SUSPECT_BPM).astype(np.float32),
        np.where(is_unknown | workout.paused, UNKNOWN, regime),
        np.where((regime != 0) & ~unknown, true - expectation.hr, np.nan).astype(np.float32),
    )


def _measured(recording: Recording, expectation: Expectation) -> Example:
    """The recording as it is, judged by its second sensor or by a person."""
    workout = recording.workout
    true = workout.hr if recording.truth is None else recording.truth
    if recording.labels is not None:
        level = typical((workout.hr - expectation.hr)[recording.labels != 1], 0.0)
        true = np.where(recording.labels == 1, expectation.hr + level, true)
    undecided = np.isnan(true) if recording.labels is None else np.isnan(recording.labels)
    regime = np.where(interpolated(workout.hr - true) > 0, REGIMES.index("high"), REGIMES.index("low"))
    regime[np.abs(interpolated(workout.hr) - rhythm(workout)) < ON_RHYTHM_BPM] = REGIMES.index("cadence_lock")
    return _labelled(workout, expectation, true, np.where(undecided, 0, regime), undecided)


def example(recording: Recording, rng: np.random.Generator, errors: Sequence[np.ndarray] = ()) -> Example:
    """One random variation of `recording`. `errors` are real ones to transplant."""
    views = recording.views
    hidden, expectation = views[rng.choice(len(views), p=VIEW_SHARES)]
    if recording.source != "injected":
        return _measured(recording, _worse_model(recording.workout, views[0].expectation, rng))
    workout, expectation = _another_athlete(recording.workout, expectation, rng)
    expectation = _worse_model(workout, expectation, rng)
    if rng.random() < 0.08:
        workout = _unrecorded_rest(workout, rng)
    if rng.random() < (0.03 if expectation.channels else 0.25):
        workout = _idle_start(workout, rng)
    if rng.random() < 0.08:  # a jittery sensor
        jitter = wander(rng, len(workout), rng.uniform(1, 8)) * rng.uniform(0.5, 2)
        workout = workout.with_channels(hr=workout.hr + np.round(jitter).astype(np.float32))
    reading, regime = _with_faults(workout, rng, errors)
    reading = _as_sampled(reading, recording.workout.hr, rng)
    if rng.random() < 0.1:  # a sensor that is right can be patchy too
        start = rng.integers(len(reading)) * rng.integers(2)
        part = reading[start : start + rng.integers(100, 1500)]
        part[optical.patches(rng, len(part))] = np.nan
    if not np.isfinite(reading).any():
        reading, regime = workout.hr, np.zeros_like(regime)
    if (
        expectation.n_history and rng.random() < 0.3
    ):  # the history had the same fault, and the model learned it
        habit = low_pass(interpolated(reading - workout.hr), 200) * np.isin(regime, HABITUAL)
        habit = uniform_filter1d(habit, 400) + habit.mean() * rng.uniform(0, 1)
        expectation = replace(expectation, hr=expectation.hr + habit * rng.uniform(0, 0.6))
    shown = workout.with_channels(hr=reading.astype(np.float32)).without(*hidden)
    return _labelled(shown, expectation, workout.hr, regime, recording.doubtful)
