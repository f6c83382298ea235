"""What an episode must show to count as its kind. A large error alone may be the model's, so it never does."""

from collections.abc import Callable

import numpy as np

from hrlab.anomalies.regimes import viterbi
from hrlab.anomalies.regimes.episodes import (
    DRY_BEGINS_BY_S,
    EVEN_MARGIN,
    MAX_POINT_S,
    MAX_SPIKE_S,
    NEAR_CADENCE_BPM,
    Episode,
)
from hrlab.anomalies.signals import rhythm
from hrlab.workouts.workout import EFFORT

RESTING_BPM = 80.0
MAX_ODD_LOW_BPM, MIN_ODD_HIGH_BPM = 95.0, 200.0  # without clear steps, only these readings are odd enough


def _is_odd(episode: Episode) -> bool:
    """Whether the reading is very high, or very low for someone at work."""
    if np.median(episode.excess) > 0:
        return bool(np.median(episode.hr) >= MIN_ODD_HIGH_BPM)
    at_work = any(np.mean(episode.workout.channel(name)[episode.time] > 0.5) > 0.5 for name in EFFORT)
    return at_work and bool(np.median(episode.hr) <= MAX_ODD_LOW_BPM)


def _spike(episode: Episode, min_bpm: float) -> bool:
    """A fall with a slow return is a stop that the recording left out, so a dip needs two steep edges."""
    size = np.abs(episode.excess).max()
    if len(episode.time) <= MAX_POINT_S:
        return size >= min_bpm
    if np.median(episode.excess) > 0:
        return size >= 2 * min_bpm and (episode.is_walled or episode.steps(2) > 0)
    return size >= 2 * min_bpm and (episode.steps() == 2 or episode.is_abrupt)


def _offset(episode: Episode, min_bpm: float) -> bool:
    """It must keep its size between its steps. With one step only, this must be the wrong side of it."""
    size = abs(episode.offset_bpm)
    lasts = np.median(episode.excess) / episode.offset_bpm > 0.5
    is_level = episode.excess[episode.core].std() < (0.5 if episode.is_abrupt else 0.25) * size
    if not (lasts and is_level and size >= 1.5 * min_bpm):
        return False
    if episode.steps() == 2:
        return episode.is_abrupt or episode.margin >= 1.5 * EVEN_MARGIN
    before, after = episode.misses_bpm(episode.expectation.hr)
    is_nearer = before - after > (0 if episode.expectation.n_history else 2 * min_bpm)
    if not episode.steps():
        return is_nearer and size >= 4 * min_bpm and np.inf not in episode.steps_s and _is_odd(episode)
    return is_nearer and (episode.is_abrupt or size >= (2.5 if episode.is_walled else 4) * min_bpm)


def _dry_strap(episode: Episode, min_bpm: float) -> bool:
    """A high start can be real. It is false with a step, or far higher than any error of level."""
    high = float(np.quantile(episode.excess, 0.75))
    is_first = episode.time[0] <= DRY_BEGINS_BY_S and len(episode.time) >= 60
    return high >= 2 * min_bpm and (episode.steps() > 0 or (is_first and high >= 4 * min_bpm))


def _lock(episode: Episode, min_bpm: float) -> bool:
    """Heart rate can pass through the cadence, but does not copy its every change."""
    if np.mean(np.abs(episode.hr - rhythm(episode.workout)[episode.time]) < NEAR_CADENCE_BPM) < 0.25:
        return False
    copied = np.count_nonzero(np.diff(episode.hr[episode.regimes == viterbi.EXACT]))
    return bool(copied >= 20 or np.quantile(np.abs(episode.excess), 0.75) >= 1.2 * min_bpm)


def _stuck(episode: Episode, min_bpm: float) -> bool:
    """A calm pulse jitters around one value too, so that needs a step, or a change of effort that it ignores."""
    if np.mean(episode.regimes == viterbi.STUCK) > 0.5:
        return True
    ignores_effort = np.ptp(episode.expectation.hr[episode.time]) >= min_bpm
    matters = np.abs(np.median(episode.hr) - episode.estimate).max() >= min_bpm
    return bool(matters and (ignores_effort or episode.steps()))


def _factor(episode: Episode, min_bpm: float) -> bool:
    """Without clear steps, the undone reading must fit the effort, and a wrong power must not explain it."""
    level, second = np.median(episode.hr), episode.expectation.hr_no_power
    if episode.steps() == 2 or episode.is_abrupt:
        return bool(episode.kind == "half" or level > MAX_ODD_LOW_BPM)
    before, after = episode.misses_bpm(episode.expectation.hr)
    if not (_is_odd(episode) and after < 0.6 * before):
        return False
    if episode.steps() or np.inf in episode.steps_s:
        return episode.steps() > 0
    return second is None or level < RESTING_BPM or np.greater(*episode.misses_bpm(second))


SIGNATURES: dict[str, Callable[[Episode, float], bool]] = {
    "spike": _spike,
    "offset": _offset,
    "dry_strap": _dry_strap,
    "cadence_lock": _lock,
    "stuck": _stuck,
    "half": _factor,
    "double": _factor,
}


def has_signature(episode: Episode, min_bpm: float) -> bool:
    """Whether the episode has the signature of its kind, and matters by at least `min_bpm`."""
    return bool(SIGNATURES[episode.kind](episode, min_bpm))


def is_decidable(episode: Episode) -> bool:
    """A fault of level needs a known athlete and effort, unless the workout itself shows the right level."""
    if episode.kind in ("stuck", "cadence_lock") or len(episode.time) <= MAX_SPIKE_S:
        return True
    if not episode.expectation.channels:
        return episode.steps(10) == 2
    return episode.expectation.n_history > 0 or not episode.is_whole
