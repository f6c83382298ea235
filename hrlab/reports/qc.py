"""The quality-control report, built from the `qc_*` files of an output folder."""

import json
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
from hrlab.reports.qc_wording import ACTIONS, DECISIONS, TYPES, described, spelled_out

MAX_ROWS = 200
LISTED = {
    "file": "File",
    "workout_id": "Workout",
    "verdict": "Verdict",
    "offset_bpm": "Sensor's error, bpm",
    "reason": "Reason",
}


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
    table["rule_names"] = [
        ", ".join(titles.get(rule_id, rule_id).lower() for rule_id in ids.split(";"))
        for ids in table["rules"]
    ]
    table["verdict"] = table["decision"].map(DECISIONS)
    open_cases = table[table["decision"].isin(["REVIEW", "EXCLUDE"]) | table["offset_bpm"].notna()]
    listed = open_cases.sort_values("decision", ascending=False, kind="stable")[list(LISTED)].head(MAX_ROWS)
    write_page(
        out / report_name,
        "qc.html",
        simulated=bool(table["simulated"].any()),
        decisions={
            f"{words} ({name})": int((table["decision"] == name).sum()) for name, words in DECISIONS.items()
        },
        n_copies=len(found) - len(table),
        reviewed=int(table["reviewed"].sum()),
        funnel=_funnel(table),
        rules=rules.to_dict("records"),
        types=_types(table),
        plots=_plots(out, table),
        listed=listed.drop(columns=["workout_id"] * table["file"].is_unique).rename(columns=LISTED),
        n_open=len(open_cases),
    )
