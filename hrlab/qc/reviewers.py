"""What decides on a flagged workout, and the default reviewer, which needs no network."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

from hrlab.anomalies import Cleaned, Finding
from hrlab.anomalies.findings import UNRELIABLE, covered
from hrlab.anomalies.revision import is_decided
from hrlab.anomalies.signals import typical
from hrlab.config import component
from hrlab.qc.repairs import Fix
from hrlab.qc.rules import Hit
from hrlab.qc.rules.scan import find_edges, hr_correlation
from hrlab.qc.trace import CELL_S, KMH_PER_MPS, Baseline, Trace
from hrlab.qc.workout_types import TypeName
from hrlab.workouts import Expectation
from hrlab.workouts.signals import spans

Decision = Literal["KEEP", "FIX", "EXCLUDE", "REVIEW"]
OFFSET_KINDS, SCALE_KINDS = ("offset", "low", "high"), ("half", "double")  # of the fault engine's findings
FINDINGS = {
    "PH01": "OFFSET_ERROR",
    "PH02": "SCALE_ERROR",
    "PH03": "SENSOR_SWAP",
    "PH04": "WRONG_SPORT",
    "PH05": "MIXED_WORKOUT",
}
MOVING_KMH = 2.0
SMOOTH_CELLS = 13  # a stop at a junction does not end a stretch
NOISE_FLOOR_BPM = 0.25  # rounding to whole beats alone makes about this much
GRAVEST_FIRST: tuple[Decision, ...] = ("EXCLUDE", "REVIEW", "FIX", "KEEP")
NEAR_S = 10  # a finding that comes this near to a jump accounts for it
MAX_NAMED = 3  # findings in a reason; findings beyond these are counted


@dataclass(frozen=True)
class Case:
    """One flagged workout, as a reviewer is given it."""

    trace: Trace  # after the rules' own repairs
    hits: list[Hit]
    baseline: Baseline | None = None
    expectation: Expectation | None = None
    faults: Cleaned | None = None  # what the fault engine made of the workout, if it examined it

    @property
    def findings(self) -> list[Finding]:
        """The engine's findings apart from dropouts, which need no verdict."""
        return [each for each in self.faults.findings if each.kind != "dropout"] if self.faults else []

    def flagged(self, *rules: str) -> list[Hit]:
        return [hit for hit in self.hits if hit.rule in rules and hit.action == "flag"]


@dataclass(frozen=True)
class Verdict:
    """A reviewer's answer on one workout."""

    decision: Decision
    reason: str
    findings: tuple[str, ...] = ()  # keys of FINDINGS
    fixes: tuple[Fix, ...] = ()
    workout_type: tuple[TypeName, float] | None = None  # with its confidence; None leaves it to the rules
    repairs: tuple[Finding, ...] = ()  # those of the case's findings that get the engine's values


class Reviewer:
    """Subclass this and write `review`."""

    concurrency: int = 1  # how many threads may call `review` at once
    stateless: bool = True  # whether copies in several processes would act as one does

    def review(self, case: Case) -> Verdict:
        raise NotImplementedError

    def usage(self) -> dict[str, float]:
        """What the reviews so far have used, for a reviewer that costs something."""
        return {}


@dataclass
class ActivitySettings:
    """The limits beyond which a workout, or a part of it, is another activity."""

    max_lasting_kmh: dict[str, float] = field(
        default_factory=lambda: {"running": 23.0, "walking": 12.0, "hiking": 12.0, "cycling": 80.0}
    )
    min_part_s: float = 300.0  # of another activity, or from another sensor
    wrong_sport_share: float = 0.7  # of the moving time
    walking_kmh: float = 6.5  # a run that is slower than this,
    walking_bpm: float = 115.0  # at a lower heart rate than this, may be a walk
    swap_noise_ratio: float = 4.0


def other_activity(case: Case, limits: ActivitySettings) -> Verdict | None:
    """The verdict on a workout that holds another activity than its sport, or None."""
    grid, sport = case.trace.grid, case.trace.records.sport
    if grid.speed is None or sport not in limits.max_lasting_kmh:
        return None
    speed_kmh = grid.speed * KMH_PER_MPS
    moving = speed_kmh[speed_kmh > MOVING_KMH]
    if not len(moving):
        return None
    if np.mean(moving > limits.max_lasting_kmh[sport]) >= limits.wrong_sport_share:
        return Verdict("EXCLUDE", f"{np.median(moving):.0f} km/h throughout is not {sport}", ("PH04",))
    slow = sport == "running" and np.mean(moving < limits.walking_kmh) >= limits.wrong_sport_share
    if slow and case.trace.mean(case.trace.hr) < limits.walking_bpm:
        return Verdict("REVIEW", "speed and heart rate are those of a walk", ("PH04",))
    if moving.max() <= limits.max_lasting_kmh[sport]:
        return None
    return _mixed(case, median_filter(speed_kmh, SMOOTH_CELLS) > limits.max_lasting_kmh[sport], limits)


def _mixed(case: Case, foreign: np.ndarray, limits: ActivitySettings) -> Verdict | None:
    """Another activity at either end is trimmed off. In the middle, there is no one workout to keep."""
    parts = [(a, b) for a, b in spans(foreign) if (b - a) * CELL_S >= limits.min_part_s]
    if not parts:
        return None
    time_s = case.trace.grid.time_s
    start_s, end_s = float(time_s[parts[0][0]]), float(time_s[parts[-1][1] - 1])
    reason = f"{start_s:.0f}-{end_s:.0f} s is too fast for {case.trace.records.sport}"
    if time_s[-1] - end_s < limits.min_part_s:
        return Verdict("FIX", reason, ("PH05",), (Fix("trim", start_s - CELL_S, math.inf),))
    if start_s - time_s[0] < limits.min_part_s:
        return Verdict("FIX", reason, ("PH05",), (Fix("trim", 0.0, end_s + CELL_S),))
    return Verdict("REVIEW", reason, ("PH05",))


def sensor_swap(case: Case, limits: ActivitySettings) -> Verdict | None:
    """A lasting change in the noise from one reading to the next."""
    hr, margin = case.trace.readings, max(round(limits.min_part_s / case.trace.usual_step_s), 10)
    noise = np.minimum(np.abs(hr[2:] - 2 * hr[1:-1] + hr[:-2]), 20) + NOISE_FLOOR_BPM
    if len(noise) <= 2 * margin:
        return None
    count, total = np.arange(margin, len(noise) - margin), noise.cumsum()
    before, after = total[count - 1] / count, (total[-1] - total[count - 1]) / (len(noise) - count)
    best = (count * np.log(before) + (len(noise) - count) * np.log(after)).argmin()
    ratio = max(before[best] / after[best], after[best] / before[best])
    if ratio < limits.swap_noise_ratio:
        return None
    time_s = case.trace.clock_s[case.trace.hr > 0][count[best]]
    return Verdict("REVIEW", f"the sensor's noise changes {ratio:.0f}-fold at {time_s:.0f} s", ("PH03",))


@component
class ShiftSettings:
    """Which of the engine's repairs are accepted. conf/reviewer/offline.yaml gives each key's meaning."""

    min_step_bpm: float = 0.0
    min_step_without_effort_bpm: float = 0.0
    scale_factors: list[float] = field(default_factory=lambda: [0.5, 2.0])
    scale_tolerance: float = 0.06
    max_edges: int = 12
    min_whole_bpm: float = 20.0
    min_whole_sds: float = 3.0

    def accepts(self, finding: Finding, has_effort: bool) -> bool:
        if finding.channel == "hr" and math.isfinite(finding.factor):
            return any(abs(finding.factor / own - 1) <= self.scale_tolerance for own in self.scale_factors)
        least_bpm = max(self.min_step_bpm, 0 if has_effort else self.min_step_without_effort_bpm)
        return not abs(finding.offset_bpm) < least_bpm


def _verdict(decision: Decision, what: str, findings: list[Finding]) -> list[Verdict]:
    """One verdict that names the longest of `findings`, or none if there are none."""
    longest = sorted(findings, key=lambda finding: -finding.duration_s)[:MAX_NAMED]
    names = [f"{f.channel} {f.kind} {f.start_s}-{f.end_s} s" for f in findings if f in longest]
    names += [f"and {len(findings) - MAX_NAMED} more"] if len(findings) > MAX_NAMED else []
    kinds = {finding.kind for finding in findings if finding.channel == "hr" and decision != "KEEP"}
    found = tuple(code for code, own in (("PH01", OFFSET_KINDS), ("PH02", SCALE_KINDS)) if kinds & {*own})
    return [Verdict(decision, f"{what}: {', '.join(names)}", found)] if findings else []


@component
class OfflineReviewer(Reviewer):
    """conf/reviewer/offline.yaml gives each key's meaning."""

    shift: ShiftSettings = field(default_factory=ShiftSettings)
    activity: ActivitySettings = field(default_factory=ActivitySettings)
    misfit_bpm: float = 15.0
    max_misfit_s: float = 180.0
    max_misfit_share: float = 0.05
    max_jump_bpm: float = 40.0
    min_correlation: float = -0.2
    min_sd_bpm: float = 2.0
    min_confidence: float = 0.5

    def review(self, case: Case) -> Verdict:
        other = other_activity(case, self.activity)
        found = [other] if other else [*self._standing_flags(case), *_glitches(case)]
        if case.faults:
            found += self._findings(case, case.faults, trimmed=other.fixes if other else ())
        if not found:
            return Verdict("KEEP", "flagged, but the review found no evidence of a fault")
        found.sort(key=lambda verdict: GRAVEST_FIRST.index(verdict.decision))
        return Verdict(
            found[0].decision,
            "; ".join(verdict.reason for verdict in found),
            tuple(dict.fromkeys(finding for verdict in found for finding in verdict.findings)),
            tuple(fix for verdict in found for fix in verdict.fixes),
            repairs=tuple(finding for finding in case.findings if self._accepts(finding, case)),
        )

    def _accepts(self, finding: Finding, case: Case) -> bool:
        has_effort = bool(case.faults and case.faults.expectation.channels)
        return is_decided(finding) or not finding.repaired or self.shift.accepts(finding, has_effort)

    def _findings(self, case: Case, faults: Cleaned, trimmed: tuple[Fix, ...]) -> list[Verdict]:
        cut = [f for f in case.findings for t in trimmed if t.start_s <= (f.start_s + f.end_s) / 2 < t.end_s]
        kept = [finding for finding in case.findings if finding not in cut]
        repaired = [finding for finding in kept if finding.repaired or finding.emptied]
        accepted = [f for f in repaired if self._accepts(f, case)]
        reported = [finding for finding in kept if finding not in repaired and not is_decided(finding)]
        found = [Verdict("REVIEW", UNRELIABLE)] if reported and UNRELIABLE in faults.notes else []
        found += _verdict("FIX", "corrected", accepted)
        found += _verdict("REVIEW", "refused by reviewer.shift", [f for f in repaired if f not in accepted])
        found += _verdict("REVIEW" if self._matter(reported, faults) else "KEEP", "in doubt", reported)
        if sum(f.channel == "hr" and not is_decided(f) for f in repaired) > self.shift.max_edges:
            found.append(Verdict("REVIEW", f"heart rate needed over {self.shift.max_edges} repairs"))
        return found

    def _whole_offset(self, case: Case) -> Verdict | None:
        if not (case.faults and case.baseline and case.flagged("OF06")):
            return None
        error_bpm = typical(case.faults.workout.hr - case.faults.expectation.hr)
        if abs(error_bpm) < max(self.shift.min_whole_bpm, self.shift.min_whole_sds * case.baseline.sd_bpm):
            return None
        return Verdict("REVIEW", f"heart rate is {error_bpm:+.0f} bpm from the athlete's usual", ("PH01",))

    def _matter(self, reported: list[Finding], faults: Cleaned) -> bool:
        """Whether findings without a repair spoil enough of the workout for a person to look."""
        reported = [finding for finding in reported if finding.confidence >= self.min_confidence]
        length, far = len(faults.raw), np.abs(faults.raw.hr - faults.expectation.hr) > self.misfit_bpm
        spoiled_s = np.count_nonzero(covered(reported, length) & far | covered(reported, length, "power"))
        return self._is_long(int(spoiled_s), int(np.count_nonzero(~faults.raw.paused)))

    def _is_long(self, spoiled_s: float, recorded_s: float) -> bool:
        return spoiled_s > max(self.max_misfit_s, self.max_misfit_share * recorded_s)

    def _standing_flags(self, case: Case) -> list[Verdict]:
        """Rules' hits that no finding accounts for, and that a closer look does not clear."""
        trace, explained = case.trace, any(finding.channel == "hr" for finding in case.findings)
        stuck_s = sum(hit.end_s - hit.start_s for hit in case.flagged("HR05"))
        low_s = sum(hit.value for hit in case.flagged("HR09"))
        doubts = {
            "an impossible value is left": case.flagged("HR02", "HR03", "PW01"),
            f"heart rate is stuck for {stuck_s:.0f} s": self._is_long(stuck_s, trace.recorded_s[-1]),
            "heart rate barely moves": case.flagged("HR06") and trace.readings.std() < self.min_sd_bpm,
            "heart rate is very low for the speed, with no history to compare": (
                low_s > self.max_misfit_s and not (case.baseline or explained)
            ),
            "heart rate falls as effort rises": (
                case.flagged("HR10")
                and not explained
                and hr_correlation(trace, "effort") < self.min_correlation
            ),
        }
        reasons = [reason for reason, stands in doubts.items() if stands] + self._lone_jumps(case)[:1]
        # A long fault changes the noise too.
        is_mended = any(f.repaired and f.duration_s >= self.activity.min_part_s for f in case.findings)
        others = self._whole_offset(case), None if is_mended else sensor_swap(case, self.activity)
        return [*(Verdict("REVIEW", reason) for reason in reasons), *filter(None, others)]

    def _lone_jumps(self, case: Case) -> list[str]:
        findings = case.faults.findings if case.faults else []
        spans_s = [(f.start_s - NEAR_S, f.end_s + NEAR_S) for f in findings if f.channel == "hr"]
        return [
            f"no finding explains a jump of {edge.size_bpm:+.0f} bpm at {edge.time_s:.0f} s"
            for edge in (find_edges(case.trace, 0) if case.flagged("HR04") else ())
            if edge.abrupt and abs(edge.size_bpm) > self.max_jump_bpm
            if not any(start_s <= edge.after_s and edge.before_s <= end_s for start_s, end_s in spans_s)
        ]


def _glitches(case: Case) -> list[Verdict]:
    """Bursts of impossible speed that are too brief to be another activity."""
    bursts = case.flagged("SP01")
    fixes = tuple(Fix("interpolate", hit.start_s, hit.end_s + 1e-3, channel="speed") for hit in bursts)
    return [Verdict("FIX", f"bursts of impossible speed: {len(fixes)}", (), fixes)] if fixes else []
