"""Gives a workout its verdict, from the rules, the faults that were found in it, and a reviewer."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from typing import Any

from hrlab.anomalies import Cleaned, Finding
from hrlab.anomalies.signals import average
from hrlab.outputs.resume import stamp
from hrlab.qc.plot import Sketch, sketch
from hrlab.qc.repairs import SHIFTS, Edit, FixSettings, repair, split, take_repairs, try_fixes
from hrlab.qc.reviewers import OFFSET_KINDS, Case, Decision, OfflineReviewer, Reviewer, Verdict
from hrlab.qc.rules import Hit, RuleSet
from hrlab.qc.trace import HistorySettings, Trace, baseline_of
from hrlab.qc.workout_types import TypeSettings, WorkoutType, classify
from hrlab.workouts import Records

Decided = Mapping[str, tuple[str, str] | None]
# The rules that hint at a sensor fault. Those of drops, rises and levels are also hit by most interval sessions.
FAULT_RULES = ("HR01", "HR02", "HR03", "HR04", "HR05", "OF05", "PW01")


@dataclass
class CheckSettings:
    """The settings that the command and the transform share."""

    types: TypeSettings = field(default_factory=TypeSettings)
    fixes: FixSettings = field(default_factory=FixSettings)
    history: HistorySettings = field(default_factory=HistorySettings)
    review_all: bool = False  # review workouts that no rule flagged, too
    keep_review: bool = False  # pass on the workouts left as REVIEW with the clean ones


@dataclass
class Result:
    """What quality control made of one workout: its `decision` and `reason`, its `hits`, and its `changes`."""

    raw: Trace
    cleaned: Trace
    hits: list[Hit]
    changes: list[Edit] = field(default_factory=list)
    decision: Decision = "KEEP"
    reason: str = ""
    findings: tuple[str, ...] = ()  # the reviewer's, among PH01-PH05
    reviewed: bool = False
    workout_type: WorkoutType | None = None
    segments: list[Trace] = field(default_factory=list)  # what is passed on; several after a split
    faults: list[Finding] | None = None  # the fault engine's findings; None if it did not examine the workout
    decisions: str = ""  # the names of people's decisions on the workout, joined by spaces
    undecided: tuple[str, str] = ("", "")  # if there are any, the decision and the reason without them
    _taken: set[Finding] = field(default_factory=set, repr=False)

    @property
    def rules(self) -> list[str]:
        return list(dict.fromkeys([*(hit.rule for hit in self.hits), *self.findings]))

    @property
    def applied(self) -> list[Edit]:
        return [change for change in self.changes if change.status == "applied"]

    @property
    def offset(self) -> tuple[float, float]:
        """The sensor's error (measured minus true, in bpm) and its start, for the longest corrected shift."""
        of_hr = [change for change in self.applied if change.channel == "hr"]
        shifts = [change for change in of_hr if change.action in SHIFTS or change.fault in OFFSET_KINDS]
        if not shifts:
            return math.nan, math.nan
        shift = max(shifts, key=lambda change: change.end_s - change.start_s)
        if shift.action == "add":
            return -shift.value, shift.start_s
        before, after = (t.hr[t.between(shift.start_s, shift.end_s + 1e-3)] for t in (self.raw, self.cleaned))
        return average(before) - average(after), shift.start_s

    def sketch(self) -> Sketch:
        """The picture of the workout, for `hrlab.qc.plot.sketch_charts`."""
        return sketch(self.raw, self.hits, self.cleaned if self.applied else None, self.faults or ())

    def exclude(self, reason: str) -> None:
        self.decision, self.reason, self.segments, self.workout_type = "EXCLUDE", reason, [], None

    def is_excluded_by_rule(self) -> bool:
        """Exclude the workout if a hit asks for it."""
        if fatal := [f"{hit.rule} {hit.name}" for hit in self.hits if hit.action == "exclude"]:
            self.exclude(", ".join(dict.fromkeys(fatal)))
        return bool(fatal)

    def take(self, faults: Cleaned, sources: Mapping[Finding, str]) -> None:
        """Apply the engine's repair of each finding of `sources` that has not had it."""
        new = {finding: source for finding, source in sources.items() if finding not in self._taken}
        self.cleaned, changes = take_repairs(self.cleaned, faults, new)
        self.changes += changes
        self._taken |= new.keys()


def _recorded(result: Result) -> Trace:
    """The workout without the heart rates that a rule wants repaired. What the engine fills in is no recording."""
    trace, asking = result.cleaned, [h for h in result.hits if (h.action, h.channel) == ("repair", "hr")]
    if not asking:
        return trace
    hr = trace.editable("hr")
    for hit in asking:
        hr[trace.between(hit.start_s, hit.end_s + 1e-3)] = 0
    return trace.with_channel("hr", hr)


def _overrule(result: Result, faults: Cleaned | None, decision: str, reason: str) -> None:
    """A workout that a person keeps gets the engine's repairs, however far it had come."""
    result.undecided = result.decision, result.reason
    if decision == "EXCLUDE":
        result.exclude(reason)
        return
    result.decision, result.reason = "KEEP", reason
    if faults:
        result.faults = faults.findings
        result.take(faults, dict.fromkeys(faults.findings, "engine"))


def _asked_for(findings: list[Finding], hits: list[Hit]) -> dict[Finding, str]:
    """The findings that are repaired without a review, each with the rule that asks for it."""
    asking, sources = [hit for hit in hits if hit.action == "repair"], {}
    for finding in findings:
        own = (hit for hit in asking if hit.channel == finding.channel)
        rules = (hit.rule for hit in own if hit.start_s < finding.end_s and hit.end_s >= finding.start_s)
        if source := next(rules, "engine" if finding.kind == "dropout" else None):
            sources[finding] = source
    return sources


class Judge:
    """Applies the rules, takes the fault engine's repairs, and asks the reviewer about what is flagged."""

    def __init__(
        self,
        rules: str | dict[str, Any] = "default",
        reviewer: Reviewer | None = None,
        settings: CheckSettings | None = None,
    ) -> None:
        self.rules = RuleSet(rules)
        self.reviewer = reviewer or OfflineReviewer()
        self.settings = settings or CheckSettings()

    @property
    def stamp(self) -> str:
        """Changes when the rules, the reviewer or the settings do."""
        settings = [getattr(self.settings, own.name) for own in fields(CheckSettings)]
        return stamp(self.rules.entries, self.reviewer, settings)

    def judge(
        self, workouts: Sequence[tuple[Records, Cleaned | None]], decided: Decided | None = None
    ) -> list[Result]:
        """The result of each workout, with as many reviews under way at once as the reviewer allows.

        A workout comes with its faults, if the engine examined it. `decided` has people's verdicts by workout id,
        which have the last word.
        """
        pending = [self._apply_rules(records, faults) for records, faults in workouts]
        verdicts = iter(self._review([case for _, case in pending if case]))
        for (result, case), (records, faults) in zip(pending, workouts, strict=True):
            verdict = next(verdicts) if case else None
            if case and verdict:
                self._follow(result, case, verdict)
            if own := (decided or {}).get(records.workout_id):
                _overrule(result, faults, *own)
            if result.decision != "EXCLUDE":
                self._finish(result, verdict)
        return [result for result, _ in pending]

    def is_suspect(self, records: Records) -> bool:
        """Whether a rule hints at a fault, and none excludes the workout anyway. It is far quicker than the engine."""
        trace = Trace.of(records)
        is_hinted = any(hit.action != "note" for hit in self.rules.check(trace, only=FAULT_RULES))
        return is_hinted and not self._before_the_engine(trace).is_excluded_by_rule()

    def _before_the_engine(self, raw: Trace) -> Result:
        return Result(raw, raw, self.rules.check(raw, only=self.rules.entries.keys() - self.rules.comparing))

    def _apply_rules(self, records: Records, faults: Cleaned | None) -> tuple[Result, Case | None]:
        """There is a case for the reviewer if a rule flags the workout or the engine finds a fault."""
        raw, rules = Trace.of(records), self.rules
        result = self._before_the_engine(raw)
        if result.is_excluded_by_rule():
            return result, None
        baseline = baseline_of(raw, faults.expectation, self.settings.history) if faults else None
        result.hits += rules.check(raw, baseline, rules.comparing)
        result.faults = faults.findings if faults else None
        if result.is_excluded_by_rule():
            return result, None
        result.cleaned, result.changes = repair(raw, result.hits)
        if self._lacks_heart_rate(result, _recorded(result)):
            return result, None
        if faults:
            result.take(faults, _asked_for(faults.findings, result.hits))
        hits = result.hits + self._unrepaired(result)
        case = Case(result.cleaned, hits, baseline, faults.expectation if faults else None, faults)
        is_due = self.settings.review_all or case.findings or any(hit.action == "flag" for hit in hits)
        return result, case if is_due else None

    def _unrepaired(self, result: Result) -> list[Hit]:
        """As flags, the readings that still break a rule whose action is `repair`."""
        asking = {hit.rule for hit in result.hits if hit.action == "repair"}
        if not (asking and len(result.cleaned)):
            return []
        left = self.rules.check(result.cleaned.with_channel("hr", result.cleaned.hr), only=asking)
        return [hit._replace(handling=hit.handling.model_copy(update={"action": "flag"})) for hit in left]

    def _lacks_heart_rate(self, result: Result, trace: Trace) -> bool:
        share = trace.hr_share
        if not share or share < self.settings.fixes.min_hr_share:
            result.exclude(f"only {share:.0%} of the recorded time has a usable heart rate")
        return result.decision == "EXCLUDE"

    def _review(self, cases: list[Case]) -> list[Verdict]:
        if self.reviewer.concurrency == 1:
            return [self.reviewer.review(case) for case in cases]
        with ThreadPoolExecutor(self.reviewer.concurrency) as pool:
            return list(pool.map(self.reviewer.review, cases))

    def _follow(self, result: Result, case: Case, verdict: Verdict) -> None:
        result.reviewed, result.findings = True, verdict.findings
        result.decision, result.reason = verdict.decision, verdict.reason
        if case.faults and verdict.decision != "EXCLUDE":
            result.take(case.faults, dict.fromkeys(verdict.repairs, "reviewer"))
            if self._lacks_heart_rate(result, result.cleaned):
                return
        if verdict.decision == "FIX" and verdict.fixes:
            result.cleaned, changes, objection = try_fixes(
                result.cleaned, verdict.fixes, case.baseline, self.settings.fixes
            )
            result.changes += changes
            if objection:
                result.decision = "REVIEW"
                result.reason = f"fix rolled back, as {objection}: {verdict.reason}"

    def _finish(self, result: Result, verdict: Verdict | None) -> None:
        pieces, changes = split(result.cleaned, result.hits)
        result.changes += changes
        if len(pieces[0]) < len(result.raw):
            pieces = [piece for piece in pieces if not self._too_short(piece)]
        if not pieces:
            result.exclude("nothing long enough is left after splitting and trimming")
            return
        result.workout_type = classify(result.cleaned, self.settings.types)
        if result.workout_type and verdict and verdict.workout_type and result.decision != "REVIEW":
            name, confidence = verdict.workout_type
            result.workout_type = result.workout_type._replace(name=name, confidence=confidence)
        if result.decision == "KEEP" and result.applied:
            result.decision = "FIX"
        own = (change for change in result.applied if change.source != "reviewer")
        repairs = dict.fromkeys(f"{c.fault if c.source == 'engine' else c.source} {c.action}" for c in own)
        reasons = [result.reason, f"repaired: {', '.join(repairs)}" if repairs else ""]
        result.reason = "; ".join(filter(None, reasons)) or "no rule asks for action"
        if result.decision != "REVIEW" or self.settings.keep_review:
            result.segments = pieces

    def _too_short(self, piece: Trace) -> bool:
        return any(hit.action == "exclude" for hit in self.rules.check(piece, only=["DI02"]))
