"""The report of `hrlab clean` and `hrlab run`, built from the files in the output folder alone."""

from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies.tables import FINDINGS, SUMMARY, SUMMARY_COLUMNS, TEXT, read_cleaned
from hrlab.devices.sessions import once_a_session
from hrlab.outputs import read_csv
from hrlab.pipeline.processing import MAX_PLOTS
from hrlab.reports.page import number, write_page
from hrlab.reports.workout_plot import by_importance, workout_charts
from hrlab.wording import clock

MIN_PLOTS = 3  # clean workouts make up this number, to show how the model fits
MAX_FINDINGS, MAX_FILES, MAX_ROWS = 8, 200, 500  # for a workout, for a cause, and in the table of the rest
COMMON_NOTES = "no (?:heart rate|effort channel|history|model of this sport):"


def _headline(workouts: pd.DataFrame, findings: pd.DataFrame) -> dict[str, Any]:
    shares = workouts[["changed_s", "emptied_s", "reported_s"]].sum() / max(workouts["recorded_s"].sum(), 1)
    return {
        "workouts": f"{len(workouts):,}",
        "with a fault": f"{(workouts['n_faults'] > 0).sum():,}",
        "findings": f"{len(findings):,}",
        "of recorded heart rate replaced": f"{shares['changed_s']:.2%}",
        "emptied": f"{shares['emptied_s']:.2%}",
        "only reported": f"{shares['reported_s']:.2%}",
        "minutes of dropout filled": f"{workouts['filled_s'].sum() / 60:,.0f}",
    }


def by_kind(findings: pd.DataFrame) -> pd.DataFrame:
    """A row for each kind of fault among these rows of findings.csv, the longest first."""
    names = findings["channel"].replace({"hr": "heart rate"}) + ": " + findings["kind"].str.replace("_", " ")
    minutes = (findings["end_s"] - findings["start_s"]) / 60
    outcomes = {f"minutes {name}": minutes * findings[name].astype(bool) for name in ("repaired", "emptied")}
    table = findings.assign(fault=names, minutes=minutes, **outcomes)
    sums = {name: (name, "sum") for name in ("minutes", *outcomes)}
    counts = table.groupby("fault").agg(findings=("file", "size"), workouts=("workout_id", "nunique"), **sums)
    return counts.sort_values("minutes", ascending=False).reset_index()


def _card(out: Path, workout: dict[str, Any], own: pd.DataFrame) -> dict[str, Any]:
    listed = by_importance(own).head(MAX_FINDINGS).sort_index()
    names = zip(listed["channel"], listed["kind"], strict=True)
    table = {
        "from": listed["start_s"].map(clock),
        "to": listed["end_s"].map(clock),
        "fault": [name.replace("_", " ").removeprefix("hr ") for name in map(" ".join, names)],
        "confidence": listed["confidence"],
        "repaired": listed["repaired"].map({True: "yes", False: "no"}).mask(listed["emptied"], "emptied"),
        "evidence": listed["evidence"],
    }
    plots = workout_charts(read_cleaned(out, workout["workout_id"]), own, workout["sport"])
    return workout | {"plots": plots, "findings": pd.DataFrame(table), "n_unlisted": len(own) - len(listed)}


def changes(workouts: pd.DataFrame) -> pd.DataFrame:
    """What repair changed in these rows of cleaned.csv."""
    table = {"file": workouts["file"], "faults": workouts["kinds"]}
    for word, column in {"replaced": "changed_s", "emptied": "emptied_s", "filled": "filled_s"}.items():
        table[f"minutes {word}"] = workouts[column] / 60
    for word, column in {"mean": "mean_hr", "maximum": "max_hr"}.items():
        pairs = zip(workouts[f"{column}_raw"], workouts[column], strict=True)
        table[f"{word}, bpm"] = [f"{number(before, 0)} → {number(after, 0)}" for before, after in pairs]
    return pd.DataFrame(table)


def _unchecked(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Files by cause. A cause with few files, such as each read error, is listed with its own words."""
    notes = table.assign(note=table["notes"].fillna("").astype(str).str.split("; ")).explode("note")
    notes = notes[notes["note"] != ""]
    common = notes["note"].str.match(COMMON_NOTES).astype(bool)
    failed = table[table["error"].notna()]
    groups = [("could not be read or cleaned", failed[["file", "error"]])]
    groups += [(str(note), rows[["file"]]) for note, rows in notes[common].groupby("note")]
    groups += [("left as they are, with a remark", notes.loc[~common, ["file", "note"]])]
    return [{"cause": c, "count": len(rows), "rows": rows.head(MAX_FILES)} for c, rows in groups if len(rows)]


def write_report(
    out: Path, name: str = "report.html", *, simulated: bool = False, max_plots: int = MAX_PLOTS
) -> None:
    """Write the page `name` in `out`, with plots of the `max_plots` worst workouts."""
    table = read_csv(out / SUMMARY, TEXT).reindex(columns=SUMMARY_COLUMNS)  # an earlier release wrote fewer
    findings = read_csv(out / FINDINGS, TEXT)
    worst_first = ["severity", "n_findings", "n_history"]
    recordings = table[table["error"].isna()].sort_values(worst_first, ascending=False)
    workouts = once_a_session(recordings)
    counted = findings[findings["workout_id"].isin(workouts["workout_id"])]
    faulty, repeats = (rows[rows["n_faults"] > 0] for rows in (workouts, recordings.drop(workouts.index)))
    examples = workouts[(workouts["n_faults"] == 0) & (workouts["recorded_s"] > 0)]
    examples = examples.head(max(MIN_PLOTS - len(faulty), 0))
    plotted = pd.concat([faulty, examples, repeats]).head(max(max_plots, 0))
    rest = faulty[len(plotted) :]
    cards = [
        _card(out, workout, findings[findings["workout_id"] == workout["workout_id"]])
        for workout in plotted.fillna({"notes": ""}).to_dict("records")
    ]
    write_page(
        out / name,
        "faults.html",
        simulated=simulated,
        figures=_headline(workouts, counted),
        kinds=by_kind(counted),
        n_copies=len(recordings) - len(workouts),
        cards=cards,
        rest=changes(rest.head(MAX_ROWS)),
        n_rest=len(rest),
        unchecked=_unchecked(once_a_session(table)),
    )
