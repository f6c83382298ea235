"""The catalogue of rules. Importing a module registers its rules."""

from hrlab.qc.rules import heart_rate, recording
from hrlab.qc.rules.ruleset import CATALOGUE, Found, Hit, RuleSet, load_preset, rule

__all__ = ["CATALOGUE", "Found", "Hit", "RuleSet", "heart_rate", "load_preset", "recording", "rule"]
