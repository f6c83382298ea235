"""What the model is told, which holds no position, name, file name or date, and what its reply amounts to."""

import json
import math
from typing import Literal, NamedTuple, Self

import numpy as np
import pydantic

from hrlab.outputs import plain
from hrlab.qc.repairs import SHIFTS, Fix, FixAction
from hrlab.qc.reviewers import Case, Decision, Verdict
from hrlab.qc.rules import scan
from hrlab.qc.workout_types import TypeName
from hrlab.training.disclosure import SPORTS

MAX_LISTED = 25
MIN_EDGE_BPM = 15.0
MAX_REASON_CHARACTERS = 400
CUT_OFF, REFUSAL, FILTERED = "cut off", "a refusal", "withheld by the server's content filter"
INSTRUCTIONS = """\
You review one workout from a wearable sensor, which automatic rules have flagged. You get a plot, with the \
rules' hits shaded, and statistics. Times are seconds from the first record.

Decide KEEP if the data is believable, FIX if a fault can be corrected, EXCLUDE if it is unusable, and \
REVIEW if you cannot tell. Give a reason of one sentence, and list any of these findings:
PH01 heart rate is shifted by a constant, throughout or from some time on
PH02 heart rate is multiplied by a factor, such as a half
PH03 the sensor's character changes partway
PH04 the data is of another sport than the stated one
PH05 several activities are merged

People differ widely, so a low heart rate alone is no fault. Correct heart rate only on evidence: a step \
that effort does not explain, or a large difference from usual_mean_hr_bpm, which is theirs at this effort.

FIX needs fixes, and the other decisions have none. A fix covers start_s up to end_s (null for the end). Use \
the times in hr_steps where they apply. Actions:
add: add value bpm to heart rate, so 60 corrects a sensor that reads 60 too low
multiply: multiply heart rate by value
interpolate: discard a channel's values, and bridge the hole if it is short (value null)
trim: remove the records (value null)

Give the type of the workout after any fix, with a confidence from 0 to 1. Take the first that fits, else \
the nearest:
INTENSIVE: maximum over 180 bpm, mean over 170, standard deviation under 10
INTERVALS: repeated work and rest, with swings over 25 bpm
STEADY: mean 145 to 170, standard deviation under 15
RECOVERY: mean under 150, maximum under 165

Answer with one JSON object with the keys reason, decision, findings, fixes (each with action, channel, \
start_s, end_s, value), workout_type and type_confidence."""


def statistics(case: Case) -> str:
    """The figures of a workout that the language model is shown."""
    trace, sport = case.trace, case.trace.records.sport
    hr = trace.readings
    steps = [{"time_s": e.time_s, "size_bpm": e.size_bpm} for e in scan.find_edges(trace, MIN_EDGE_BPM)]
    hits = sorted(case.hits, key=lambda hit: hit.action != "flag")
    facts = {
        "sport": sport if sport in SPORTS else "other",
        "elapsed_s": trace.elapsed_s,
        "sampled_every_s": trace.usual_step_s,
        "hr_bpm": {"mean": trace.mean(trace.hr), "sd": hr.std(), "min": hr.min(), "max": hr.max()},
        "mean_speed_kmh": trace.mean(trace.speed_kmh),
        "mean_power_w": trace.mean(trace.records.channel("power")),
        "hr_speed_correlation": scan.hr_correlation(trace, "speed"),
        "usual_mean_hr_bpm": case.baseline.hr_bpm if case.baseline else np.nan,
        "hr_steps": steps[:MAX_LISTED],
        "rule_hits": [hit.row() for hit in hits[:MAX_LISTED]],
    }
    return json.dumps(json.loads(json.dumps(plain(facts)), parse_float=lambda text: round(float(text), 2)))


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
    if problem := completion.problem:
        advice = "; raise reviewer.max_output_tokens or lower reviewer.effort" if problem == CUT_OFF else ""
        return Verdict("REVIEW", f"the model's reply was {problem}{advice}")
    try:
        reply = Reply.model_validate_json(completion.text.strip().strip("`").removeprefix("json"))
    except pydantic.ValidationError as error:
        return Verdict("REVIEW", f"the model's reply was invalid: {error.errors()[0]['msg']}")
    reason = " ".join(reply.reason.split())[:MAX_REASON_CHARACTERS]
    fixes, workout_type = tuple(fix.fix() for fix in reply.fixes), (reply.workout_type, reply.type_confidence)
    return Verdict(reply.decision, reason, tuple(reply.findings), fixes, workout_type)
