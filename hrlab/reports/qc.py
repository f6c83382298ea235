"""The quality-control report, built from the files that `check_cohort` wrote."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.batch import in_processes
from hrlab.outputs import read_csv
from hrlab.qc.parts import PLOTS_PER_DECISION
from hrlab.qc.plot import draw
from hrlab.qc.reviewers.interface import FINDINGS
from hrlab.qc.rules import CATALOGUE
from hrlab.reports.page import embed, write_page

DECISIONS = ("KEEP", "FIX", "REVIEW", "EXCLUDE")
PLOT_ORDER = ("FIX", "REVIEW", "EXCLUDE", "KEEP")
MAX_ROWS = 200


def _funnel(table: pd.DataFrame) -> list[tuple[str, int]]:
    reviewed, decision = table["reviewed"].astype(bool), table["decision"]
    return [
        ("Found", len(table)),
        ("Readable", int((~table["rules"].str.contains("DI06")).sum())),
        ("Past the hard rules", int((reviewed | (decision != "EXCLUDE")).sum())),
        ("Not excluded on review", int((decision != "EXCLUDE").sum())),
        ("Clean: kept or fixed", int(decision.isin(["KEEP", "FIX"]).sum())),
    ]


def _rule_counts(table: pd.DataFrame, hits: pd.DataFrame) -> pd.DataFrame:
    workouts = table["rules"].str.split(";").explode().value_counts()
    by_rule = hits.groupby("rule")
    names = {rule_id: rule.name for rule_id, rule in CATALOGUE.items()} | by_rule["name"].first().to_dict()
    counts = pd.DataFrame({"name": pd.Series(names | FINDINGS)})
    counts["workouts"] = workouts.reindex(counts.index, fill_value=0)
    counts["hits"] = by_rule.size().reindex(counts.index).fillna(counts["workouts"]).astype(int)
    counts["severity"], counts["action"] = by_rule["severity"].first(), by_rule["action"].first()
    return counts.sort_values("workouts", ascending=False, kind="stable").reset_index(names="rule")


def _types(table: pd.DataFrame) -> pd.DataFrame:
    confidence = table.groupby("workout_type")["type_confidence"]
    columns = {
        "workouts": "size",
        "by nearest type": lambda c: int((c < 0.5).sum()),
        "mean confidence": "mean",
    }
    return pd.DataFrame({name: confidence.agg(how) for name, how in columns.items()}).reset_index(
        names="type"
    )


def _plot(picture: dict[str, Any], row: dict[str, Any]) -> dict[str, Any]:
    return {"image": embed(draw(picture)), "row": row}


def _plots(out: Path, table: pd.DataFrame, workers: int) -> list[dict[str, Any]]:
    pictures = [json.loads(path.read_bytes()) for path in sorted((out / "qc_plots").glob("*.json"))]
    pictures.sort(key=lambda picture: -picture["interest"])
    calls = [
        (_plot, picture, row)
        for decision in PLOT_ORDER
        for picture in [p for p in pictures if p["decision"] == decision][:PLOTS_PER_DECISION]
        for row in table[table["workout_id"] == picture["workout_id"]].head(1).to_dict("records")
    ]
    return list(in_processes(calls, len(table), workers))  # a workout is about an hour


def write_report(out: Path, report_name: str = "report.html", workers: int = 0) -> None:
    table = read_csv(out / "qc.csv", ("file", "workout_id", "athlete", "rules", "reason")).fillna(
        {"rules": ""}
    )
    open_cases = table[table["decision"].isin(["REVIEW", "EXCLUDE"]) | table["offset_bpm"].notna()]
    columns = ["file", "workout_id", "decision", "offset_bpm", "reason"]
    listed = open_cases.sort_values("decision", ascending=False, kind="stable")[columns].head(MAX_ROWS)
    write_page(
        out / report_name,
        "qc.html",
        simulated=bool(table["simulated"].any()),
        decisions={name: int((table["decision"] == name).sum()) for name in DECISIONS},
        reviewed=int(table["reviewed"].sum()),
        funnel=_funnel(table),
        rules=_rule_counts(table, read_csv(out / "qc_hits.csv")),
        types=_types(table),
        plots=_plots(out, table, workers),
        listed=listed.drop(columns="workout_id") if table["file"].is_unique else listed,
        n_open=len(open_cases),
    )
