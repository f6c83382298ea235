"""What every reviewer is given, and what it answers."""

from dataclasses import dataclass
from typing import Literal

from hrlab.anomalies import Cleaned, Finding
from hrlab.qc.baseline import Baseline
from hrlab.qc.fixes import Fix
from hrlab.qc.rules import Hit
from hrlab.qc.trace import Trace
from hrlab.qc.workout_types import TypeName
from hrlab.workouts import Expectation

Decision = Literal["KEEP", "FIX", "EXCLUDE", "REVIEW"]
OFFSET_KINDS, SCALE_KINDS = ("offset", "low", "high"), ("half", "double")  # of the fault engine's findings
FINDINGS = {
    "PH01": "OFFSET_ERROR",
    "PH02": "SCALE_ERROR",
    "PH03": "SENSOR_SWAP",
    "PH04": "WRONG_SPORT",
    "PH05": "MIXED_WORKOUT",
}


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
        return (
            [finding for finding in self.faults.findings if finding.kind != "dropout"] if self.faults else []
        )

    def flagged(self, *rules: str) -> list[Hit]:
        return [hit for hit in self.hits if hit.rule in rules and hit.action == "flag"]


@dataclass(frozen=True)
class Verdict:
    """A reviewer's answer on one workout."""

    decision: Decision
    reason: str
    findings: tuple[str, ...] = ()  # keys of FINDINGS
    fixes: tuple[Fix, ...] = ()
    workout_type: tuple[TypeName, float] | None = (
        None  # with its confidence; None leaves it to the type rules
    )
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
