"""Quality control's codes in plain words, for its report."""

import re

from hrlab.qc.rules import CATALOGUE

DECISIONS = {
    "KEEP": "Kept as recorded",
    "FIX": "Repaired",
    "REVIEW": "Needs a person's look",
    "EXCLUDE": "Excluded",
}
ACTIONS = {
    "note": "Only noted",
    "flag": "Examined more closely",
    "exclude": "Workout excluded",
    "repair": "Repaired where a fault is found",
    "cap": "Held to the limit",
    "interpolate": "Interpolated",
    "smooth": "Smoothed",
    "drop_duplicates": "Repeats dropped",
    "split": "Workout split there",
    "trim": "Trimmed",
}
TYPES = {
    "INTENSIVE": "Heart rate stays near its maximum",
    "INTERVALS": "Heart rate rises and falls in cycles",
    "STEADY": "Heart rate is moderate and even",
    "RECOVERY": "Heart rate stays low",
}
FINDINGS = {  # the title and the meaning of what a reviewer can find
    "PH01": ("Offset", "Heart rate reads too low or too high for a stretch."),
    "PH02": ("Halved or doubled", "Heart rate reads half or twice its true value."),
    "PH03": ("Change of sensor", "The noise changes and stays so, as if another sensor took over."),
    "PH04": ("Wrong sport", "The speed does not fit the sport that the file states."),
    "PH05": ("Mixed workout", "A part of the workout is too fast for its sport."),
}


def described(rule_id: str, name: str = "") -> tuple[str, str]:
    """A rule's title and meaning. One that is not registered here is known by its `name` alone."""
    if rule := CATALOGUE.get(rule_id):
        return rule.title, (rule.check.__doc__ or "").partition("\n")[0]
    return FINDINGS.get(rule_id, (name.replace("_", " ").capitalize(), ""))


def spelled_out(reason: str) -> str:
    """A reason of `qc.csv`, with names in place of the rules' ids."""

    def named(match: re.Match[str]) -> str:
        if not (title := described(match["id"])[0]):
            return match[0]
        action = f" ({ACTIONS[match['action']].lower()})" if match["action"] not in (None, "repair") else ""
        return title.lower() + action

    pattern = (
        rf"(?<![\w/])(?P<id>[A-Z]{{2}}\d\d)(?: [A-Z_]{{4,}})?(?: (?P<action>{'|'.join(ACTIONS)}))?(?![\w.])"
    )
    text = re.sub(r"\bhr (?=\w+ \d)", "heart rate ", re.sub(pattern, named, reason))
    text = text.replace("the review found", "a closer look found").rstrip(".")
    return text[:1].upper() + text[1:]
