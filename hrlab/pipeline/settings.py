"""The keys of `clean`, `qc`, `hrr` and `fitness`, and the stages that each of them asks for."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.fitness import FitnessSettings
from hrlab.outputs.record import Record
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.saved_faults import SavedFaults
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.stores import AUTO
from hrlab.qc import CheckSettings, Reviewer
from hrlab.qc.judge import Judge
from hrlab.recovery import RecoverySettings
from hrlab.workouts.shards import Shard

MAX_PLOTS = 30
SIMULATED = "simulated"  # the folder in `out` that holds the workouts of a run without a PATH
SCREEN_OVER_WORKOUTS = 10_000  # the engine takes several minutes on more
SCREENED_HISTORY = 6  # `max_history` then: just over what `history.min_workouts` asks for a usual level


@dataclass
class StageSettings(EngineSettings):
    """The keys of every command that takes workouts through the stages."""

    # the review store, whose decisions are applied; auto: $HRLAB_DB, the one that `out` used before, or hrlab.sqlite
    db: str | None = AUTO
    workers: int | None = 0  # processes that work on athletes; 0 or null: as many as pay off


@dataclass
class FileSettings:
    """The keys that say how cleaned workouts are written."""

    write_fit: bool = False  # also write a repaired copy of each FIT, TCX and GPX file
    max_plots: int = MAX_PLOTS  # workouts drawn in the report, worst first
    format: str = "csv"  # the format of the per-second files; parquet takes a quarter of the space


@dataclass
class VerdictSettings(CheckSettings):
    """The keys of quality control."""

    rules: Any = "default"  # a preset's name, or its entries
    reviewer: Any = field(default_factory=dict)  # what decides on a flagged workout

    def judge(self) -> Judge:
        """The judge of these settings. `reviewer` is a config node, a `Reviewer`, or empty for the offline one."""
        is_node = self.reviewer and not isinstance(self.reviewer, Reviewer)
        return Judge(self.rules, build(self.reviewer) if is_node else self.reviewer or None, self)


@dataclass
class CleanConfig(FileSettings, StageSettings, WorkoutsConfig):
    """The keys of `hrlab clean`."""

    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes

    def pipeline(self) -> Pipeline:
        return Pipeline(build_engine(self))


@dataclass
class QcConfig(VerdictSettings, StageSettings, WorkoutsConfig):
    """The keys of `hrlab qc`."""

    format: str = "csv"  # parquet writes the per-second files as compressed Parquet
    screen: bool | None = None  # look for faults only where a rule hints at one; null: over 10,000 workouts
    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes

    def for_cohort(self, n_workouts: int) -> "QcConfig":
        """These settings with `screen` decided. A cohort that is screened for its size gets a short history too."""
        if self.screen is not None or n_workouts <= SCREEN_OVER_WORKOUTS:
            return replace(self, screen=bool(self.screen))
        is_set = self.max_history is not None or self.earlier_only
        return replace(self, screen=True, max_history=self.max_history if is_set else SCREENED_HISTORY)

    def pipeline(self) -> Pipeline:
        return Pipeline(build_engine(self), judge=self.judge(), screen=bool(self.screen))


@dataclass
class HrrConfig(StageSettings, WorkoutsConfig):
    """The keys of `hrlab hrr`."""

    source: str | None = None  # a database with polar_sessions and hr_samples, read in place of a PATH
    source_athlete: str = "polar"  # the name of the source's athlete
    session: str | None = None  # only this file, or this id in the source
    debug_range_min: str | None = None  # explain each peak in these minutes, such as 12-16,74-77
    find_faults: bool = True  # void the recoveries that a sensor fault spoils; false is faster
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries
    shard: Shard = field(default_factory=Shard)  # the part of the cohort that this job takes

    def pipeline(self) -> Pipeline:
        return Pipeline(build_engine(self) if self.find_faults else None, recovery=self.recovery)


@dataclass
class FitnessConfig(StageSettings, WorkoutsConfig):
    """The keys of `hrlab fitness`."""

    # the output folder of `clean` or `run` on this PATH, whose findings are reused; null: find the faults again
    cleaned_dir: str | None = None
    fitness: FitnessSettings = field(default_factory=FitnessSettings)  # how fitness is measured
    recovery: RecoverySettings = field(default_factory=RecoverySettings)  # the thresholds for recoveries

    def pipeline(self) -> Pipeline:
        """With `cleaned_dir`, recoveries are measured as they were there, unless a `recovery` key says otherwise."""
        self.fitness.check()
        if not self.cleaned_dir:
            return Pipeline(build_engine(self), recovery=self.recovery, fitness=self.fitness)
        if self.model_dir or self.no_power_model_dir or self.max_history is not None or self.earlier_only:
            raise HrlabError(
                "cleaned_dir reuses the faults that were found there; give the model's keys to `clean`"
            )
        folder, recovery = Path(self.cleaned_dir).expanduser(), self.recovery
        if recovery == RecoverySettings():
            recovery = RecoverySettings(**Record.read(folder).stored.get("recovery", {}))
        return Pipeline(SavedFaults(folder), recovery=recovery, fitness=self.fitness)
