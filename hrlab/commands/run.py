"""`hrlab run`: the main job, from a folder of workouts to a model, repaired files and a report."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hrlab.anomalies import findings_table, inject_faults
from hrlab.commands import clean, fitness, hrr, qc, run_training, train
from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.fitness import FitnessSettings
from hrlab.outputs import atomic, write_csv
from hrlab.qc import Case, Checker, Reviewer, Verdict
from hrlab.qc.faults import FaultSource
from hrlab.recovery import RecoverySettings
from hrlab.review import Decisions, Store, load_decisions
from hrlab.review.store.location import DEFAULT_DB, DEFAULT_FILE
from hrlab.training.processes import started_by_srun
from hrlab.workouts import Cohort
from hrlab.workouts.export import write_workouts
from hrlab.workouts.simulate import simulate


@dataclass
class Simulation:
    n_athletes: int = 4  # simulated when there is no PATH
    n_workouts: int = 20  # simulated for each athlete
    faulty_share: float = 0.25  # of the workouts, which get a fault


@dataclass
class Config(clean.Settings, qc.Settings, train.Config):
    """The keys of `qc`, `train`, `clean`, `hrr` and `fitness`, under the same names."""

    # processes that work on athletes; 0 or null: as many as pay off
    workers: Any = 0
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries
    fitness: FitnessSettings = field(default_factory=FitnessSettings)  # how fitness is measured
    db: str | None = DEFAULT_DB  # the review store; null for none; simulated data keeps its own in `out`
    min_training_workouts: int = 10  # with fewer workouts to train on, the pretrained models do the cleaning
    retrain_share: float = 0.2  # a rerun keeps its model unless more than this share of the workouts changed
    simulation: Simulation = field(default_factory=Simulation)  # the data of a run without a PATH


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
    config.paths, config.db = [str(out / "simulated")], config.db and str(out / DEFAULT_FILE)
    cohort = config.cohort()
    for entry in cohort.entries:
        entry.meta["simulated"] = True
    return cohort


class _AskedOnce(Reviewer):
    """A reviewer that costs something gives each workout one verdict, which stands after the repair."""

    stateless = False

    def __init__(self, reviewer: Reviewer) -> None:
        self._reviewer, self.concurrency = reviewer, reviewer.concurrency
        self._verdicts: dict[str, Verdict] = {}

    def review(self, case: Case) -> Verdict:
        workout_id = case.trace.records.workout_id
        if workout_id not in self._verdicts:
            self._verdicts[workout_id] = self._reviewer.review(case)
        return self._verdicts[workout_id]

    def usage(self) -> dict[str, float]:
        return self._reviewer.usage()


def _train(cohort: Cohort, checker: Checker, decisions: Decisions, config: Config, out: Path) -> str | None:
    """The folder of a model trained on what is sound, or None if the pretrained models are the better choice."""
    engine = clean.engine(config)
    # Masks do well enough without history. A reviewer that is asked only now needs the athlete's usual level.
    engine = engine.limited(0) if checker.reviewer.stateless else engine
    faults = FaultSource(engine, engine.stamp, decisions)
    try:
        metrics = run_training.step(cohort, checker, faults, config, out)
    except NothingToTrainOnError as error:
        print(f"Using the pretrained models, since {error}")
        return None
    if metrics["train"]["n_workouts"] < config.min_training_workouts:
        print("Using the pretrained models, since there are too few workouts to train a better one")
        return None
    return str(out / "model")


def main(config: Config, out: Path) -> None:
    from hrlab.reports import faults as faults_report  # these import matplotlib
    from hrlab.reports import run as front_page

    if started_by_srun() or config.task != "heart_rate" or config.model.get("target", "hr") != "hr":
        raise HrlabError("`hrlab run` is one task that models heart rate; use `hrlab train` for this")
    config.fitness.check()
    config.workers = config.workers or 0
    checker, simulated = qc.checker_of(config), not config.paths
    if not checker.reviewer.stateless:
        checker.reviewer = _AskedOnce(checker.reviewer)
    cohort = _simulated_cohort(config, out) if simulated else config.cohort()
    write_csv(out / "workouts.csv", cohort.table())
    cohort.require_workouts()
    print(f"Read {len(cohort)} workouts; {len(cohort.failures)} could not be read (workouts.csv)")
    store = Store(config.db) if config.db else None
    decisions = load_decisions(config.db)

    model = f"the model in {config.model_dir}"
    if not config.model_dir:
        config.model_dir = _train(cohort, checker, decisions, config, out)
        model = "a model trained on these workouts" if config.model_dir else "the pretrained models"

    engine = clean.engine(config)
    print(clean.summary(clean.step(cohort, engine, config, decisions, out)))
    faults_report.write_report(
        out, "faults.html", simulated=simulated, max_plots=config.max_plots, workers=config.workers
    )

    faults = FaultSource(out, engine.stamp, decisions)
    verdicts = qc.step(cohort, checker, config, out, "qc.html", faults=faults, keep_progress=True)
    print(f"Quality control: {qc.summary(verdicts)}")
    recoveries = hrr.step(
        cohort, config.recovery, out, "hrr.html", store, faults=faults, workers=config.workers
    )
    print(f"Recovery: {hrr.summary(recoveries)}")
    trends = fitness.step(cohort, out, config.fitness, out, "fitness.html", workers=config.workers)
    print(f"Fitness: {fitness.summary(trends)}")

    serve = f"hrlab serve {shlex.quote(str(out))}"
    n_unmatched = sum(len(session.unmatched) for session in recoveries.sessions)
    n_unmatched += decisions.write_unmatched(cohort, out)
    front_page.write_report(
        out, cleaned_with=model, serve=serve, n_unmatched=n_unmatched, max_plots=config.max_plots
    )
    print(f"Report: {out / 'report.html'}\nTo review it: {serve}")
