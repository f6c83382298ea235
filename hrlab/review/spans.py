"""Decisions on spans of a recording, and what they make of a detector's findings: by time, never by order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from math import nan

from hrlab.anomalies.findings import Finding
from hrlab.review.recording import Recording

# The span is faulty, and is to be replaced, left as recorded, or emptied; or it is no fault.
REPAIR, REPORT, EMPTY, REJECT = "repair", "report", "empty", "reject"
MARKED = "marked"  # the kind of a fault that only a person saw
SAME_FINDING_SHARE = 0.8  # with this much of it in a decided finding, it is that one with slightly other ends
NESTING_KINDS = ("dropout", "scale")  # other faults can lie around or within these, and are decided apart


@dataclass(frozen=True, kw_only=True)
class SpanDecision:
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

    @property
    def rejected(self) -> bool:
        return self.decision is not None and self.decision.action == REJECT

    @property
    def is_open(self) -> bool:
        return self.decision is None and self.finding.is_fault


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


def _decided(decision: SpanDecision, replaced: list[Reviewed]) -> Reviewed:
    """The finding that `decision` stands for. It keeps the evidence of the longest that it replaces."""
    finding = Finding(decision.channel, decision.kind, decision.start_s, decision.end_s)
    if replaced and decision.kind != MARKED:
        old = max(replaced, key=lambda each: each.finding.duration_s).finding
        finding = replace(finding, confidence=old.confidence, evidence=old.evidence)
    finding = replace(
        finding,
        evidence=finding.evidence or "Marked as a fault on review.",
        factor=decision.factor,
        offset_bpm=decision.offset_bpm,
        repaired=decision.action == REPAIR,
        emptied=decision.action == EMPTY,
    )
    return Reviewed(finding, decision, any(each.detected for each in replaced))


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


def review_findings(findings: Iterable[Finding], decisions: Iterable[SpanDecision]) -> list[Reviewed]:
    """`findings` after `decisions`, oldest first, in time order. Rejected ones stay in the list.

    A decision rules its own seconds, whether or not the detector still reports them. What a finding has
    beyond those seconds is left undecided.
    """
    items = [Reviewed(finding) for finding in findings if finding.duration_s > 0]
    for decision in decisions:
        items = list(_after(decision, items))
    return sorted(items, key=lambda item: (item.finding.start_s, item.finding.channel))


def standing(items: Iterable[Reviewed]) -> list[Finding]:
    return [item.finding for item in items if not item.rejected]
