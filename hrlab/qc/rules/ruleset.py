"""A preset of rules: checked once, then run on each workout."""

import inspect
from collections.abc import Collection, Mapping
from importlib import resources
from typing import Any, Literal, NamedTuple

import pydantic
from omegaconf import OmegaConf

from hrlab.config.components import explain
from hrlab.errors import HrlabError
from hrlab.qc.baseline import Baseline
from hrlab.qc.rules.catalogue import CATALOGUE, Found, Severity
from hrlab.qc.trace import Trace

Action = Literal[
    "skip", "note", "flag", "exclude", "repair", "cap", "interpolate", "smooth", "drop_duplicates", "split", "trim"
]  # fmt: skip
CAPPED = (
    "HR02",
    "HR03",
    "SP01",
    "SP02",
    "AL02",
    "PW01",
)  # the rules whose threshold is a bound on the channel
GAPS = ("TS01", "TS02")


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
        place = {"start_s": self.start_s, "end_s": self.end_s, "value": self.value}
        return {
            "rule": self.rule,
            "name": self.name,
            "severity": self.severity,
            "action": self.action,
        } | place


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

    def applies(self, sport: str) -> bool:
        sports = self.handling.sports
        return self.handling.action != "skip" and (sports is None or sport in sports)

    def hits(self, trace: Trace, baseline: Baseline | None) -> list[Hit]:
        arguments = (trace, baseline) if self.wants_baseline else (trace,)
        return [self._hit(trace, found) for found in self.rule.check(*arguments, **self.thresholds)]

    def _hit(self, trace: Trace, found: Found) -> Hit:
        ends = [min(found.first, len(trace) - 1), found.stop - 1]
        start_s, end_s = sorted(trace.time_s[ends].tolist()) if len(trace) else (0.0, 0.0)
        about = self.rule_id, self.rule.name, self.rule.channel, self.handling.severity or self.rule.severity
        return Hit(*about, start_s, end_s, float(found.value), found, self.handling)


def load_preset(name: str) -> dict[str, Any]:
    """The entries of conf/rules/NAME.yaml, to change and pass on as `rules`."""
    presets = {
        path.name.removesuffix(".yaml"): path for path in (resources.files("hrlab.conf") / "rules").iterdir()
    }
    if name not in presets:
        raise HrlabError(f"unknown rule preset {name!r}; choose from {', '.join(sorted(presets))}")
    entries: Any = OmegaConf.to_container(OmegaConf.create(presets[name].read_text(encoding="utf-8")))
    return entries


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
            self._rules[rule_id] = {
                sport: _Configured(rule_id, common | own) for sport, own in variants.items()
            }
        self.comparing = {rule_id for rule_id, own in self._rules.items() if own[None].wants_baseline}

    def check(
        self, trace: Trace, baseline: Baseline | None = None, only: Collection[str] | None = None
    ) -> list[Hit]:
        """The hits of every rule, in the preset's order, or of the rules in `only`."""
        only = only if len(trace) else ["DI06"]
        sport, hits = trace.records.sport, []
        for rule_id, variants in self._rules.items():
            configured = variants.get(sport) or variants[None]
            if (only is None or rule_id in only) and configured.applies(sport):
                hits += configured.hits(trace, baseline)
        return hits
