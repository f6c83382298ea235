"""Whether a fault is repaired, and with what. It is repaired as a whole, if that is expected to lessen the error."""

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.regimes.features import HEART_S
from hrlab.anomalies.regimes.grounds import has_a_sensor_shape, is_explained, lacking_grounds
from hrlab.anomalies.regimes.judgement import Judgement
from hrlab.anomalies.regimes.stretch import EXACT_BPM, NEAR_BPM, Stretch
from hrlab.anomalies.repair import bridge, undone
from hrlab.anomalies.signals import average, interpolated, typical, wears_a_strap
from hrlab.workouts import Expectation

NETWORK_SHARE = 0.5  # of an estimate that is far from any trusted sample; the rest is the bridge
HARM_WEIGHT = 5.0  # where a ground is lacking, harm counts this many times as much as an error that is left
MIN_SOUND_S = 60  # with fewer sound seconds, the workout's own level is unknown
MAX_STRAY_SHARE = 0.5  # an undone reading may wander about the estimate by this share of the fault's size
SMOOTHING_S = 9  # the running median that is taken of a noisy undone reading


def estimate(
    trusted: np.ndarray, expectation: Expectation, judgement: Judgement, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of the true heart rate in the `wanted` seconds, in bpm.

    It meets the trusted samples at each edge, and leans towards the network's estimate inside a fault.
    """
    mean, sd = bridge(trusted, expectation, wanted)
    away_s = distance_transform_edt(np.isnan(trusted)) if np.isfinite(trusted).any() else np.inf
    share = NETWORK_SHARE * judgement.faulty * -np.expm1(-away_s / HEART_S)
    apart = judgement.hr - mean
    return mean + share * apart, np.sqrt(sd**2 + share * (1 - share) * apart**2)


def undo(stretch: Stretch, finding: Finding) -> np.ndarray:
    """The reading with its factor or offset reversed, in bpm. It is NaN wherever that gives no heart rate."""
    true = undone(stretch.hr, finding)
    if np.isnan(true).all():
        return true
    error, ramp_s = interpolated(true - stretch.expected), int(HEART_S)
    stray_bpm = MAX_STRAY_SHARE * abs(stretch.excess_bpm)
    if not stretch.drop:
        if np.ptp(np.quantile(error, [0.1, 0.9])) > stray_bpm:
            return np.full(len(true), np.nan)
        true[np.abs(error - typical(error)) > stray_bpm] = np.nan
    if typical(np.abs(np.diff(true, 2)), 0.0) > EXACT_BPM / 2:  # doubling a reading doubles its noise
        true = np.where(np.isnan(true), np.nan, median_filter(interpolated(true), SMOOTHING_S))
    seconds = np.arange(finding.start_s, finding.end_s)
    is_near_an_edge = np.zeros(len(true), bool)
    for edge_s in {finding.start_s, finding.end_s} - {0, len(stretch.workout)}:
        is_near_an_edge |= np.abs(seconds - edge_s) < ramp_s
    for leap in filter(None, stretch.leaps):
        true[(seconds > leap.before_s) & (seconds < leap.after_s)] = np.nan
    is_on_a_ramp = np.abs(error - median_filter(error, 2 * ramp_s + 1, mode="mirror")) > NEAR_BPM / 2
    return np.where(is_near_an_edge & is_on_a_ramp, np.nan, true)


def _expected_gain_bpm(stretch: Stretch, harm_weight: float) -> float:
    """By how much the mean error should fall if the estimate is written.

    A wrong second trades its error for that of the estimate. A sound second takes on the whole change as harm.
    """
    change_bpm, wrong = np.abs(stretch.hr - stretch.expected), stretch.judgement.wrong[stretch.span]
    harm_bpm = (1 - wrong) * change_bpm
    return average(wrong * (change_bpm - stretch.estimate_sd[stretch.span]) - harm_weight * harm_bpm)


def objection(stretch: Stretch, kind: str, true: np.ndarray, sound: np.ndarray) -> str | None:
    """Why a fault is left as it is, or None if it is to be repaired.

    Of the three grounds for a repair, one may be lacking. `true` is the result of `undo`, and `sound` is the
    (T,) mask of the workout's sound seconds.
    """
    is_undone, has_history = bool(np.isfinite(true).any()), stretch.expectation.n_history > 0
    is_a_lasting_high = kind == "high" and len(stretch.hr) > HEART_S
    if kind == "plateau" or (is_a_lasting_high and wears_a_strap(stretch.workout)):
        return "no sensor fault explains it, and a real change of rhythm looks the same"
    if sound.sum() < MIN_SOUND_S and not (is_undone and has_history):
        return "too little of the workout is sound to estimate it from"
    if all(stretch.steps) and has_a_sensor_shape(stretch, kind) and (is_undone or stretch.is_brief):
        return None  # the reading itself shows what the heart did on both sides
    if len(lacking := lacking_grounds(stretch, kind)) > 1:
        return " and ".join(lacking)
    if stretch.expectation.unseen_sport:
        return "there is no model of this sport to estimate it from"
    if kind == "stuck" or (is_undone and stretch.expectation.follows_effort):
        return None  # the reading is its own proof
    if not is_explained(stretch, sound):
        return "the model does not explain the rest of this workout"
    if kind != "suspect" and _expected_gain_bpm(stretch, HARM_WEIGHT if lacking else 1.0) > 0:
        return None
    return "a repair is not expected to come nearer to the truth"
