"""`hrlab run`: every stage, and a model trained on the workouts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hrlab.anomalies import findings_table, inject_faults
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings
from hrlab.outputs import atomic, write_csv
from hrlab.outputs.contents import REPORT, RUN, SHARED, SIMULATED_FILES
from hrlab.outputs.folder import OutputFolder
from hrlab.outputs.resume import stamp
from hrlab.parallel import meanwhile, recorded_hours
from hrlab.pipeline import stores
from hrlab.pipeline.engine import build_engine
from hrlab.pipeline.processing import SIMULATED, FileSettings, Finished, StageSettings, VerdictSettings, Work
from hrlab.pipeline.run_model import FAULTS, TRAINED, Choice, RunModel, Withheld, find_unsound
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.training import TrainConfig
from hrlab.pipeline.writing import KINDS, Outputs
from hrlab.qc import Case, Reviewer, Verdict
from hrlab.recovery import RecoverySettings
from hrlab.review import load_decisions
from hrlab.review.location import DEFAULT_FILE
from hrlab.review.queue import Queue
from hrlab.review.saved import SavedResults
from hrlab.training.processes import started_by_srun
from hrlab.workouts import Cohort
from hrlab.workouts.simulate import simulate, write_workouts

INJECTED = "injected.csv"


@dataclass
class Simulation:
    """The size of the simulated cohort."""

    n_athletes: int = 4  # simulated when there is no PATH
    n_workouts: int = 20  # simulated for each athlete
    faulty_share: float = 0.25  # of the workouts, which get a fault


@dataclass
class RunConfig(FileSettings, VerdictSettings, StageSettings, TrainConfig):
    """The keys of `hrlab run`."""

    # finetune: the pretrained models briefly, which are kept unless that clearly helps, or else start_from in full;
    # scratch: train `model`, and use it; none: train nothing. Unless you set it, model_dir means none, and a choice
    # of `model` or of one of its keys means scratch
    training: str = "${training:scratch}"
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries
    fitness: FitnessSettings = field(default_factory=FitnessSettings)  # how fitness is measured
    min_training_workouts: int = 10  # with fewer workouts to train on, the pretrained models do the cleaning
    retrain_share: float = 0.2  # a rerun keeps its model unless more than this share of the workouts changed
    simulation: Simulation = field(default_factory=Simulation)  # the data of a run without a PATH

    def outputs(self, command: str) -> tuple[str, ...]:
        """The patterns of the files that this run writes."""
        trained = () if self.training == "none" else (*TRAINED, FAULTS)
        return (*RUN, *SHARED, REPORT, *trained, *(() if self.has_inputs() else SIMULATED_FILES))

    def check(self) -> None:
        """Raise if the keys contradict each other."""
        if started_by_srun() or self.task != "heart_rate" or self.model.get("target", "hr") != "hr":
            raise HrlabError("`hrlab run` is one task that models heart rate; use `hrlab train` for this")
        if self.training not in ("finetune", "scratch", "none"):
            raise HrlabError(f"training must be finetune, scratch or none, not {self.training!r}")
        if self.model_dir and self.training != "none":
            raise HrlabError("model_dir= is used as it is; to train it further, give it as start_from=")
        if self.start_from and self.training != "finetune":
            raise HrlabError(f"start_from= does not act with training={self.training}; leave one of them out")
        is_pretrained = self.training != "scratch" and not (self.model_dir or self.start_from)
        if is_pretrained and not self.model["_target_"].endswith(".Kinetic"):
            raise HrlabError(
                f"training={self.training} uses the pretrained models; leave it out, or leave out model="
            )
        self.fitness.check()


@dataclass
class FinishedRun:
    """What `run` did."""

    finished: Finished
    cleaned_with: str  # which model found the faults, and why, in words
    training: str  # a few lines about the training; empty if there was none
    queue: pd.DataFrame  # what needs a look, as the review page lists it
    is_simulated: bool


class _AskedOnce(Reviewer):
    """A reviewer that costs something gives each workout one verdict, which stands when the model changes."""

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


def _simulated_cohort(config: RunConfig, out: Path) -> Cohort:
    """Write simulated/ and the faults that were put into it, and read it as any other folder."""
    wanted = config.simulation
    if min(wanted.n_athletes, wanted.n_workouts) < 1:
        raise HrlabError("simulation.n_athletes and simulation.n_workouts must be 1 or more")
    workouts = simulate(wanted.n_athletes, wanted.n_workouts, seed=config.seed)
    cases = list(inject_faults(workouts, config.seed, wanted.faulty_share))
    with atomic(out / SIMULATED) as temporary:
        write_workouts(temporary, (workout for workout, _ in cases))
    write_csv(out / INJECTED, findings_table(cases))
    config.paths = [str(out / SIMULATED)]
    cohort = config.cohort()
    for entry in cohort.entries:
        entry.meta["simulated"] = True
    return cohort


def run(
    config: RunConfig, folder: OutputFolder, source: Any, write_pages: Callable[[Finished, int], None]
) -> FinishedRun:
    """Take the workouts through every stage, train a model on them, and write the results in `folder`.

    By default the pretrained models do the work and are then fine-tuned. Only if that makes them clearly better is
    the work done again. Any other model is trained first, and always used.

    Args:
        source: Workouts in place of `config.paths`. With neither, they are simulated.
        write_pages: Writes the stages' reports, with that many processes.
    """
    config.check()
    out = folder.path
    outputs, workers = Outputs(out, KINDS, config.format, config.write_fit), config.workers or 0
    engine, judge = build_engine(config), config.judge()
    masks_stamp = stamp(engine.stamp, judge.rules.entries, config.reviewer)
    if not judge.reviewer.stateless:
        judge.reviewer = _AskedOnce(judge.reviewer)
    stages = Pipeline(engine, judge=judge, recovery=config.recovery, fitness=config.fitness)
    is_simulated = source is None and not config.has_inputs()
    db = stores.use_store(out / DEFAULT_FILE if is_simulated and config.db == stores.AUTO else config.db, out)
    cohort = _simulated_cohort(config, out) if is_simulated else config.cohort(source)
    write_csv(out / "workouts.csv", cohort.table())
    cohort = config.workouts(cohort)

    finished, choice, is_brief = None, Choice(False), config.training == "finetune" and not config.start_from
    is_drawn = False
    model = RunModel(config, cohort, folder, masks_stamp, config.min_training_workouts, is_brief)
    if config.training == "none":
        finished = Work(stages, cohort, config, db).write(outputs)
        model.drop_removed(config.model_dir)
    elif kept := model.kept(config.retrain_share):
        choice = kept
    elif not is_brief:
        # The training masks are found without the athlete's other workouts, which is faster and nearly as accurate.
        # A reviewer that is asked only once needs them, to know the athlete's usual level.
        is_quick = stages.is_stateless and not engine.earlier_only
        faults = engine.limited(0) if is_quick else engine
        first = replace(stages, faults=faults, decisions=load_decisions(db))
        choice = model.train(find_unsound(first, cohort, out, workers), workers)
    else:
        finished = Work(stages, cohort, config, db).write(outputs)
        unsound = Withheld.in_tables(finished.tables.verdicts, finished.tables.findings)
        # The pretrained models are nearly always kept, so their reports are drawn during the fine-tuning.
        helpers = workers if stages.is_stateless else 1
        with meanwhile(partial(write_pages, finished, 1), recorded_hours([cohort]), helpers) as is_drawn:
            choice = model.train(unsound, workers)
    if choice.is_trained:
        stages = replace(stages, faults=build_engine(replace(config, model_dir=str(out / "model"))))
    if choice.is_trained or finished is None:
        finished = Work(stages, cohort, config, db).write(outputs)
    if choice.is_trained or not is_drawn:
        write_pages(finished, workers)
    cleaned_with = f"the model in {config.model_dir}" if config.model_dir else choice.words
    stores.update_record(out, cleaned_with=cleaned_with)
    queue = Queue(cohort, SavedResults(out), config.recovery).table(finished.pipeline.decisions)
    return FinishedRun(finished, cleaned_with, choice.note, queue, is_simulated)
