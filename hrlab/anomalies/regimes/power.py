"""Spikes and dropouts of a power meter, which show in the effort channels alone."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies.findings import Finding, covered, dropouts
from hrlab.anomalies.signals import average, interpolated, local_sum, typical
from hrlab.workouts import Workout
from hrlab.workouts.spans import spans

SPIKE_WINDOW_S = 11  # a median over this many seconds ignores a spike of up to 5
MIN_SPIKE_W, MIN_LEAP_W, OVER_BEST = 700.0, 500.0, 1.6
MIN_DROPOUT_S, CONTEXT_S = 4, 10
COASTS_AN_HOUR, COASTING_FACTOR = 6, 3  # a rider who eases off more often needs a dropout this much longer
MAX_UNWITNESSED_S = 120
MIN_DEAD_S, MOVING_MPS = 600, 2.0
PEDALLING_RPM, MAX_DESCENT = 40.0, -0.01
MIN_SILENT_S = 30  # with cadence lost too, only speed that holds up for this long shows the dropout


def _spikes(power: np.ndarray, max_power_w: float) -> list[Finding]:
    """A sprint builds over seconds and lasts. A spike towers over its neighbours and over every real sprint."""
    filled = interpolated(power)
    if filled.max() < min(MIN_SPIKE_W, max_power_w):
        return []
    around = median_filter(filled, SPIKE_WINDOW_S, mode="mirror")
    best = around[around <= max_power_w].max(initial=0)
    towers = power > np.maximum(around + MIN_LEAP_W, max(MIN_SPIKE_W, OVER_BEST * best))
    findings = []
    for start, end in spans(towers | (power > max_power_w)).tolist():
        peak = power[start:end].max()
        beside = max(filled[start - 1] if start else 0, filled[end] if end < len(power) else 0)
        if peak > max_power_w or (peak > 3 * beside and peak > 1.4 * MIN_SPIKE_W):
            leap = f"from {beside:.0f} to {peak:.0f} W for {end - start} s"
            evidence = f"Power leaps {leap}, where the best sustained effort is {best:.0f} W."
            confidence = 1.0 if peak > max_power_w else 1 - float(max(beside, best / 2) / peak) / 2
            findings.append(Finding("power", "spike", start, end, confidence, evidence))
    return findings


def _kept_up(values: np.ndarray, start: int, end: int, share: float) -> bool:
    """Whether a channel stays, until `end`, at `share` of what it was before."""
    before = typical(values[max(start - CONTEXT_S, 0) : start])
    return before > 0 and typical(values[(start + end) // 2 : end]) >= share * before


def _false_zeros(workout: Workout) -> list[Finding]:
    """Zero watts that cut into steady work, while the legs or the bike go on as before."""
    power, cadence, speed = (workout.channel(name) for name in ("power", "cadence", "speed"))
    runs, working_w = spans((power == 0) & ~workout.paused), 0.5 * typical(power[power > 0])
    caution = COASTING_FACTOR if len(runs) > COASTS_AN_HOUR * max(len(power) / 3600, 1) else 1
    findings = []
    for start, end in runs[runs[:, 1] - runs[:, 0] >= caution * MIN_DROPOUT_S].tolist():
        before, after = power[max(start - 3, 0) : start], power[end : end + 3]
        if not len(before) or not (np.append(before, after) >= working_w).all():
            continue
        if average(workout.channel("gradient")[start:end]) < MAX_DESCENT:
            continue
        pedalling = np.mean(cadence[start:end] >= PEDALLING_RPM) >= 0.9 and _kept_up(
            cadence, start, end, 0.85
        )
        rolling = end - start >= caution * MIN_SILENT_S and _kept_up(speed, start, end, 0.9)
        if pedalling or (rolling and _kept_up(workout.hr, start, end, 0.98)):
            witness = "cadence goes" if pedalling else "speed and heart rate go"
            evidence = (
                f"Power falls from {before.mean():.0f} W to zero for {end - start} s while {witness} on."
            )
            findings.append(Finding("power", "dropout", start, end, 0.9 if pedalling else 0.75, evidence))
    return findings


def _dead_meter(workout: Workout) -> list[Finding]:
    """Zero watts for longer than anyone coasts, on the move and with the heart at work. Too long to fill."""
    power, speed = workout.channel("power"), workout.channel("speed")
    runs, working_bpm = spans(power == 0), 0.75 * typical(workout.hr[power > 0])
    findings = []
    for start, end in runs[runs[:, 1] - runs[:, 0] >= MIN_DEAD_S].tolist():
        moving = start + np.flatnonzero(speed[start:end] > MOVING_MPS)
        descends = average(workout.channel("gradient")[moving]) < MAX_DESCENT
        if len(moving) >= MIN_DEAD_S and not descends and (bpm := typical(workout.hr[moving])) >= working_bpm:
            evidence = f"Power is zero through {len(moving) // 60} minutes on the move, at {bpm:.0f} bpm."
            findings.append(Finding("power", "dropout", start, end, 0.9, evidence, repaired=False))
    return findings


def _gaps(workout: Workout) -> list[Finding]:
    """Missing power, unless the athlete stood still. It is filled where work evidently went on."""
    cadence, findings = workout.channel("cadence"), []
    still = (cadence == 0) | (workout.channel("speed") == 0)
    for gap in dropouts(workout, np.isnan(workout.channel("power")), "power"):
        is_short = gap.start_s > 0 and gap.end_s < len(workout) and gap.duration_s <= MAX_UNWITNESSED_S
        if still[gap.span].mean() < 0.5:
            findings.append(replace(gap, repaired=is_short or bool(np.mean(cadence[gap.span] > 0) > 0.5)))
    return findings


def find_power_faults(workout: Workout, max_power_w: float) -> list[Finding]:
    if not workout.has("power"):
        return []
    dead = _dead_meter(workout)
    zeros = [zero for zero in _false_zeros(workout) if all(zero.start_s != d.start_s for d in dead)]
    return _spikes(workout.channel("power"), max_power_w) + dead + zeros + _gaps(workout)


def believable(workout: Workout, findings: list[Finding]) -> Workout:
    """`workout` without the false zeros that could not be filled, so that a model does not take them for rest."""
    unknown = covered((f for f in findings if not f.repaired), len(workout), "power") & ~workout.paused
    return (
        workout.with_channels(power=np.where(unknown, np.nan, workout.channel("power")))
        if unknown.any()
        else workout
    )


def repair_power(workout: Workout, findings: list[Finding]) -> Workout:
    """Bridge each fault between the power around it. Seconds without pedalling stay at zero."""
    faulty = covered((finding for finding in findings if finding.repaired), len(workout), "power")
    if not faulty.any():
        return workout
    power = workout.channel("power")
    good = np.isfinite(power) & ~faulty & ~workout.paused
    nearby = local_sum(np.where(good, power, 0.0), 3) / (local_sum(good * 1.0, 3) + 1e-12)
    estimate = np.round(interpolated(np.where(good, nearby, np.nan)))
    for finding in findings:
        coasting = workout.channel("cadence")[finding.span] == 0
        if not coasting.all():  # else cadence was lost along with power
            estimate[finding.span][coasting] = 0
    return workout.with_channels(power=np.where(faulty & ~workout.paused, estimate, power).astype(np.float32))
