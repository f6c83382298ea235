"""The catalogue of rules. Importing a module registers its rules."""

from hrlab.qc.rules import altitude, heart_rate, integrity, offsets, power, speed, timestamps
from hrlab.qc.rules.catalogue import CATALOGUE, Found, rule
from hrlab.qc.rules.ruleset import Hit, RuleSet, load_preset

__all__ = [
    "CATALOGUE",
    "Found",
    "Hit",
    "RuleSet",
    "altitude",
    "heart_rate",
    "integrity",
    "load_preset",
    "offsets",
    "power",
    "rule",
    "speed",
    "timestamps",
]
