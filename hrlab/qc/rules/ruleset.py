"""What a rule is, the register of rules, and a preset of them, which is checked once and run on each workout."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from importlib import resources
from typing import Any, Literal, NamedTuple, TypeVar

import pydantic
import yaml

from hrlab.config.components import explain
from hrlab.errors import HrlabError
from hrlab.qc.trace import Baseline, Trace

Severity = Literal["LOW", "MEDIUM", "HIGH"]
Action = Literal[
    "skip", "note", "flag", "exclude", "repair", "cap", "interpolate", "smooth", "drop_duplicates", "split", "trim"
]  # fmt: skip
CAPPED = ("HR02", "HR03", "SP01", "SP02", "AL02", "PW01")  # their threshold is a bound on the channel
GAPS = ("TS01", "TS02")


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
    check: Check  # its docstring tells a report's reader what a hit means
    title: str


CATALOGUE: dict[str, Rule] = {}


def rule(rule_id: str, name: str, severity: Severity, channel: str, title: str = "") -> Callable[[C], C]:
    """Register `check(trace, *, thresholds...)`. Its keyword-only arguments are its config keys.

    A check that names a second argument `baseline` is also given the expected mean heart rate, or None.
    The report shows its docstring, under the `title` or else the `name`.
    """

    def register(check: C) -> C:
        CATALOGUE[rule_id] = Rule(
            name, severity, channel, check, title or name.replace("_", " ").capitalize()
        )
        return check

    return register


class Handling(pydantic.BaseModel, extra="forbid"):
    """The keys that every rule has beside its thresholds."""

    action: Action
    severity: Severity | None = None  # None: the catalogue's
    sports: list[str] | None = None  # None: all
    fill_s: pydantic.NonNegativeFloat = 30.0  # `interpolate` leaves a longer hole missing
    smooth_s: pydantic.PositiveFloat = 50.0  # the window of `smooth`'s running median


class Hit(NamedTuple):
    """One place where a rule is broken. The times are those of the first and last record involved."""

    rule: str
    name: str
    channel: str
    severity: Severity
    start_s: float
    end_s: float
    value: float
    found: Found
    handling: Handling

    @property
    def action(self) -> Action:
        return self.handling.action

    def row(self) -> dict[str, Any]:
        names = ("rule", "name", "severity", "action", "start_s", "end_s", "value")
        return {name: getattr(self, name) for name in names}


class _Configured:
    """One rule with its thresholds for one sport."""

    def __init__(self, rule_id: str, entry: Mapping[str, Any]) -> None:
        self.rule_id, self.rule = rule_id, CATALOGUE[rule_id]
        parameters = inspect.signature(self.rule.check, eval_str=True).parameters
        keys: dict[str, Any] = {
            name: (p.annotation, ... if p.default is p.empty else p.default)
            for name, p in parameters.items()
            if p.kind is p.KEYWORD_ONLY
        }
        try:
            checked = pydantic.create_model(f"rule {rule_id}", __base__=Handling, **keys)(**entry)
        except pydantic.ValidationError as error:
            raise HrlabError(explain(error)) from error
        self.handling = Handling(**checked.model_dump(exclude=set(keys)))
        self.thresholds = checked.model_dump(include=set(keys))
        self.wants_baseline = "baseline" in parameters
        if not self._suits(self.handling.action):
            raise HrlabError(f"rule {rule_id} cannot {self.handling.action}; use note, flag or exclude")

    def _suits(self, action: Action) -> bool:
        on_channel, gap = self.rule.channel != "time", self.rule_id in GAPS
        limited = {"cap": self.rule_id in CAPPED, "smooth": on_channel, "interpolate": on_channel or gap}
        limited |= {"split": gap, "drop_duplicates": not on_channel}
        return (limited | {"repair": self.rule.channel in ("hr", "power")}).get(action, True)

    def hits(self, trace: Trace, baseline: Baseline | None) -> list[Hit]:
        sports = self.handling.sports
        if self.handling.action == "skip" or not (sports is None or trace.records.sport in sports):
            return []
        arguments = (trace, baseline) if self.wants_baseline else (trace,)
        return [self._hit(trace, found) for found in self.rule.check(*arguments, **self.thresholds)]

    def _hit(self, trace: Trace, found: Found) -> Hit:
        ends = [min(found.first, len(trace) - 1), found.stop - 1]
        start_s, end_s = sorted(trace.time_s[ends].tolist()) if len(trace) else (0.0, 0.0)
        about = self.rule_id, self.rule.name, self.rule.channel, self.handling.severity or self.rule.severity
        return Hit(*about, start_s, end_s, float(found.value), found, self.handling)


def load_preset(name: str) -> dict[str, Any]:
    """The entries of conf/rules/NAME.yaml, to change and pass on as `rules`."""
    folder = resources.files("hrlab.conf") / "rules"
    presets = {path.name.removesuffix(".yaml"): path for path in folder.iterdir()}
    if name not in presets:
        raise HrlabError(f"unknown rule preset {name!r}; choose from {', '.join(sorted(presets))}")
    return yaml.safe_load(presets[name].read_bytes())


class RuleSet:
    """`rules` is a preset's name, or a mapping of rule id to its entry."""

    def __init__(self, rules: str | Mapping[str, Any] = "default") -> None:
        self._rules: dict[str, dict[str | None, _Configured]] = {}
        self.entries = load_preset(rules) if isinstance(rules, str) else rules
        for rule_id, entry in self.entries.items():
            if rule_id not in CATALOGUE:
                raise HrlabError(f"unknown rule {rule_id!r}; choose from {', '.join(CATALOGUE)}")
            if not isinstance(entry, Mapping):
                raise HrlabError(f"rule {rule_id} needs keys; to turn it off, set its action to skip")
            common = {key: value for key, value in entry.items() if key != "by_sport"}
            variants = {None: {}, **entry.get("by_sport", {})}
            self._rules[rule_id] = {key: _Configured(rule_id, common | own) for key, own in variants.items()}
        self.comparing = {rule_id for rule_id, own in self._rules.items() if own[None].wants_baseline}

    def check(
        self, trace: Trace, baseline: Baseline | None = None, only: Collection[str] | None = None
    ) -> list[Hit]:
        """The hits of every rule, in the preset's order, or of the rules in `only`."""
        only = only if len(trace) else ["DI06"]
        chosen = (variants for rule_id, variants in self._rules.items() if only is None or rule_id in only)
        configured = (variants.get(trace.records.sport) or variants[None] for variants in chosen)
        return [hit for each in configured for hit in each.hits(trace, baseline)]
