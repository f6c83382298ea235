"""Redo a workout's repair after a person has edited its findings. No model is needed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from hrlab.anomalies.findings import Cleaned, Finding, covered, in_order
from hrlab.anomalies.regimes.filling import written_sd
from hrlab.anomalies.regimes.power import repair_power
from hrlab.anomalies.regimes.scale import scaled
from hrlab.anomalies.repair import bridge, undone
from hrlab.workouts import Workout


@dataclass(frozen=True)
class DecidedFinding(Finding):
    """A finding as a person settled it."""

    decision: str = ""  # its name in the review store, such as span-3


def is_decided(finding: Finding) -> bool:
    """Whether a person has settled `finding`."""
    return isinstance(finding, DecidedFinding)


def _place(finding: Finding) -> tuple[str, str, int, int]:
    return finding.channel, finding.kind, finding.start_s, finding.end_s


def _power(cleaned: Cleaned, findings: list[Finding]) -> Workout:
    repairs = [f for f in findings if f.channel == "power" and f.repaired]
    detected = [f for f in cleaned.findings if f.channel == "power" and f.repaired]
    before, after = ({(_place(f), np.nan_to_num(f.factor)) for f in own} for own in (detected, repairs))
    if before == after:
        return cleaned.workout
    workout = repair_power(cleaned.raw, [f for f in repairs if f.kind != "scale"])
    factor = next((f.factor for f in repairs if f.kind == "scale" and f.factor > 0), 1.0)
    return scaled(workout, 1 / factor)


def _repairs_that_stand(old: list[Finding], new: list[Finding], length: int) -> set[tuple]:
    """The places of the old repairs. A filled gap that touches an edit is not among them, as its sides have moved."""
    before, after = ({(_place(f), f.repaired, f.emptied) for f in findings} for findings in (old, new))
    edits = (f for f in (*old, *new) if (_place(f), f.repaired, f.emptied) in before ^ after)
    edited = covered(edits, length)
    moved = [f for f in old if f.kind == "dropout" and edited[max(f.start_s - 1, 0) : f.end_s + 1].any()]
    return {_place(f) for f in old if f.repaired} - {*map(_place, moved)}


def revise(cleaned: Cleaned, findings: Iterable[Finding]) -> Cleaned:
    """`cleaned` with these findings in place of its own. A repair that is among both keeps its values."""
    findings, raw, length = in_order(findings), cleaned.raw, len(cleaned.raw)
    workout = _power(cleaned, findings)
    if "hr" not in raw.channels:
        return replace(cleaned, workout=workout, findings=findings)
    made = _repairs_that_stand(cleaned.findings, findings, length)
    repairs = [f for f in findings if f.channel == "hr" and f.repaired]
    unannounced = ~covered([*cleaned.findings, *findings], length)  # a gap of a second has no finding
    kept = covered((f for f in repairs if _place(f) in made), length) | unannounced
    hr = np.where(covered((f for f in findings if f.emptied), length), np.nan, raw.hr)
    hr, sd = np.where(kept, cleaned.workout.hr, hr), np.where(kept, cleaned.hr_sd, np.nan)
    if new := [f for f in repairs if _place(f) not in made]:
        trusted = np.where(covered(findings, length) & ~kept, np.nan, hr)
        is_spike = covered((f for f in cleaned.findings if f.kind == "spike"), length)
        for finding in new:
            trusted[finding.span] = undone(np.where(is_spike, np.nan, raw.hr)[finding.span], finding)
        replaced = covered(new, length) & ~raw.paused
        mean, spread = bridge(trusted, cleaned.expectation)
        of_hr = [f for f in findings if f.channel == "hr"]
        is_sound = np.isfinite(raw.hr) & ~covered(of_hr, length)
        suspect = np.where(is_sound, 0.0 if cleaned.suspect is None else cleaned.suspect, np.nan)
        spread = written_sd(raw, cleaned.expectation, of_hr, suspect, (mean, spread))
        hr, sd = np.where(replaced, mean, hr), np.where(replaced, spread, sd)
    workout = workout.with_channels(hr=hr.astype(np.float32))
    return replace(cleaned, workout=workout, findings=findings, hr_sd=sd)


def with_heart_rate(cleaned: Cleaned, span: slice, hr: np.ndarray, sd: np.ndarray) -> Cleaned:
    """`cleaned` with these values and their standard deviations, both in bpm, in the seconds of `span`."""
    new_hr, new_sd = cleaned.workout.hr.copy(), cleaned.hr_sd.copy()
    new_hr[span], new_sd[span] = hr, sd
    return replace(cleaned, workout=cleaned.workout.with_channels(hr=new_hr), hr_sd=new_sd)


def without_confirmed_faults(cleaned: Cleaned) -> Cleaned:
    """`cleaned`, with no heart rate where a person confirmed a fault and left it as recorded."""
    left = [f for f in cleaned.findings if is_decided(f) and f.channel == "hr" and not f.repaired]
    if not (left := [finding for finding in left if finding.kind != "dropout"]):
        return cleaned
    hr = np.where(covered(left, len(cleaned.raw)), np.nan, cleaned.workout.hr)
    findings = [replace(f, emptied=True) if f in left else f for f in cleaned.findings]
    return replace(cleaned, workout=cleaned.workout.with_channels(hr=hr), findings=findings)
