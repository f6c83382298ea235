"""What a rule is, and the register of them."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeVar

Severity = Literal["LOW", "MEDIUM", "HIGH"]


class Found(NamedTuple):
    """Records `first` up to `stop` break a rule."""

    first: int
    stop: int
    value: float  # what was measured, in the unit of the rule's threshold
    limit: float = math.nan  # the threshold crossed, in the channel's own unit, for `cap` and `smooth`


Check = Callable[..., list[Found]]
C = TypeVar("C", bound=Check)


class Rule(NamedTuple):
    """A check, with its name and how much a hit weighs."""

    name: str
    severity: Severity
    channel: str  # the one that its repairs change; "time" for whole records
    check: Check


CATALOGUE: dict[str, Rule] = {}


def rule(rule_id: str, name: str, severity: Severity, channel: str) -> Callable[[C], C]:
    """Register `check(trace, *, thresholds...)`. Its keyword-only arguments are its config keys.

    A check that names a second argument `baseline` is also given the expected mean heart rate, or None.
    """

    def register(check: C) -> C:
        CATALOGUE[rule_id] = Rule(name, severity, channel, check)
        return check

    return register
