"""The default reviewer, which needs no network: it turns the fault engine's findings into a verdict."""

import math
from dataclasses import field
from statistics import mean

import numpy as np

from hrlab.anomalies import Cleaned, Finding
from hrlab.anomalies.findings import covered
from hrlab.anomalies.revision import is_decided
from hrlab.anomalies.signals import typical
from hrlab.config import component
from hrlab.qc.edges import find_edges
from hrlab.qc.fixes import Fix
from hrlab.qc.reviewers.activity import ActivitySettings, other_activity, sensor_swap
from hrlab.qc.reviewers.interface import OFFSET_KINDS, SCALE_KINDS, Case, Decision, Reviewer, Verdict
from hrlab.qc.rules.scan import hr_correlation

GRAVEST_FIRST: tuple[Decision, ...] = ("EXCLUDE", "REVIEW", "FIX", "KEEP")
NEAR_S = 10  # a finding that comes this near to a jump accounts for it
MAX_NAMED = 3  # findings in a reason; findings beyond these are counted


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
        kept = [
            f
            for f in case.findings
            if not any(t.start_s <= mean([f.start_s, f.end_s]) < t.end_s for t in trimmed)
        ]
        repaired = [finding for finding in kept if finding.repaired or finding.emptied]
        accepted = [f for f in repaired if self._accepts(f, case)]
        reported = [finding for finding in kept if finding not in repaired and not is_decided(finding)]
        found = _verdict("FIX", "corrected", accepted)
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
    fixes = tuple(
        Fix("interpolate", h.start_s, h.end_s + 1e-3, channel="speed") for h in case.flagged("SP01")
    )
    return [Verdict("FIX", f"bursts of impossible speed: {len(fixes)}", (), fixes)] if fixes else []
