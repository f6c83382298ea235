"""The schema of the model's reply, and the verdict that a reply amounts to."""

import math
from typing import Literal, NamedTuple, Self

import pydantic

from hrlab.qc.fixes import SHIFTS, Fix, FixAction
from hrlab.qc.reviewers import Decision, Verdict
from hrlab.qc.workout_types import TypeName

MAX_REASON_CHARACTERS = 400
CUT_OFF, REFUSAL, FILTERED = "cut off", "a refusal", "withheld by the server's content filter"


class Completion(NamedTuple):
    """A server's answer, in the same terms for every provider."""

    text: str
    problem: str | None  # why the text is not a whole answer
    input_tokens: int | None
    output_tokens: int | None

    @property
    def is_final(self) -> bool:
        """Whether asking again would give the same, so that the answer is worth keeping."""
        return self.problem in (None, REFUSAL, FILTERED)


# Bounds are checked by validators, as providers' structured outputs take only part of JSON Schema.
class ReplyFix(pydantic.BaseModel, extra="forbid", allow_inf_nan=False):
    action: FixAction
    channel: Literal["hr", "speed", "altitude"]
    start_s: float
    end_s: float | None
    value: float | None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_s < 0 or (self.end_s is not None and self.end_s <= self.start_s):
            raise ValueError("a fix must end after it starts")
        if self.action in SHIFTS and (not self.value or self.channel != "hr"):
            raise ValueError("add and multiply need a value, and apply to hr")
        return self

    def fix(self) -> Fix:
        return Fix(self.action, self.start_s, self.end_s or math.inf, self.value or math.nan, self.channel)


class Reply(pydantic.BaseModel, extra="forbid", allow_inf_nan=False):
    reason: str
    decision: Decision
    findings: list[Literal["PH01", "PH02", "PH03", "PH04", "PH05"]]
    fixes: list[ReplyFix]
    workout_type: TypeName
    type_confidence: float

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if (self.decision == "FIX") != bool(self.fixes):
            raise ValueError("FIX needs fixes, and no other decision has any")
        if not 0 <= self.type_confidence <= 1:
            raise ValueError("type_confidence must be from 0 to 1")
        return self


SCHEMA = Reply.model_json_schema()


def to_verdict(completion: Completion) -> Verdict:
    """REVIEW unless the answer is whole and valid. A code fence, which local models add, is forgiven."""
    if completion.problem:
        advice = "; raise reviewer.max_output_tokens or lower reviewer.effort" * (
            completion.problem == CUT_OFF
        )
        return Verdict("REVIEW", f"the model's reply was {completion.problem}{advice}")
    try:
        reply = Reply.model_validate_json(completion.text.strip().strip("`").removeprefix("json"))
    except pydantic.ValidationError as error:
        return Verdict("REVIEW", f"the model's reply was invalid: {error.errors()[0]['msg']}")
    reason = " ".join(reply.reason.split())[:MAX_REASON_CHARACTERS]
    fixes = tuple(fix.fix() for fix in reply.fixes)
    return Verdict(
        reply.decision, reason, tuple(reply.findings), fixes, (reply.workout_type, reply.type_confidence)
    )
