"""From the decoded path to findings: name each episode, test it, and say why."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes import viterbi
from hrlab.anomalies.regimes.costs import MIN_RHYTHM_RPM, samples_of
from hrlab.anomalies.repair import bridge
from hrlab.anomalies.signals import rhythm, typical
from hrlab.workouts import Expectation, Workout
from hrlab.workouts.spans import spans

KINDS = np.array(
    ["", "half", "double", "offset", "offset", "spike", *["cadence_lock"] * 3, "stuck", "stuck", "dry_strap"]
)
FACTORS = {"half": 0.5, "double": 2.0}
MAX_POINT_S, MAX_SPIKE_S = 3, 20  # any shorter episode is a spike; so is any shorter excursion
EVEN_MARGIN, MARGIN_SCALE = 6.0, 3.0  # the log-likelihood ratio for a confidence of a half, and for e to 1
DRY_BEGINS_BY_S, DRY_ENDS_BY_S = 150, 900
EDGE_S = 12
WHOLE_SHARE = 0.9


@dataclass
class Episode:
    """Recorded samples in a row that were not decoded as normal, in their workout."""

    workout: Workout
    expectation: Expectation
    time: np.ndarray  # (N,) seconds
    regimes: np.ndarray  # (N,)
    estimate: np.ndarray  # (N,) bpm, bridged from outside the episodes
    estimate_sd: np.ndarray
    margin: float

    @cached_property
    def hr(self) -> np.ndarray:
        return self.workout.hr[self.time].astype(float)

    @cached_property
    def excess(self) -> np.ndarray:
        return self.hr - self.estimate

    @cached_property
    def is_whole(self) -> bool:
        return len(self.time) >= WHOLE_SHARE * np.isfinite(self.workout.hr).sum()

    @cached_property
    def decoded_kind(self) -> str:
        """The commonest kind. Erratic samples count for less, as they are also the ramps of the others."""
        kinds, counts = np.unique(KINDS[self.regimes], return_counts=True)
        return str(kinds[np.argmax(counts * np.where(kinds == "spike", 0.4, 1.0))])

    @cached_property
    def core(self) -> np.ndarray:
        return KINDS[self.regimes] == self.decoded_kind

    @cached_property
    def offset_bpm(self) -> float:
        """Judged near the edges, where the estimate is best."""
        return float(np.average(self.excess[self.core], weights=self.estimate_sd[self.core] ** -6))

    @cached_property
    def edges_bpm(self) -> tuple[float, float]:
        """How far the reading moves into and out of the fault within seconds, beyond what effort explains."""
        error, sign = self.workout.hr - self.expectation.hr, np.sign(np.median(self.excess))

        def steepest(second: int, direction: float) -> float:
            near = direction * error[max(second - 2 * EDGE_S, 0) : second + 2 * EDGE_S]
            rises = near[None, :] - near[:, None]
            return float(np.nan_to_num(np.triu(np.tril(rises, EDGE_S))).max())

        return steepest(self.time[0], sign), steepest(self.time[-1] + 1, -sign)

    @cached_property
    def kind(self) -> str:
        kind, duration_s = self.decoded_kind, self.time[-1] - self.time[0] + 1
        is_shape = kind in ("half", "double") or (kind == "cadence_lock" and duration_s > MAX_SPIKE_S / 2)
        if duration_s <= (MAX_POINT_S if is_shape else MAX_SPIKE_S):
            return "spike"
        if kind in ("offset", "spike", "dry_strap") and np.ptp(self.hr) == 0:
            return "stuck"
        early = self.time[0] <= DRY_BEGINS_BY_S and self.time[-1] <= DRY_ENDS_BY_S
        if kind in ("spike", "stuck") and early and np.ptp(self.hr) > 0 and np.median(self.excess) > 25:
            return "dry_strap"
        return kind

    def undone(self) -> np.ndarray:
        """(N,) the true heart rate where the distortion is known and can be reversed, else NaN."""
        if self.kind not in (*FACTORS, "offset"):
            return np.full(len(self.time), np.nan)
        true = self.hr - self.offset_bpm if self.kind == "offset" else self.hr / FACTORS[self.kind]
        return np.where(self.core, true, np.nan)


def _spike_holds(episode: Episode, min_bpm: float) -> bool:
    """A fall with a slow return is a stop that the recording left out, so a dip needs two steep edges."""
    size, edges = np.abs(episode.excess).max(), episode.edges_bpm
    if len(episode.time) <= MAX_POINT_S:
        return size >= min_bpm
    at_end = np.isnan(episode.workout.hr[episode.time[-1] + 1 :][:2]).all()
    at_start = np.isnan(episode.workout.hr[: episode.time[0]][-2:]).all()
    steep = max(edges) if at_start or at_end or np.median(episode.excess) > 0 else min(edges)
    return size >= 2 * min_bpm and steep >= max(2 * min_bpm, 0.5 * size)


def _offset_holds(episode: Episode, min_bpm: float) -> bool:
    """It must begin and end with a step, and undoing it must bring the reading nearer to the effort."""
    size, hr = abs(episode.offset_bpm), episode.workout.hr
    inner = np.isfinite(hr[: episode.time[0]]).any(), np.isfinite(hr[episode.time[-1] + 1 :][:EDGE_S]).any()
    steps = [edge for edge, counts in zip(episode.edges_bpm, inner, strict=True) if counts]
    lasts = np.median(episode.excess) / episode.offset_bpm > 0.55
    return bool(steps) and min(steps) >= 0.45 * size and size >= 1.5 * min_bpm and lasts


def _dry_strap_holds(episode: Episode, min_bpm: float) -> bool:
    """A high start can be real. It is false if it ends in a step, or is far higher than any error of level."""
    high = np.quantile(episode.excess, 0.75)
    return high >= 2 * min_bpm and (max(episode.edges_bpm) >= 2.5 * min_bpm or high >= 4 * min_bpm)


def _lock_holds(episode: Episode, min_bpm: float) -> bool:
    """Heart rate can pass through the cadence, but does not copy its every change."""
    copied = np.count_nonzero(np.diff(episode.hr[episode.regimes == viterbi.EXACT]))
    return copied >= 20 or np.quantile(np.abs(episode.excess), 0.75) >= 1.2 * min_bpm


def _stuck_holds(episode: Episode, min_bpm: float) -> bool:
    exact = np.mean(episode.regimes == viterbi.STUCK) > 0.5
    return exact or np.abs(episode.excess).max() >= min_bpm


def _factor_holds(episode: Episode, min_bpm: float) -> bool:
    """Undone, the reading must fit the effort, with power and without."""
    expectation, undone = episode.expectation, episode.undone()
    if min(episode.edges_bpm) >= 2 * min_bpm:
        return True
    for expected in (expectation.hr, expectation.hr_no_power):
        if expected is not None:
            before, after = (typical(np.abs(hr - expected[episode.time])) for hr in (episode.hr, undone))
            if after > 0.6 * before:
                return False
    return True


HOLDS: dict[str, Callable[[Episode, float], bool]] = {
    "spike": _spike_holds,
    "offset": _offset_holds,
    "dry_strap": _dry_strap_holds,
    "cadence_lock": _lock_holds,
    "stuck": _stuck_holds,
    "half": _factor_holds,
    "double": _factor_holds,
}


def holds(episode: Episode, min_bpm: float) -> bool:
    """Whether the episode has the signature of its kind, and matters by at least `min_bpm`."""
    return bool(HOLDS[episode.kind](episode, min_bpm))


def _evidence(episode: Episode) -> str:
    hr, estimate, duration_s = episode.hr, episode.estimate, episode.time[-1] - episode.time[0] + 1
    against = f"where {estimate.mean():.0f} bpm is expected"
    match episode.kind:
        case "spike":
            peak = np.abs(episode.excess).argmax()
            return f"The reading leaps from about {estimate[peak]:.0f} to {hr[peak]:.0f} bpm for {duration_s} s, faster than a heart can."
        case "stuck":
            return f"The reading stays at {np.median(hr):.0f} bpm for {duration_s} s, where {estimate.min():.0f} to {estimate.max():.0f} is expected."
        case "cadence_lock":
            apart = typical(np.abs(hr - rhythm(episode.workout)[episode.time]))
            return f"The reading averages {hr.mean():.0f} bpm and keeps within {max(apart, 1):.0f} of the cadence, {against}."
        case "offset":
            return f"The reading steps by {episode.offset_bpm:+.0f} bpm with no such change in effort, and keeps that offset for {duration_s} s."
        case "dry_strap":
            return f"Early in the workout the reading averages {hr.mean():.0f} bpm, {against}."
    return f"The reading averages {hr.mean():.0f} bpm, {episode.kind} of what fits the effort: {estimate.mean():.0f}."


def _extent(episode: Episode) -> tuple[int, int]:
    """A sensor that is locked on a cadence of zero records nothing, and that is part of the lock."""
    start, end = int(episode.time[0]), int(episode.time[-1]) + 1
    if episode.kind == "cadence_lock":
        silent = np.isnan(episode.workout.hr) & (rhythm(episode.workout) < MIN_RHYTHM_RPM)
        silent = np.pad(silent & ~episode.workout.paused, 1)
        start, end = start - int(silent[start::-1].argmin()), end + int(silent[end + 1 :].argmin())
    return start, end


def finding_of(episode: Episode) -> Finding:
    confidence = float(expit((episode.margin - EVEN_MARGIN) / MARGIN_SCALE))
    finding = Finding("hr", episode.kind, *_extent(episode), confidence, _evidence(episode))
    if episode.kind == "offset":
        return replace(finding, offset_bpm=episode.offset_bpm)
    return replace(finding, factor=FACTORS.get(episode.kind, finding.factor))


def find_episodes(
    workout: Workout, expectation: Expectation, min_hr: float, max_hr: float
) -> Iterator[Episode]:
    samples = samples_of(workout, expectation, min_hr, max_hr)
    regimes, time = viterbi.decode(samples), samples.time_s.astype(int)
    runs = spans(regimes != viterbi.NORMAL)
    if not len(runs):
        return
    trusted = workout.hr.astype(float)
    trusted[time[regimes != viterbi.NORMAL]] = np.nan
    estimate, sd = bridge(trusted, expectation)
    for (first, end), margin in zip(runs, viterbi.margins(samples, regimes, runs), strict=True):
        own = time[first:end]
        yield Episode(workout, expectation, own, regimes[first:end], estimate[own], sd[own], margin)
