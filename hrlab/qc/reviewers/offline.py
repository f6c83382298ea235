"""The default reviewer: change points and expected heart rate, with no network."""

from dataclasses import field

import numpy as np

from hrlab.config import component
from hrlab.qc.edges import Edge, find_edges
from hrlab.qc.fixes import Fix
from hrlab.qc.grid import CELL_S
from hrlab.qc.reviewers import shifts
from hrlab.qc.reviewers.activity import ActivitySettings, other_activity, sensor_swap
from hrlab.qc.reviewers.interface import Case, Decision, Reviewer, Verdict
from hrlab.qc.reviewers.response import Response
from hrlab.qc.reviewers.shifts import ShiftSettings
from hrlab.qc.rules.scan import hr_correlation

GRAVEST_FIRST: tuple[Decision, ...] = ("EXCLUDE", "REVIEW", "FIX")
MIN_CELLS = 12
CHANGE_MARGIN_S = 240.0
CLOSE_FIT_SHARE = 0.12  # of a change point's size: the mean residual that may be left


@component
class OfflineReviewer(Reviewer):
    shift: ShiftSettings = field(default_factory=ShiftSettings)
    activity: ActivitySettings = field(default_factory=ActivitySettings)
    misfit_bpm: float = 30.0  # heart rate this far from the fit,
    max_misfit_s: float = 180.0  # for longer than this in all,
    max_misfit_share: float = 0.05  # and for more than this share of the workout, is unexplained
    max_jump_bpm: float = 40.0  # a larger one that is neither a spike nor a step is unexplained
    min_correlation: float = -0.2  # with effort, below which HR10 stands
    min_sd_bpm: float = 2.0  # below which HR06 stands

    def review(self, case: Case) -> Verdict:
        if other := other_activity(case, self.activity):
            return other
        found = [*self._heart_rate(case), *_glitches(case), *filter(None, [sensor_swap(case, self.activity)])]
        for decision in GRAVEST_FIRST:
            if any(verdict.decision == decision for verdict in found):
                return Verdict(
                    decision,
                    "; ".join(verdict.reason for verdict in found),
                    tuple(dict.fromkeys(finding for verdict in found for finding in verdict.findings)),
                    tuple(fix for verdict in found for fix in verdict.fixes if decision == "FIX"),
                )
        return Verdict("KEEP", "flagged, but the review found no evidence of a fault")

    def _heart_rate(self, case: Case) -> list[Verdict]:
        spikes, edges = shifts.separate_spikes(
            case, find_edges(case.trace, self.shift.min_step_bpm), self.shift
        )
        response = Response(case, [(spike.start_s, spike.end_s) for spike in spikes])
        if len(response.hr) < MIN_CELLS:
            return [Verdict("REVIEW", "too little heart rate to judge")]
        if sum(edge.abrupt for edge in edges) > self.shift.max_edges and case.flagged("HR04"):
            return [Verdict("REVIEW", f"heart rate jumps {len(edges)} times")]
        found = [Verdict("FIX", f"heart-rate spikes: {len(spikes)}", (), tuple(spikes))] if spikes else []
        odd = [edge for edge in edges if not shifts.follows_effort(case, edge)]
        largest = sorted(odd, key=lambda edge: -abs(edge.size_bpm))[: self.shift.max_edges]
        steps = shifts.lasting_steps(response, sorted(largest))
        if steps and not shifts.stand_out(response, steps, edges, self.shift):
            reason = f"a step of {steps[0].size_bpm:+.0f} bpm at {steps[0].time_s:.0f} s is in doubt"
            return [Verdict("REVIEW", reason, ("PH01",))]
        if not steps and response.is_reliable:
            steps, doubts = self._change_point(case, response)
            found += doubts
        found += self._unexplained(response, odd, steps)
        if steps:
            return found + shifts.correct_steps(case, response, steps, self.shift)
        return found + (shifts.correct_whole(case, self.shift) or self._standing_flags(case))

    def _change_point(self, case: Case, response: Response) -> tuple[list[Edge], list[Verdict]]:
        """A change of level without a sharp edge: a step if it is clear, else perhaps a doubt."""
        change = response.change_point(CHANGE_MARGIN_S)
        if change is None or abs(change[1]) < self.shift.doubtful_change_bpm:
            fall_bpm = -response.drift_bpm()
            drift = Verdict("REVIEW", f"heart rate drifts down {fall_bpm:.0f} bpm against effort", ("PH01",))
            return [], [drift] if fall_bpm > self.shift.max_fall_bpm else []
        fit = response.fit([change[0]])
        time_s, size_bpm = change[0], float(fit.steps_bpm[0])
        close = np.abs(fit.residual_bpm).mean() <= CLOSE_FIT_SHARE * abs(size_bpm)
        step = shifts.hidden_step(case, time_s, size_bpm)
        if abs(size_bpm) >= self.shift.clear_change_bpm and close and not shifts.follows_effort(case, step):
            return [step], []
        reason = (
            f"heart rate moves {size_bpm:+.0f} bpm against effort near {time_s:.0f} s, with no clear step"
        )
        return [], [Verdict("REVIEW", reason, ("PH01",))]

    def _unexplained(self, response: Response, edges: list[Edge], steps: list[Edge]) -> list[Verdict]:
        for edge in edges:
            if edge.abrupt and abs(edge.size_bpm) > self.max_jump_bpm and edge not in steps:
                reason = (
                    f"a jump of {edge.size_bpm:+.0f} bpm at {edge.time_s:.0f} s is neither spike nor offset"
                )
                return [Verdict("REVIEW", reason)]
        far = np.abs(response.fit([step.time_s for step in steps]).residual_bpm) > self.misfit_bpm
        if far.sum() * CELL_S > self.max_misfit_s and far.mean() > self.max_misfit_share:
            cause = "effort does not explain" if response.has_effort else "there is no effort to explain"
            return [Verdict("REVIEW", f"{cause} {far.sum() * CELL_S:.0f} s of heart rate")]
        return []

    def _standing_flags(self, case: Case) -> list[Verdict]:
        """Flags that no shift accounts for, and that a closer look does not clear."""
        doubts = {
            "heart rate barely moves": case.flagged("HR06") and case.trace.readings.std() < self.min_sd_bpm,
            "heart rate is very low for the speed, with no history to compare": (
                sum(hit.value for hit in case.flagged("HR09")) > self.max_misfit_s and not case.baseline
            ),
            "heart rate falls as effort rises": (
                case.flagged("HR10") and hr_correlation(case.trace, "effort") < self.min_correlation
            ),
        }
        return [Verdict("REVIEW", reason) for reason, stands in doubts.items() if stands]


def _glitches(case: Case) -> list[Verdict]:
    """Bursts of impossible speed that are too brief to be another activity."""
    fixes = tuple(
        Fix("interpolate", h.start_s, h.end_s + 1e-3, channel="speed") for h in case.flagged("SP01")
    )
    return [Verdict("FIX", f"bursts of impossible speed: {len(fixes)}", (), fixes)] if fixes else []
