"""The front page of `hrlab run`, and the pages that it links to."""

import json
import shlex
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import read_cleaned
from hrlab.anomalies.findings import NOTABLE_DROPOUT_S
from hrlab.devices.sessions import once_a_session
from hrlab.outputs import read_csv
from hrlab.pipeline.processing import Finished
from hrlab.pipeline.running import FinishedRun
from hrlab.recovery import files
from hrlab.recovery.interval import counted
from hrlab.recovery.wording import headline
from hrlab.reports import faults as faults_report
from hrlab.reports import qc, recovery
from hrlab.reports.fitness import is_simulated, write_fitness_report
from hrlab.reports.page import write_page
from hrlab.reports.qc_wording import spelled_out
from hrlab.reports.workout_plot import workout_charts
from hrlab.review.queue import OPEN

MAX_ROWS, MAX_PLOTS = 10, 2
TEXT = ("file", "athlete", "workout_id", "sport", "reason", "error", "kind")
FILES = {
    "cleaned": "Each workout at 1 Hz, repaired, with the recorded values beside it. Use these",
    "repaired_fit": "Repaired copies of the device files",
    "findings.csv": "Each finding, with its evidence and whether it was repaired",
    "cleaned.csv": "What repair changed in each workout",
    "faults.html": "Plots of the faults, worst first",
    "workouts.csv": "Each file that was found, and why any could not be read",
    "qc.csv": "The verdict on each workout, its reason and its type",
    "qc.html": "Quality control: the rules' hits and plots",
    "qc_workouts.jsonl": "The workouts that passed, at their own sampling, with the same repairs",
    "qc_workouts": "The workouts that passed, at their own sampling, with the same repairs",
    "qc_tensors": "The same as tensors, for training",
    "intervals.csv": "Each recovery, with HRR60, HRR120 and whether they are valid",
    "hrr.html": "Recovery trends and traces",
    "fitness.csv": "Fitness measures for each workout",
    "fitness.html": "Fitness trends",
    "model": "The trained model, for model_dir=",
    "metrics.json": "Its errors on training, validation and test workouts",
    "left_out.csv": "The workouts that it was not trained on, and why",
    "training_faults.csv": "The findings whose seconds were hidden from training",
    "decisions_unmatched.csv": "Your decisions on findings and workouts that match nothing now",
    "recovery_unmatched.csv": "Your decisions on recoveries that match nothing now",
    "injected.csv": "The faults that were put into the simulated workouts",
    "device_sessions.csv": "The recordings that share a session, and how their clocks differ",
    "pipeline.json": "The review store and the model that this run used",
    "config.yaml": "The settings of this run",
}


def _by_sport(read: pd.DataFrame) -> pd.DataFrame:
    table = read.assign(hours=read["elapsed_s"] / 3600, has_hr=read["n_valid_hr"] > 0).groupby("sport")
    columns = {"workouts": ("file", "size"), "athletes": ("athlete", "nunique"), "hours": ("hours", "sum")}
    counts = table.agg(**columns, **{"with heart rate": ("has_hr", "sum")})
    return counts.sort_values("workouts", ascending=False).reset_index()


def _plots(out: Path, changed: pd.DataFrame, findings: pd.DataFrame) -> list[tuple[str, Any]]:
    def plot(row: Any) -> Any:
        own = findings[findings["workout_id"] == row.workout_id]
        return workout_charts(read_cleaned(out, row.workout_id), own, row.sport)

    return [(row.file, plot(row)) for row in changed.itertuples()]


def _open_cases(queue: pd.DataFrame) -> pd.DataFrame:
    """The workouts that the review page lists as needing a look, in its order."""
    waiting = queue[queue["status"] == OPEN]
    return pd.DataFrame(
        {"file": waiting["file"], "open": waiting["n_open"], "about": waiting["kinds"].str.replace("_", " ")}
    )


def _exclusions(verdicts: pd.DataFrame) -> pd.DataFrame:
    readable = verdicts[(verdicts["decision"] == "EXCLUDE") & ~verdicts["reason"].str.startswith("DI06")]
    reasons = readable["reason"].str.replace(r"^only \d+%", "too little", regex=True).map(spelled_out)
    return reasons.value_counts().rename_axis("reason").reset_index(name="workouts")


def serve_command(out: Path) -> str:
    """The command that opens the review page on `out`."""
    return f"hrlab serve {shlex.quote(str(out))}"


def write_pages(finished: Finished, workers: int, max_plots: int) -> None:
    """Write faults.html, qc.html, hrr.html and fitness.html."""
    faults_report.write_report(
        finished.out, "faults.html", simulated=is_simulated(finished), max_plots=max_plots
    )
    qc.write_report(finished.out, "qc.html")
    recovery.write_report(finished.out, "hrr.html", workers)
    write_fitness_report(finished, "fitness.html", workers)


def write_front_page(result: FinishedRun, max_plots: int) -> None:
    """Write report.html, which sums up the other pages and draws at most `max_plots` workouts."""
    finished, out, tables = result.finished, result.finished.out, result.finished.tables
    found, findings = (read_csv(out / f"{name}.csv", TEXT) for name in ("workouts", "findings"))
    verdicts, cleaned = (once_a_session(read_csv(out / f"{name}.csv", TEXT)) for name in ("qc", "cleaned"))
    workouts, findings = once_a_session(found), findings[findings["workout_id"].isin(cleaned["workout_id"])]
    intervals = counted(files.tables(tables.recoveries)[files.INTERVALS])
    findings = findings.assign(duration_s=findings["end_s"] - findings["start_s"])
    is_gap = (findings["kind"] == "dropout") & (findings["duration_s"] < NOTABLE_DROPOUT_S)
    faults, read = findings[~is_gap], workouts[workouts["error"].isna()]
    changed_s = cleaned["changed_s"] + cleaned["emptied_s"]
    changed = cleaned[changed_s > 0].sort_values("severity", ascending=False, kind="stable")
    open_cases, metrics = _open_cases(result.queue), out / "metrics.json"
    figures = {
        "workouts read": len(read),
        "with a fault": faults["workout_id"].nunique(),
        "of recorded heart rate replaced or emptied": f"{changed_s.sum() / max(cleaned['recorded_s'].sum(), 1):.2%}",
        "need a look": len(open_cases),
    }
    write_page(
        out / "report.html",
        "run.html",
        simulated=bool(verdicts["simulated"].any()),
        figures=figures,
        max_rows=MAX_ROWS,
        sports=_by_sport(read),
        n_copies=len(found) - len(workouts),
        failures=cleaned.loc[cleaned["error"].notna(), ["file", "error"]],
        kinds=faults_report.by_kind(faults),
        n_gaps=int(is_gap.sum()),
        min_dropout_s=NOTABLE_DROPOUT_S,
        decisions=verdicts["decision"].value_counts().to_dict(),
        exclusions=_exclusions(verdicts),
        n_changed=len(changed),
        emptied_min=cleaned["emptied_s"].sum() / 60,
        filled_min=cleaned["filled_s"].sum() / 60,
        power_min=cleaned["power_changed_s"].sum() / 60,
        changes=faults_report.changes(changed.head(MAX_ROWS)) if len(changed) else None,
        plots=_plots(out, changed.head(max(min(max_plots, MAX_PLOTS), 0)), findings),
        cleaned_with=result.cleaned_with,
        test=json.loads(metrics.read_text()).get("test") if result.training else None,
        open_cases=open_cases,
        recoveries=headline(intervals),
        n_flagged=int((intervals["quality_status"] == "flagged").sum()),
        n_spoiled=int(intervals["fault_s"].notna().sum()),
        store=finished.store,
        n_applied=tables.n_applied,
        n_unmatched=tables.n_unmatched,
        serve=serve_command(out),
        files={name: meaning for name, meaning in FILES.items() if (out / name).exists()},
    )
