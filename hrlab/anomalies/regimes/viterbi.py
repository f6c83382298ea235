"""The likeliest path through the sensor's regimes. Costs are negative log-likelihoods.

True heart rate is the expected one plus an error, whose level drifts slowly. Each regime's best path carries
its own Kalman filter of that level (per-survivor processing), so a ride's own offset costs next to nothing.
Regimes up to OPENING show the true heart rate through a known distortion. The others hide it.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

NORMAL, HALF, DOUBLE, OFFSET, OPENING, ERRATIC, EXACT, NOISY, SMOOTH, STUCK, JITTER, DRY = range(12)
REGIMES = 12  # OPENING is an offset from the first second. EXACT, NOISY and SMOOTH lock on to cadence.

ENTER = (0.0, 11.0, 12.0, 15.0, math.inf, 7.0, 12.0, 12.0, 12.0, 9.5, 14.0, 9.0)  # from NORMAL
BEGIN = (0.0, 8.0, 10.0, math.inf, 13.0, 5.0, 8.0, 8.0, 10.0, 7.0, 12.0, 6.5)  # at the first sample
RAMP_REBATE, LEAVE_BY_RAMP = 5.0, 3.0  # ERRATIC is also the ramp into and out of a fault
MEMORY_S = 60.0  # how long the error stays correlated: the level gains one observation in this time
DRIFT_BPM2_A_SECOND = 0.015
MIN_OFFSET_BPM, MAX_OFFSET_GAP_S = 15.0, 10.0
DRY_EXCESS_BPM = 20.0
FIRST_ERROR_BPM = 18.0  # the spread of the error at the first sample
IMPOSSIBLE = 8.0  # for each second of a true heart rate outside the possible range


class Samples(NamedTuple):
    """The N recorded seconds of a workout."""

    time_s: np.ndarray
    hr: np.ndarray
    expected: np.ndarray
    spread: np.ndarray  # bpm, of the error around its level
    noise: np.ndarray  # bpm, of the change from one second to the next
    rebate: np.ndarray  # off the cost of leaving NORMAL
    costs: np.ndarray  # (N, REGIMES) of each sample, for a path that was in that regime already
    level_sd: float  # bpm, of the error's level before any sample is seen
    min_hr: float
    max_hr: float


class Sample(NamedTuple):
    step_s: float
    hr: float
    change: float
    expected: float
    spread: float
    noise: float
    erratic: float  # its cost as an arbitrary reading
    level_sd: float
    min_hr: float
    max_hr: float


class Survivor(NamedTuple):
    cost: float
    level: float
    level_variance: float
    error: float  # true minus expected heart rate, when it was last seen
    hidden_s: float  # since then
    anchor: float  # the offset, or a jittering sensor's value; NaN on the ramp out of HALF or DOUBLE


@numba.njit(cache=True)
def _sample(samples: Samples, n: int) -> Sample:
    time, hr, before = samples.time_s, samples.hr, max(n - 1, 0)
    return Sample(
        max(time[n] - time[before], 1.0),
        hr[n],
        hr[n] - hr[before],
        samples.expected[n],
        samples.spread[n],
        samples.noise[n],
        samples.costs[n, ERRATIC],
        samples.level_sd,
        samples.min_hr,
        samples.max_hr,
    )


@numba.njit(cache=True)
def _switch(source: int, target: int, rebate: float) -> float:
    if source == target:
        return 0.0
    if source == NORMAL:
        return ENTER[target] - rebate
    if target == NORMAL:
        return 0.0
    if source == ERRATIC:
        return ENTER[target] - RAMP_REBATE
    return LEAVE_BY_RAMP if target == ERRATIC else math.inf


@numba.njit(cache=True)
def _likely_error(old: Survivor, now: Sample) -> tuple[float, float]:
    """The mean and variance of the error now, given where it was last seen."""
    kept = math.exp(-(old.hidden_s + now.step_s) / MEMORY_S)
    return old.level + kept * (old.error - old.level), (now.spread**2 + old.level_variance) * (1 - kept**2)


@numba.njit(cache=True)
def _reconnect(old: Survivor, error: float, now: Sample, slack_bpm: float) -> float:
    """The cost of the true heart rate being at `error`, after a gap or a switch."""
    mean, variance = _likely_error(old, now)
    variance += now.noise**2 + slack_bpm**2
    return 1 + 0.5 * math.log(variance) + 2.5 * math.log1p((error - mean) ** 2 / variance / 4)


@numba.njit(cache=True)
def _observe(old: Survivor, cost: float, true_hr: float, anchor: float, now: Sample) -> Survivor:
    """Update the level with one true heart rate. An outlying one moves it little."""
    error, variance = true_hr - now.expected, old.level_variance + DRIFT_BPM2_A_SECOND * now.step_s
    squared = (error - old.level) ** 2 / (now.spread**2 + variance / 2)
    cost += 2.5 * math.log1p(squared / 4) / MEMORY_S + IMPOSSIBLE * (not now.min_hr <= true_hr <= now.max_hr)
    gain = variance / (variance + now.spread**2 * MEMORY_S * (4 + squared) / 5)
    return Survivor(cost, old.level + gain * (error - old.level), variance * (1 - gain), error, 0.0, anchor)


@numba.njit(cache=True)
def _hide(old: Survivor, cost: float, anchor: float, now: Sample) -> Survivor:
    variance = old.level_variance + DRIFT_BPM2_A_SECOND * now.step_s
    return Survivor(cost, old.level, variance, old.error, old.hidden_s + now.step_s, anchor)


@numba.njit(cache=True)
def _enter_hidden(old: Survivor, source: int, target: int, cost: float, own: float, now: Sample) -> Survivor:
    if target == SMOOTH:
        own = min(own, 3.0)
    elif target >= STUCK and now.change != 0:  # it can begin at any value
        own = now.erratic
    return _hide(old, cost + own, math.nan if source in (HALF, DOUBLE) else now.hr, now)


@numba.njit(cache=True)
def _stay_hidden(old: Survivor, regime: int, cost: float, now: Sample) -> Survivor:
    anchor = old.anchor
    if regime == JITTER:
        jitter = max(now.noise / 1.3, 1.0)
        cost += math.log(jitter) + ((now.hr - anchor) / jitter) ** 2 / 2
        anchor += (now.hr - anchor) / (old.hidden_s + 1)
    elif regime == DRY:
        cost += 0.03 * max(DRY_EXCESS_BPM - (now.hr - now.expected - old.level), 0.0)
    return _hide(old, cost, anchor, now)


@numba.njit(cache=True)
def _leave_opening(old: Survivor, now: Sample) -> Survivor:
    """The step that ends an opening offset gives its size, and so the error's level until then."""
    offset = old.error - (now.hr - now.expected)
    level = old.level - offset
    cost = old.cost + 0.5 * level**2 / (now.level_sd**2 + old.level_variance)
    if abs(offset) < MIN_OFFSET_BPM or now.step_s > MAX_OFFSET_GAP_S:
        cost = math.inf
    return Survivor(cost, level, old.level_variance, old.error - offset, 0.0, offset)


@numba.njit(cache=True)
def _advance(old: Survivor, source: int, target: int, switch: float, own: float, now: Sample) -> Survivor:
    """A path after one more sample, whose cost in `target` is `own`."""
    if source == OPENING and target == NORMAL:
        old = _leave_opening(old, now)
    elif source == OPENING and target != OPENING:  # over a ramp, the size stays unknown
        old = Survivor(old.cost + 3.0, 0.0, now.level_sd**2, 0.0, MEMORY_S, 0.0)
    cost, stays = old.cost + switch, source == target
    if target > OPENING:
        if stays:
            return _stay_hidden(old, target, cost + own, now)
        return _enter_hidden(old, source, target, cost, own, now)
    offset = old.anchor if target == OFFSET else 0.0
    if target == OFFSET and not stays:
        offset = now.hr - now.expected - _likely_error(old, now)[0]
        unseen = now.step_s > MAX_OFFSET_GAP_S or old.hidden_s > MEMORY_S or math.isnan(old.anchor)
        cost += math.inf if abs(offset) < MIN_OFFSET_BPM or unseen else 0.0
    true_hr = now.hr * (2.0 if target == HALF else 0.5 if target == DOUBLE else 1.0) - offset
    if not stays or now.step_s > MAX_OFFSET_GAP_S:
        slack = 2.0 if source in (HALF, OFFSET) or target == HALF else 0.5
        own = _reconnect(old, true_hr - now.expected, now, slack)
    return _observe(old, cost + own, true_hr, offset, now)


@numba.njit(cache=True)
def _begin(regime: int, own: float, now: Sample) -> Survivor:
    start = Survivor(0.0, 0.0, now.level_sd**2, 0.0, MEMORY_S, now.hr)
    if regime > OPENING:
        return _hide(start, BEGIN[regime] + own, now.hr, now)
    if regime == OPENING:
        error = now.hr - now.expected
        return Survivor(BEGIN[regime] + own, error, 4 * now.spread**2, error, 0.0, 0.0)
    first = _advance(start, regime, regime, 0.0, own, now)
    cost = first.cost + BEGIN[regime] + 2.5 * math.log1p((first.error / FIRST_ERROR_BPM) ** 2 / 4)
    return Survivor(cost, first.level, first.level_variance, first.error, 0.0, first.anchor)


@numba.njit(cache=True)
def decode(samples: Samples) -> np.ndarray:
    """(N,) the regime of each sample."""
    count, costs = len(samples.hr), samples.costs
    came_from = np.zeros((count, REGIMES), np.int8)
    now = _sample(samples, 0)
    old = [_begin(regime, costs[0, regime], now) for regime in range(REGIMES)]
    new = old.copy()
    for n in range(1, count):
        now = _sample(samples, n)
        for target in range(REGIMES):
            best = _advance(old[target], target, target, 0.0, costs[n, target], now)
            came_from[n, target] = target
            for source in range(REGIMES):
                switch = _switch(source, target, samples.rebate[n])
                if source != target and old[source].cost + switch < best.cost:
                    path = _advance(old[source], source, target, switch, costs[n, target], now)
                    if path.cost < best.cost:
                        best, came_from[n, target] = path, source
            new[target] = best
        old, new = new, old
    final = np.array([survivor.cost for survivor in old])
    final[OPENING] = math.inf  # an offset that never ends is the ride's own
    regimes = np.full(count, final.argmin(), np.int8)
    for n in range(count - 1, 0, -1):
        regimes[n - 1] = came_from[n, regimes[n]]
    return regimes


@numba.njit(cache=True)
def _follow(samples: Samples, regimes: np.ndarray, old: Survivor, start: int, end: int) -> Survivor:
    for n in range(start, min(end, len(regimes))):
        source, target, now = regimes[max(n - 1, 0)], regimes[n], _sample(samples, n)
        own = samples.costs[n, target]
        old = (
            _advance(old, source, target, _switch(source, target, samples.rebate[n]), own, now)
            if n
            else _begin(target, own, now)
        )
    return old


@numba.njit(cache=True)
def margins(samples: Samples, regimes: np.ndarray, episodes: np.ndarray) -> np.ndarray:
    """For each of (K, 2) episodes, how much more the path would cost if the sensor had been right in it."""
    found, without = np.zeros(len(episodes)), regimes.copy()
    old, reached = Survivor(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0
    for k in range(len(episodes)):
        start, end = episodes[k]
        old, reached = _follow(samples, regimes, old, reached, start), start
        without[start:end] = NORMAL
        settled = min(end + 5 * (end - start) + 30, episodes[k + 1, 0] if k + 1 < len(episodes) else 1 << 60)
        found[k] = (
            _follow(samples, without, old, start, settled).cost
            - _follow(samples, regimes, old, start, settled).cost
        )
        without[start:end] = regimes[start:end]
    return found
