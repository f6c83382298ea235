"""Decisions on spans of a recording, and what they make of a detector's findings: by time, never by order."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from math import nan

from hrlab.anomalies.findings import Finding
from hrlab.anomalies.revision import DecidedFinding
from hrlab.review.recording import Recording

# The span is faulty, and is to be replaced, left as recorded, or emptied; or it is no fault.
REPAIR, REPORT, EMPTY, REJECT = "repair", "report", "empty", "reject"
MARKED = "marked"  # the kind of a fault that only a person saw
OTHER_SENSOR = "other_sensor"  # the kind of a span in which a person preferred the other sensor's reading
OUTCOME = re.compile(
    r" ?It is (unchanged|left empty).*"
)  # how a detector's evidence ends, if it changed nothing
OUTCOMES = {
    REPAIR: "It was repaired on review.",
    REPORT: "It was confirmed on review, and is left as recorded.",
    EMPTY: "It was emptied on review.",
    REJECT: "It was rejected on review, and is left as recorded.",
}
SAME_FINDING_SHARE = 0.8  # with this much of it in a decided finding, it is that one with slightly other ends
NESTING_KINDS = ("dropout", "scale")  # other faults can lie around or within these, and are decided apart


@dataclass(frozen=True, kw_only=True)
class SpanDecision:
    """A person's decision on some seconds of one channel."""

    name: str = ""  # in the store, such as span-3
    recording: Recording
    action: str
    channel: str
    kind: str
    start_s: int
    end_s: int  # exclusive
    readings: str  # the `readings_digest` of the span
    found_start_s: int | None = None  # of the finding that it was made on; None for a marked span
    found_end_s: int | None = None
    factor: float = nan  # as in a Finding
    offset_bpm: float = nan
    # For a repair of heart rate, what the person saw in each second of the span, in bpm. None is a gap.
    hr: tuple[float | None, ...] | None = field(default=None, repr=False)
    hr_sd: tuple[float | None, ...] | None = field(default=None, repr=False)
    reason: str | None = None
    made_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def reach(self) -> list[tuple[int, int]]:
        """The spans that it settles: its own, and that of the finding whose place it takes."""
        if self.found_start_s is None or self.found_end_s is None:
            return [(self.start_s, self.end_s)]
        return [(self.start_s, self.end_s), (self.found_start_s, self.found_end_s)]


@dataclass(frozen=True)
class Reviewed:
    """A finding, with the latest decision on it."""

    finding: Finding
    decision: SpanDecision | None = None
    detected: bool = True  # whether the detector reports a fault here
    within: SpanDecision | None = None  # for a gap, the decision on the fault around it, which settles it too

    @property
    def rejected(self) -> bool:
        return self.decision is not None and self.decision.action == REJECT

    @property
    def is_open(self) -> bool:
        return self.decision is None and self.within is None and self.finding.is_fault


def action_of(finding: Finding) -> str:
    """The action that accepts `finding` as it stands."""
    return REPAIR if finding.repaired else EMPTY if finding.emptied else REPORT


def _layer(span: Finding | SpanDecision) -> tuple[str, str]:
    return span.channel, span.kind if span.kind in NESTING_KINDS else ""


def _outside(finding: Finding, spans: Iterable[tuple[int, int]]) -> list[Finding]:
    parts = [finding]
    for start_s, end_s in spans:
        before = (replace(part, end_s=min(part.end_s, start_s)) for part in parts)
        after = (replace(part, start_s=max(part.start_s, end_s)) for part in parts)
        parts = [part for part in (*before, *after) if part.duration_s > 0]
    return parts


def _evidence(said: str, action: str) -> str:
    """What the detector `said`, ending in what the person did and no longer in what the detector did."""
    for outcome in OUTCOMES.values():
        said = said.removesuffix(outcome)
    return f"{OUTCOME.sub('', said).strip()} {OUTCOMES[action]}".strip()


def _decided(decision: SpanDecision, replaced: list[Reviewed]) -> Reviewed:
    """The finding that `decision` stands for. It keeps the evidence of the longest that it replaces."""
    confidence, said = 1.0, "It was marked as a fault."
    if decision.kind == OTHER_SENSOR:
        said = "The other sensor's reading was preferred."
    elif replaced and decision.kind != MARKED:
        old = max(replaced, key=lambda each: each.finding.duration_s).finding
        confidence, said = old.confidence, old.evidence
    finding = DecidedFinding(
        decision.channel,
        decision.kind,
        decision.start_s,
        decision.end_s,
        confidence,
        _evidence(said, decision.action),
        factor=decision.factor,
        offset_bpm=decision.offset_bpm,
        repaired=decision.action == REPAIR,
        emptied=decision.action == EMPTY,
        decision=decision.name,
    )
    return Reviewed(finding, decision, any(each.detected for each in replaced))


def _settled_with_its_fault(gap: Reviewed, items: list[Reviewed]) -> Reviewed:
    """An undecided gap inside a confirmed fault shares that fault's fate."""
    own = gap.finding
    if gap.decision or own.kind != "dropout":
        return gap
    for fault, decision in ((item.finding, item.decision) for item in items if not item.rejected):
        is_around = (
            _layer(fault) == (own.channel, "") and fault.start_s <= own.start_s < own.end_s <= fault.end_s
        )
        if decision and is_around:
            if decision.action != REPORT:
                own = replace(own, repaired=fault.repaired, evidence=_evidence(own.evidence, decision.action))
            return replace(gap, finding=DecidedFinding(**vars(own), decision=decision.name), within=decision)
    return gap


def _after(decision: SpanDecision, items: list[Reviewed]) -> Iterator[Reviewed]:
    replaced = []
    for item in items:
        rest = (
            _outside(item.finding, decision.reach())
            if _layer(item.finding) == _layer(decision)
            else [item.finding]
        )
        inside = 1 - sum(part.duration_s for part in rest) / item.finding.duration_s
        if inside > 0:
            replaced.append(item)
        is_same = (
            decision.found_start_s is not None and item.decision is None and inside >= SAME_FINDING_SHARE
        )
        if not is_same:
            yield from (replace(item, finding=part) for part in rest)
    yield _decided(decision, replaced)


def review_findings(findings: Iterable[Finding], decisions: Sequence[SpanDecision]) -> list[Reviewed]:
    """`findings` after `decisions`, oldest first, in time order. Rejected ones stay in the list.

    A decision rules its own seconds, whether or not the detector still reports them. What a finding has
    beyond those seconds is left undecided.
    """
    items = [Reviewed(finding) for finding in findings if finding.duration_s > 0]
    for decision in decisions:
        items = list(_after(decision, items))
    items = [_settled_with_its_fault(item, items) for item in items] if decisions else items
    return sorted(items, key=lambda item: (item.finding.start_s, item.finding.channel))


def standing(items: Iterable[Reviewed]) -> list[Finding]:
    """The findings that were not rejected."""
    return [item.finding for item in items if not item.rejected]
