"""Decisions on spans of a recording, and what they make of a detector's findings: by time, never by order."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

from hrlab.anomalies.findings import OTHER_SENSOR, Finding
from hrlab.anomalies.revision import DecidedFinding, is_decided
from hrlab.review.recording import StoredDecision

# The span is faulty, and is to be replaced, left as recorded, or emptied; or it is no fault.
REPAIR, REPORT, EMPTY, REJECT = "repair", "report", "empty", "reject"
MARKED = "marked"  # the kind of a fault that only a person saw
OUTCOME = re.compile(r" ?It is (unchanged|left empty).*")  # how evidence ends if nothing was changed
OUTCOMES = {
    REPAIR: "It was repaired on review.",
    REPORT: "It was confirmed on review, and is left as recorded.",
    EMPTY: "It was emptied on review.",
    REJECT: "It was rejected on review, and is left as recorded.",
}
SAME_FINDING_SHARE = 0.8  # with this much of it in a decided finding, it is that one with slightly other ends
COPIED = ("channel", "kind", "start_s", "end_s", "factor", "offset_bpm")  # from a finding to its decision
NESTING_KINDS = ("dropout", "spike", "scale")  # other faults can lie around or within these


@dataclass(frozen=True, kw_only=True)
class SpanDecision(StoredDecision):
    """A person's decision on some seconds of one channel."""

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

    @property
    def found(self) -> list[tuple[int, int]]:
        """The span of the finding that it was made on, if there was one."""
        if self.found_start_s is None or self.found_end_s is None:
            return []
        return [(self.found_start_s, self.found_end_s)]

    @property
    def is_move(self) -> bool:
        """Whether it gave its finding other ends, which says nothing about whether that is a fault."""
        return self.found not in ([], [(self.start_s, self.end_s)])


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
    def state(self) -> str:
        """The action that it stands at."""
        return REJECT if self.rejected else action_of(self.finding)

    @property
    def is_open(self) -> bool:
        return self.finding.is_fault and not is_decided(self.finding)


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


def _shared_s(finding: Finding, start_s: int, end_s: int) -> int:
    return max(min(finding.end_s, end_s) - max(finding.start_s, start_s), 0)


def _evidence(said: str, action: str) -> str:
    """What the detector `said`, ending in what the person did and no longer in what the detector did."""
    for outcome in OUTCOMES.values():
        said = said.removesuffix(outcome)
    return f"{OUTCOME.sub('', said).strip()} {OUTCOMES[action]}".strip()


def _decided(decision: SpanDecision, replaced: list[Reviewed]) -> Reviewed:
    """The finding that `decision` stands for. It keeps the evidence of the first that it replaces."""
    fields: dict[str, Any] = {name: getattr(decision, name) for name in COPIED} | {"confidence": 1.0}
    fields |= {"repaired": decision.action == REPAIR, "emptied": decision.action == EMPTY}
    said, is_detected = "It was marked as a fault.", any(each.detected for each in replaced)
    if decision.kind == OTHER_SENSOR:
        said = "The other sensor's reading was preferred."
    elif replaced and decision.kind != MARKED:
        fields["confidence"], said = replaced[0].finding.confidence, replaced[0].finding.evidence
    if decision.is_move and not (replaced and is_decided(replaced[0].finding)):
        return Reviewed(Finding(**fields, evidence=said), decision, is_detected)
    finding = DecidedFinding(**fields, evidence=_evidence(said, decision.action), decision=decision.name)
    return Reviewed(finding, decision, is_detected)


def _made_on(decision: SpanDecision, items: list[Reviewed]) -> Reviewed | None:
    """The finding that `decision` was made on, or one with nearly its ends."""

    def likeness(item: Reviewed) -> tuple[float, bool]:
        own = item.finding
        shares = (_shared_s(own, a, b) / max(own.duration_s, b - a) for a, b in decision.found)
        return max(shares, default=0) * (own.channel == decision.channel), own.kind == decision.kind

    best = max(items, key=likeness, default=None)
    return best if best and likeness(best)[0] >= SAME_FINDING_SHARE else None


def _after(decision: SpanDecision, items: list[Reviewed]) -> Iterator[Reviewed]:
    """Findings that overlap are separate faults, so a decision on one leaves the others as they are."""
    own = _made_on(decision, items)
    replaced = [own] if own else []
    for item in (item for item in items if item is not own):
        finding = item.finding
        is_nested = own and _shared_s(own.finding, finding.start_s, finding.end_s)
        if is_nested or _layer(finding) != _layer(decision):
            yield item
            continue
        rest = _outside(finding, [(decision.start_s, decision.end_s), *decision.found])
        inside = 1 - sum(part.duration_s for part in rest) / finding.duration_s
        replaced += [item] if inside else []
        if not (decision.found and item.decision is None and inside >= SAME_FINDING_SHARE):
            yield from (replace(item, finding=part) for part in rest)
    yield _decided(decision, replaced)


def _rewrites(outer: Reviewed, inner: Finding) -> bool:
    """Whether a person's decision on `outer` replaces or empties every second of `inner`."""
    own = outer.finding
    return (
        bool(outer.decision and (own.repaired or own.emptied))
        and _layer(own) == (inner.channel, "")
        and (inner.duration_s < own.duration_s or _layer(inner) != _layer(own))
        and _shared_s(own, inner.start_s, inner.end_s) == inner.duration_s
    )


def review_findings(findings: Iterable[Finding], decisions: Sequence[SpanDecision]) -> list[Reviewed]:
    """`findings` after `decisions`, oldest first, in time order. Rejected ones stay in the list.

    A decision rules its own seconds, whether or not the detector still reports them. What a finding has
    beyond those seconds is left undecided. A spike or a gap is part of a fault around it for as long as a
    decision repairs or empties that fault.
    """
    items = [Reviewed(finding) for finding in findings if finding.duration_s > 0]
    for decision in decisions:
        items = list(_after(decision, items))
    decided = [item for item in items if item.decision]
    items = [item for item in items if not any(_rewrites(outer, item.finding) for outer in decided)]
    return sorted(items, key=lambda item: (item.finding.start_s, item.finding.channel))


def standing(items: Iterable[Reviewed]) -> list[Finding]:
    """The findings that were not rejected."""
    return [item.finding for item in items if not item.rejected]
