"""Quality control's codes in plain words, for its report."""

import re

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
# Each rule's name and meaning. Thresholds are left out, since they are settings.
RULES = {
    "HR01": ("Zero heart rate", "The sensor wrote 0, which means that it had no reading."),
    "HR02": ("Heart rate too low", "A reading is lower than a heart can beat."),
    "HR03": ("Heart rate too high", "A reading is higher than a heart can beat."),
    "HR04": ("Heart-rate spike", "Heart rate jumps further within seconds than a heart can."),
    "HR05": ("Stuck heart rate", "The same value repeats for a long time."),
    "HR06": ("Flat heart rate", "Heart rate hardly varies in the whole workout."),
    "HR07": ("Sudden drop", "Heart rate falls steeply. A hard stop can do this too."),
    "HR08": ("Sudden rise", "Heart rate rises steeply after the warm-up. A sprint can do this too."),
    "HR09": ("Resting heart rate at speed", "Heart rate is very low during a fast stretch."),
    "HR10": ("Heart rate against effort", "Heart rate falls as the effort rises."),
    "SP01": ("Speed too high", "The speed is too high for the sport, and stays so."),
    "SP02": ("Negative speed", "A speed is below zero."),
    "SP03": ("No speed under effort", "The speed is zero while heart rate stays high."),
    "SP04": ("Speed spike", "The speed jumps, as when the position is lost."),
    "SP05": ("Heart rate unrelated to effort", "Heart rate does not follow the effort."),
    "PW01": ("Impossible power", "Power is negative, or higher than anyone can produce."),
    "TS01": ("Long gap", "Nothing was recorded for a long time."),
    "TS02": ("Short gap", "Nothing was recorded for a short time."),
    "TS03": ("Time goes back", "A record is earlier than the one before it."),
    "TS04": ("Repeated time", "Several records have the same time."),
    "TS05": ("Irregular sampling", "The time between records varies widely."),
    "AL01": ("Altitude spike", "The altitude jumps within seconds."),
    "AL02": ("Impossible altitude", "The altitude is outside the range in which people train."),
    "AL03": ("Flat altitude", "The altitude hardly varies in a long workout."),
    "DI01": ("Unequal lists", "The file's channels have different numbers of values."),
    "DI02": ("Too short", "The workout is too short to be of use."),
    "DI03": ("Mostly padding", "Much of the workout has no heart rate, at its start or its end."),
    "DI04": ("No heart rate", "The workout has no heart rate at all."),
    "DI05": ("No speed", "The workout has no speed, as is usual indoors."),
    "DI06": ("Unreadable", "The file or the line could not be read."),
    "OF01": ("Low heart rate for the speed", "The mean is low for this speed. A fit athlete's often is."),
    "OF02": ("Low maximum", "Heart rate never gets high. In an easy workout it does not."),
    "OF03": ("Drop in mid-workout", "Heart rate falls steeply after the warm-up, as when a sensor slips."),
    "OF04": ("Right shape, low level", "Heart rate follows the effort, but at a low level."),
    "OF05": ("Step in heart rate", "One step is much larger than the workout's other steps."),
    "OF06": ("Unlike the athlete", "The mean is far from this athlete's usual one at this effort."),
    "PH01": ("Offset", "Heart rate reads too low or too high for a stretch."),
    "PH02": ("Halved or doubled", "Heart rate reads half or twice its true value."),
    "PH03": ("Change of sensor", "The noise changes and stays so, as if another sensor took over."),
    "PH04": ("Wrong sport", "The speed does not fit the sport that the file states."),
    "PH05": ("Mixed workout", "A part of the workout is too fast for its sport."),
}


def name_of(rule_id: str, registered: str = "") -> str:
    """A rule's name. One that a user added is named as it was `registered`, such as CADENCE_TOO_HIGH."""
    return RULES[rule_id][0] if rule_id in RULES else registered.replace("_", " ").capitalize() or rule_id


def spelled_out(reason: str) -> str:
    """A reason of `qc.csv`, with names in place of the rules' ids."""

    def named(match: re.Match[str]) -> str:
        if match["id"] not in RULES:
            return match[0]
        action = f" ({ACTIONS[match['action']].lower()})" if match["action"] not in (None, "repair") else ""
        return name_of(match["id"]).lower() + action

    pattern = (
        rf"(?<![\w/])(?P<id>[A-Z]{{2}}\d\d)(?: [A-Z_]{{4,}})?(?: (?P<action>{'|'.join(ACTIONS)}))?(?![\w.])"
    )
    text = re.sub(r"\bhr (?=\w+ \d)", "heart rate ", re.sub(pattern, named, reason))
    text = text.replace("the review found", "a closer look found").rstrip(".")
    return text[:1].upper() + text[1:]
