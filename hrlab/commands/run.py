"""`hrlab run`: the main job, from a folder of workouts to a model, repaired files and a report."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import findings_table, inject_faults
from hrlab.commands import clean, heart_rate, hrr, qc, train
from hrlab.commands.review import DEFAULT_DB
from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.outputs import atomic, write_csv
from hrlab.prediction import load_predictor
from hrlab.recovery import RecoverySettings, Store
from hrlab.reports.faults import write_report
from hrlab.training.processes import started_by_srun
from hrlab.training.signals import handle_signals
from hrlab.workouts import Cohort
from hrlab.workouts.export import write_workouts
from hrlab.workouts.simulate import simulate


@dataclass
class Simulation:
    n_athletes: int = 4
    n_workouts: int = 20  # for each
    faulty_share: float = 0.25


@dataclass
class Config(clean.Settings, qc.Settings, train.Config):
    """The keys of `qc`, `train` and `clean`, under the same names. With `model_dir`, nothing is trained."""

    recovery: RecoverySettings = field(default_factory=RecoverySettings)
    db: str | None = DEFAULT_DB  # the review store; null for none, as it is for simulated data
    min_training_workouts: int = 10  # with fewer, the pretrained models do the cleaning
    simulation: Simulation = field(default_factory=Simulation)


def _simulated_cohort(config: Config, out: Path) -> Cohort:
    """Write simulated/ and the faults that were put into it, and read it as any other folder."""
    wanted = config.simulation
    if min(wanted.n_athletes, wanted.n_workouts) < 1:
        raise HrlabError("simulation.n_athletes and simulation.n_workouts must be 1 or more")
    workouts = simulate(wanted.n_athletes, wanted.n_workouts, seed=config.seed)
    cases = list(inject_faults(workouts, config.seed, wanted.faulty_share))
    with atomic(out / "simulated") as temporary:
        write_workouts(temporary, (workout for workout, _ in cases))
    write_csv(out / "injected.csv", findings_table(cases))
    print(f"No PATH given, so the data is simulated, with known faults: {out / 'injected.csv'}")
    config.paths, config.db = [str(out / "simulated")], None
    cohort = config.cohort()
    for entry in cohort.entries:
        entry.meta["simulated"] = True
    return cohort


def _train(cohort: Cohort, decisions: pd.DataFrame, config: Config, out: Path) -> dict[str, Any]:
    """Train on what quality control kept. Returns the metrics, or nothing if the model is not fit to clean with."""
    excluded = decisions[decisions["decision"] == "EXCLUDE"]
    reasons = dict(zip(excluded["workout_id"], "quality control: " + excluded["reason"], strict=True))
    try:
        metrics = train.fit_job(partial(heart_rate.step, cohort, excluded=reasons), config, out)
    except NothingToTrainOnError as error:
        print(f"Using the pretrained models, since {error}")
        return {}
    if metrics["train"]["n_workouts"] < config.min_training_workouts:
        print("Using the pretrained models, since one trained on so few workouts would learn their faults")
        return {}
    return metrics


@handle_signals()
def main(config: Config, out: Path) -> None:
    if started_by_srun() or config.task != "heart_rate" or config.model.get("target", "hr") != "hr":
        raise HrlabError("`hrlab run` is one task that models heart rate; use `hrlab train` for this")
    simulated = not config.paths
    cohort = _simulated_cohort(config, out) if simulated else config.cohort()
    write_csv(out / "workouts.csv", cohort.table())
    cohort.require_workouts()
    print(f"Read {len(cohort)} workouts; {len(cohort.failures)} could not be read (workouts.csv)")
    store = Store(config.db) if config.db else None

    decisions = qc.step(cohort, config, out, "qc.html")
    print(f"Quality control: {qc.summary(decisions)}")

    metrics = {} if config.model_dir else _train(cohort, decisions, config, out)
    if metrics:
        config.model_dir = str(out / "model")
    predictor = load_predictor(config.model_dir, config.no_power_model_dir)
    print(clean.summary(clean.step(cohort, predictor, config, out, report_name=None)))

    print(f"Recovery: {hrr.summary(hrr.step(cohort, config.recovery, out, 'hrr.html', store))}")

    figures = (
        {"bpm median error on test workouts": metrics["test"]["mae_median"]} if "test" in metrics else {}
    )
    links = {"Quality control": "qc.html", "Heart-rate recovery": "hrr.html"}
    write_report(out, simulated=simulated, figures=figures, links=links, max_plots=config.max_plots)
    print(f"Report: {out / 'report.html'}")
