"""Spikes and dropouts of a power meter, judged by the cadence, speed and heart rate beside it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies.findings import MAX_QUIET_GAP_S, Finding, covered, dropouts
from hrlab.anomalies.signals import average, interpolated, local_sum, typical
from hrlab.workouts import Workout
from hrlab.workouts.signals import spans

CONTEXT_S, EDGE_S = 10, 3  # before a span: what went on, and what it cut into
MAX_BRIEF_SPIKE_S, MAX_SPIKE_S = 5, 20  # a wider spike must be denied by the other channels
MIN_SPIKE_W, MIN_LEAP_W = 900.0, 500.0  # anything less is within a fit rider's reach at any moment
OVER_BEST, OVER_BESIDE = 1.6, 3.0  # times the best sustained power, and times the samples on either side
SPRINT_CADENCE, SPRINT_SPEED = 1.1, 1.12  # a sprint raises these by this factor,
SPRINT_BPM, HEART_ANSWERS_S, MIN_FELT_S = (
    8.0,
    30,
    2,
)  # or, if it lasts, the heart rate by this much within this time
WORKING_SHARE = 0.5  # of the workout's median power: a dropout cuts into work, and a coast mostly does not
PEDALLING_RPM, KEPT_CADENCE, KEPT_SPEED, KEPT_HR = 40.0, 0.85, 0.9, 0.98  # shares of what they were before
MAX_HELD_CADENCE_S = 4  # a head unit repeats the last cadence for this long after the legs stop
MIN_REPEATS = 3  # with this many clear dropouts, the meter is taken to cause the briefer zeros too
MAX_DESCENT = -0.01
MIN_SILENT_S = 30  # with cadence lost too: a resting heart has slowed by then
COASTS_AN_HOUR, COASTING_FACTOR = 6, 3  # a rider who eases off more often needs a dropout this much longer
MAX_BLIND_FILL_S = 120  # a longer gap is filled only where cadence goes on
MIN_DEAD_S, MOVING_MPS, WORKING_HR_SHARE = 600, 2.0, 0.75
SURE, LIKELY = 0.9, 0.75  # the confidence with, and without, cadence to show it


def _before(values: np.ndarray, start: int) -> float:
    return typical(values[max(start - CONTEXT_S, 0) : start])


def _signs_of_a_sprint(workout: Workout, start: int, end: int) -> list[bool]:
    """For each of cadence, speed and heart rate that was recorded, whether it answers the power."""
    cadence, speed, hr = (workout.channel(name) for name in ("cadence", "speed", "hr"))
    answers = [
        (cadence[start:end], SPRINT_CADENCE * _before(cadence, start)),
        (speed[end - 1 : end + EDGE_S], SPRINT_SPEED * _before(speed, start)),
        (hr[end : end + HEART_ANSWERS_S], SPRINT_BPM + _before(hr, start)),
    ]
    return [bool(np.nanmax(after) > level) for after, level in answers if level >= 0 and (after > 0).any()]


def _spikes(workout: Workout, max_power_w: float) -> list[Finding]:
    """A spike towers over its neighbours and over every sustained effort, and nothing else answers it."""
    power = workout.channel("power")
    filled = interpolated(power)
    if filled.max() < min(MIN_SPIKE_W, max_power_w):
        return []
    around = median_filter(filled, 2 * MAX_SPIKE_S + 1, mode="mirror")
    best = around[around <= max_power_w].max(initial=0)
    towers = power > np.maximum(around + MIN_LEAP_W, OVER_BEST * best)
    findings = []
    for start, end in spans(towers | (power > max_power_w)).tolist():
        peak, duration_s = power[start:end].max(), end - start
        beside = max(filled[start - 1] if start else 0, filled[end] if end < len(power) else 0)
        signs = _signs_of_a_sprint(workout, start, end)
        is_sprint = duration_s >= MIN_FELT_S and any(signs)
        is_denied = duration_s <= MAX_BRIEF_SPIKE_S or len(signs) >= 2
        if peak > max_power_w or (
            peak > max(OVER_BESIDE * beside, MIN_SPIKE_W) and is_denied and not is_sprint
        ):
            leap = f"from {beside:.0f} to {peak:.0f} W for {duration_s} s"
            evidence = f"Power leaps {leap}, where the best sustained effort is {best:.0f} W."
            confidence = 1.0 if peak > max_power_w else 1 - float(max(beside, best / 2) / peak) / 2
            findings.append(Finding("power", "spike", start, end, confidence, evidence))
    return findings


def _kept_up(values: np.ndarray, start: int, end: int, share: float) -> bool:
    """Whether a channel stays, until `end`, at `share` of what it was before."""
    before = _before(values, start)
    return before > 0 and typical(values[(start + end) // 2 : end]) >= share * before


def _cuts_into_work(workout: Workout, start: int, end: int, working_w: float) -> bool:
    power = workout.channel("power")
    beside = np.append(power[max(start - EDGE_S, 0) : start], power[end : end + EDGE_S])
    descends = average(workout.channel("gradient")[start:end]) < MAX_DESCENT
    return start > 0 and bool((beside >= working_w).all()) and not descends


def _false_zeros(workout: Workout) -> list[Finding]:
    """Zero watts that cut into steady work, while the legs, the bike or the heart go on as before."""
    power, cadence, speed = (workout.channel(name) for name in ("power", "cadence", "speed"))
    runs, working_w = spans((power == 0) & ~workout.paused), WORKING_SHARE * typical(power[power > 0])
    caution = COASTING_FACTOR if len(runs) > COASTS_AN_HOUR * max(len(power) / 3600, 1) else 1
    silent_s, pedalled, silent = caution * MIN_SILENT_S, [], []
    for start, end in runs[runs[:, 1] - runs[:, 0] > 1].tolist():
        is_pedalled = cadence[start:end].min() >= PEDALLING_RPM and _kept_up(
            cadence, start, end, KEPT_CADENCE
        )
        if not (is_pedalled or end - start >= silent_s) or not _cuts_into_work(
            workout, start, end, working_w
        ):
            continue
        fall = f"Power falls from {_before(power, start):.0f} W to zero for {end - start} s while"
        if is_pedalled:
            pedalled.append(Finding("power", "dropout", start, end, SURE, f"{fall} cadence goes on."))
        elif _kept_up(workout.hr, start, end, KEPT_HR) and np.ptp(workout.hr[start:end]) > 0:
            if _kept_up(speed, start, end, KEPT_SPEED):
                silent.append(
                    Finding("power", "dropout", start, end, LIKELY, f"{fall} speed and heart rate go on.")
                )
            elif not workout.has("gradient"):  # a trainer that loses its link takes cadence and speed with it
                evidence = f"{fall} heart rate does not fall."
                silent.append(Finding("power", "dropout", start, end, LIKELY, evidence, repaired=False))
    clear = [finding for finding in pedalled if finding.duration_s > MAX_HELD_CADENCE_S]
    if len(clear) < MIN_REPEATS:
        pedalled = [finding for finding in clear if finding.duration_s > caution * MAX_HELD_CADENCE_S]
    return pedalled + silent


def _dead_meter(workout: Workout) -> list[Finding]:
    """Zero watts for longer than anyone coasts, on the move and with the heart at work. Too long to fill."""
    power, speed = workout.channel("power"), workout.channel("speed")
    runs, working_bpm = spans(power == 0), WORKING_HR_SHARE * typical(workout.hr[power > 0])
    findings = []
    for start, end in runs[runs[:, 1] - runs[:, 0] >= MIN_DEAD_S].tolist():
        moving = start + np.flatnonzero(speed[start:end] > MOVING_MPS)
        descends = average(workout.channel("gradient")[moving]) < MAX_DESCENT
        if len(moving) >= MIN_DEAD_S and not descends and (bpm := typical(workout.hr[moving])) >= working_bpm:
            evidence = f"Power is zero through {len(moving) // 60} minutes on the move, at {bpm:.0f} bpm."
            findings.append(Finding("power", "dropout", start, end, SURE, evidence, repaired=False))
    return findings


def _gaps(workout: Workout) -> list[Finding]:
    """Missing power, unless the athlete stood still. It is filled where work evidently went on."""
    cadence, findings = workout.channel("cadence"), []
    still = (cadence == 0) | (workout.channel("speed") == 0)
    for gap in dropouts(workout, np.isnan(workout.channel("power")), "power"):
        is_short = gap.start_s > 0 and gap.end_s < len(workout) and gap.duration_s <= MAX_BLIND_FILL_S
        if gap.duration_s > MAX_QUIET_GAP_S and still[gap.span].mean() < 0.5:
            findings.append(replace(gap, repaired=is_short or bool(np.mean(cadence[gap.span] > 0) > 0.5)))
    return findings


def find_power_faults(workout: Workout, max_power_w: float) -> list[Finding]:
    """The spikes and dropouts in a workout's power."""
    if not workout.has("power"):
        return []
    dead = _dead_meter(workout)
    zeros = [zero for zero in _false_zeros(workout) if all(zero.start_s != d.start_s for d in dead)]
    return _spikes(workout, max_power_w) + dead + zeros + _gaps(workout)


def repair_power(workout: Workout, findings: list[Finding]) -> Workout:
    """Bridge each fault between the power around it. Seconds without pedalling stay at zero."""
    faulty = covered((finding for finding in findings if finding.repaired), len(workout), "power")
    if not faulty.any():
        return workout
    power = workout.channel("power")
    good = np.isfinite(power) & ~faulty & ~workout.paused
    nearby = local_sum(np.where(good, power, 0.0), EDGE_S) / (local_sum(good * 1.0, EDGE_S) + 1e-12)
    estimate = np.round(interpolated(np.where(good, nearby, np.nan)))
    for finding in findings:
        coasting = workout.channel("cadence")[finding.span] == 0
        if not coasting.all():  # else cadence was lost along with power
            estimate[finding.span][coasting] = 0
    return workout.with_channels(power=np.where(faulty & ~workout.paused, estimate, power).astype(np.float32))
