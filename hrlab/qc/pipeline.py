"""One workout's way through quality control: rules, repairs, review, fixes and its type."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hrlab.errors import HrlabError
from hrlab.qc.fixes import SHIFTS, Change, FixSettings, try_fixes
from hrlab.qc.history import Baseline, History, HistorySettings, Summary, summarise
from hrlab.qc.repairs import repair, split
from hrlab.qc.reviewers import Case, Decision, OfflineReviewer, Reviewer, Verdict
from hrlab.qc.rules import Hit, RuleSet
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import TypeSettings, WorkoutType, classify
from hrlab.workouts import Expectation, Records

Expected = Expectation | np.ndarray | None
STEP_RULES = ("HR04", "HR07", "OF05")  # a workout with one of these may hold an offset, so is not remembered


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
    raw: Trace
    cleaned: Trace
    hits: list[Hit]
    changes: list[Change] = field(default_factory=list)
    decision: Decision = "KEEP"
    reason: str = ""
    findings: tuple[str, ...] = ()  # the reviewer's, among PH01-PH05
    reviewed: bool = False
    workout_type: WorkoutType | None = None
    segments: list[Trace] = field(default_factory=list)  # what is passed on; several after a split
    summary: Summary | None = None  # what later workouts are compared with

    @property
    def rules(self) -> list[str]:
        return list(dict.fromkeys([*(hit.rule for hit in self.hits), *self.findings]))

    @property
    def applied(self) -> list[Change]:
        return [change for change in self.changes if change.status == "applied"]

    @property
    def offset(self) -> tuple[float, float]:
        """The sensor's error (measured minus true, in bpm) and its start, for the longest corrected shift."""
        shifts = [change for change in self.applied if change.action in SHIFTS]
        if not shifts:
            return math.nan, math.nan
        shift = max(shifts, key=lambda change: change.end_s - change.start_s)
        if shift.action == "add":
            return -shift.value, shift.start_s
        measured = self.raw.take(self.raw.between(shift.start_s, shift.end_s)).readings
        return float(measured.mean() * (1 - shift.value)), shift.start_s

    def exclude(self, reason: str) -> None:
        self.decision, self.reason, self.segments, self.workout_type = "EXCLUDE", reason, [], None


class Checker:
    """Checks workouts. Give it each athlete's in time order, as it compares them with the earlier ones."""

    def __init__(
        self,
        rules: str | dict[str, Any] = "default",
        reviewer: Reviewer | None = None,
        settings: CheckSettings | None = None,
    ) -> None:
        self.rules = RuleSet(rules)
        self.reviewer = reviewer or OfflineReviewer()
        self.settings = settings or CheckSettings()
        self.history = History(self.settings.history)

    def check(self, records: Records, expected: Expected = None) -> Result:
        """`expected` is a model's `Expectation`, or the expected heart rate at 1 Hz from the first record."""
        return self.check_many([(records, expected)])[0]

    def check_many(self, workouts: Iterable[tuple[Records, Expected]]) -> list[Result]:
        """As `check`, with as many reviews under way at once as the reviewer allows."""
        screened = [self._screen(records, self._expectation(expected)) for records, expected in workouts]
        verdicts = iter(self._review([case for _, case in screened if case]))
        for result, case in screened:
            verdict = next(verdicts) if case else None
            if case and verdict:
                self._follow(result, case, verdict)
            if result.decision != "EXCLUDE":
                self._finish(result, verdict)
        return [result for result, _ in screened]

    def _expectation(self, expected: Expected) -> Expectation | None:
        """A bare array is trusted as a model that knows the athlete would be."""
        if expected is None or isinstance(expected, Expectation):
            return expected
        hr = np.asarray(expected, float)
        if hr.ndim != 1 or not len(hr) or not np.isfinite(hr).all():
            raise HrlabError("expected heart rate must be one finite value a second; fill its gaps first")
        return Expectation(hr, np.zeros(1), channels=("given",), n_history=self.settings.history.min_workouts)

    def _baseline(self, trace: Trace, summary: Summary | None, model: Expectation | None) -> Baseline | None:
        from_model = self.history.model_baseline(trace, model) if model and len(trace) else None
        return from_model or (self.history.baseline(summary) if summary else None)

    def _screen(self, records: Records, expectation: Expectation | None) -> tuple[Result, Case | None]:
        """Run the rules and their repairs. There is a case for the reviewer if the workout is flagged."""
        raw = Trace.of(records)
        summary = summarise(raw) if len(raw) else None
        baseline = self._baseline(raw, summary, expectation)
        result = Result(raw, raw, self.rules.check(raw, baseline))
        if fatal := [f"{hit.rule} {hit.name}" for hit in result.hits if hit.action == "exclude"]:
            result.exclude(", ".join(dict.fromkeys(fatal)))
            return result, None
        result.cleaned, result.changes = repair(raw, result.hits)
        share = len(result.cleaned.readings) / max(len(result.cleaned), 1)
        if not share or share < self.settings.fixes.min_hr_share:
            result.exclude(f"only {share:.0%} of the records have a usable heart rate")
            return result, None
        if summary and not any(hit.rule in STEP_RULES for hit in result.hits):
            self.history.add(summary)
            result.summary = summary
        if self.settings.review_all or any(hit.action == "flag" for hit in result.hits):
            return result, Case(result.cleaned, result.hits, baseline, expectation)
        return result, None

    def _review(self, cases: list[Case]) -> list[Verdict]:
        if self.reviewer.concurrency == 1:
            return [self.reviewer.review(case) for case in cases]
        with ThreadPoolExecutor(self.reviewer.concurrency) as pool:
            return list(pool.map(self.reviewer.review, cases))

    def _follow(self, result: Result, case: Case, verdict: Verdict) -> None:
        result.reviewed, result.findings = True, verdict.findings
        result.decision, result.reason = verdict.decision, verdict.reason
        if verdict.decision == "FIX":
            fixes = list(verdict.fixes)
            result.cleaned, changes, objection = try_fixes(
                case.trace, fixes, case.baseline, self.settings.fixes
            )
            result.changes += changes
            if objection:
                result.decision, result.reason = (
                    "REVIEW",
                    f"fix rolled back, as {objection}: {verdict.reason}",
                )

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
        repairs = dict.fromkeys(f"{c.source} {c.action}" for c in result.applied if c.source != "reviewer")
        reasons = [result.reason, f"repaired: {', '.join(repairs)}" if repairs else ""]
        result.reason = "; ".join(filter(None, reasons)) or "no rule asks for action"
        if result.decision != "REVIEW" or self.settings.keep_review:
            result.segments = pieces

    def _too_short(self, piece: Trace) -> bool:
        return any(hit.action == "exclude" for hit in self.rules.check(piece, only="DI02"))
