"""The quality-control report, built from the `qc_*` files of an output folder, with their codes in plain words."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.devices.sessions import once_a_session
from hrlab.outputs import read_csv
from hrlab.qc.files import most_telling
from hrlab.qc.plot import sketch_charts
from hrlab.qc.reviewers import FINDINGS
from hrlab.qc.rules import CATALOGUE
from hrlab.reports.page import write_page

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
FINDING_WORDS = {  # the title and the meaning of what a reviewer can find
    "PH01": ("Offset", "Heart rate reads too low or too high for a stretch."),
    "PH02": ("Halved or doubled", "Heart rate reads half or twice its true value."),
    "PH03": ("Change of sensor", "The noise changes and stays so, as if another sensor took over."),
    "PH04": ("Wrong sport", "The speed does not fit the sport that the file states."),
    "PH05": ("Mixed workout", "A part of the workout is too fast for its sport."),
}
MAX_ROWS = 200
LISTED = {
    "file": "File",
    "workout_id": "Workout",
    "verdict": "Verdict",
    "offset_bpm": "Sensor's error, bpm",
    "reason": "Reason",
}


def described(rule_id: str, name: str = "") -> tuple[str, str]:
    """A rule's title and meaning. One that is not registered here is known by its `name` alone."""
    if rule := CATALOGUE.get(rule_id):
        return rule.title, (rule.check.__doc__ or "").partition("\n")[0]
    return FINDING_WORDS.get(rule_id, (name.replace("_", " ").capitalize(), ""))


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


def _funnel(table: pd.DataFrame) -> list[tuple[str, int]]:
    reviewed, decision = table["reviewed"].astype(bool), table["decision"]
    return [
        ("Found", len(table)),
        ("Readable", int((~table["rules"].str.contains("DI06")).sum())),
        ("Not excluded by a rule", int((reviewed | (decision != "EXCLUDE")).sum())),
        ("Not excluded on a closer look", int((decision != "EXCLUDE").sum())),
        ("Ready to use: kept or repaired", int(decision.isin(["KEEP", "FIX"]).sum())),
    ]


def _rule_counts(table: pd.DataFrame, hits: pd.DataFrame) -> pd.DataFrame:
    workouts = table["rules"].str.split(";").explode().value_counts()
    by_rule = hits.groupby("rule")
    names = {rule_id: rule.name for rule_id, rule in CATALOGUE.items()} | by_rule["name"].first().to_dict()
    counts = pd.DataFrame({"name": pd.Series(names | FINDINGS)})
    counts["workouts"] = workouts.reindex(counts.index, fill_value=0)
    counts["hits"] = by_rule.size().reindex(counts.index).fillna(counts["workouts"]).astype(int)
    counts[["title", "meaning"]] = [described(*rule) for rule in counts["name"].items()]
    counts["severity"] = by_rule["severity"].first().astype(str).str.capitalize()
    counts["action"] = by_rule["action"].first().map(ACTIONS)
    counts = counts.fillna({"severity": "", "action": "Found on a closer look"})
    return counts.sort_values("workouts", ascending=False, kind="stable").reset_index(names="rule")


def _types(table: pd.DataFrame) -> pd.DataFrame:
    confidence = table.groupby("workout_type")["type_confidence"]
    counts = confidence.size()
    return pd.DataFrame(
        {
            "Type": [str(name).capitalize() for name in counts.index],
            "Meaning": [TYPES.get(name, "") for name in counts.index],
            "Workouts": counts,
            "Of these, only the nearest type": confidence.agg(lambda own: int((own < 0.5).sum())),
            "Mean confidence": confidence.mean(),
        }
    )


def _plots(out: Path, table: pd.DataFrame) -> list[dict[str, Any]]:
    pictures = [json.loads(path.read_bytes()) for path in sorted((out / "qc_plots").glob("*.json"))]
    return [
        {"charts": sketch_charts(picture), "row": row}
        for picture in most_telling(pictures)
        for row in table[table["workout_id"] == picture["workout_id"]].head(1).to_dict("records")
    ]


def write_report(out: Path, report_name: str = "report.html") -> None:
    """Write the quality-control page of an output folder.

    Args:
        out: The folder that holds `qc.csv` and the other `qc_*` files. The page is written there.
        report_name: The page's file name.

    Example:
        ```python
        write_report(Path("checked"))
        ```
    """
    found = read_csv(out / "qc.csv", ("file", "workout_id", "athlete", "rules", "reason"))
    table, hits = once_a_session(found).fillna({"rules": ""}), read_csv(out / "qc_hits.csv", ("workout_id",))
    rules = _rule_counts(table, hits[~hits["workout_id"].isin(found["workout_id"].drop(table.index))])
    titles = dict(zip(rules["rule"], rules["title"], strict=True))
    table["reason"] = table["reason"].fillna("").map(spelled_out)
    rule_ids = (ids.split(";") for ids in table["rules"])
    table["rule_names"] = [", ".join(titles.get(each, each).lower() for each in ids) for ids in rule_ids]
    table["verdict"] = table["decision"].map(DECISIONS)
    counts = table["decision"].value_counts().to_dict()
    open_cases = table[table["decision"].isin(["REVIEW", "EXCLUDE"]) | table["offset_bpm"].notna()]
    listed = open_cases.sort_values("decision", ascending=False, kind="stable")[list(LISTED)].head(MAX_ROWS)
    write_page(
        out / report_name,
        "qc.html",
        simulated=bool(table["simulated"].any()),
        decisions={f"{words} ({name})": counts.get(name, 0) for name, words in DECISIONS.items()},
        n_copies=len(found) - len(table),
        reviewed=int(table["reviewed"].sum()),
        funnel=_funnel(table),
        rules=rules.to_dict("records"),
        types=_types(table),
        plots=_plots(out, table),
        listed=listed.drop(columns=["workout_id"] * table["file"].is_unique).rename(columns=LISTED),
        n_open=len(open_cases),
    )
