"""The pipeline for programs that hold their own model, cohort or records, and no config."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned, Detector, Engine, Thresholds
from hrlab.anomalies.engine import Follower, Model
from hrlab.errors import HrlabError
from hrlab.pipeline.engine import EngineSettings, build_engine, engine_of
from hrlab.pipeline.stages import FaultFinder, Pipeline
from hrlab.pipeline.tasks import discard_qc_progress
from hrlab.pipeline.writing import CLEAN, QC, Outputs, write_outputs
from hrlab.qc import CheckSettings, Result, Reviewer, Trace
from hrlab.qc.judge import Judge
from hrlab.workouts import Cohort, Expectation, Records, Workout, resample

Expected = Cleaned | Expectation | np.ndarray | None
MAX_EXAMINED_S = 7 * 24 * 3600  # a longer span is a wild timestamp, and too large at 1 Hz


class Checker(Judge):
    """Quality control of records, one call at a time: the rules, then the fault engine, then the reviewer.

    Args:
        rules: A preset's name, or its entries.
        reviewer: What decides on a flagged workout. The default needs no network.
        settings: The other keys of `hrlab qc`.
        engine: What finds the faults. The default has the pretrained models.

    Example:
        >>> Checker().check(cohort.records(cohort.entries[0])).decision
        'KEEP'
    """

    def __init__(
        self,
        rules: str | dict[str, Any] = "default",
        reviewer: Reviewer | None = None,
        settings: CheckSettings | None = None,
        engine: Engine | None = None,
    ) -> None:
        super().__init__(rules, reviewer, settings)
        self.engine = engine or build_engine(EngineSettings())

    @cached_property
    def _follower(self) -> Follower:
        return Follower(self.engine)

    def check(self, records: Records, expected: Expected = None) -> Result:
        """The verdict on one workout.

        Args:
            records: The workout as it was read.
            expected: The engine's `Cleaned`, a model's `Expectation`, or heart rate in bpm for each second from
                the first record. Without it, the history is the workouts that were checked before this one, as
                with `earlier_only=true`.
        """
        return self.check_many([(records, expected)])[0]

    def check_many(self, workouts: Iterable[tuple[Records, Expected]]) -> list[Result]:
        """As `check`, with as many reviews under way at once as the reviewer allows."""
        return self.judge((records, partial(self._examine, expected)) for records, expected in workouts)

    def _examine(self, expected: Expected, trace: Trace) -> Cleaned | None:
        if isinstance(expected, Cleaned):
            return expected
        if trace.elapsed_s > MAX_EXAMINED_S:
            return None
        cleaned = self.faults_of(resample(trace.records), expected)
        return None if cleaned.error else cleaned

    def faults_of(self, workout: Workout, expected: Expected) -> Cleaned:
        """The engine's result for `workout`. A bare array is trusted as a model that knows the athlete would be."""
        if expected is None:
            return next(self._follower.clean([workout]))
        if isinstance(expected, Cleaned):
            return expected
        if not isinstance(expected, Expectation):
            hr, history, length = np.asarray(expected, float), self.settings.history, len(workout)
            if hr.ndim != 1 or not len(hr) or not np.isfinite(hr).all():
                raise HrlabError("expected heart rate must be one finite value a second; fill its gaps first")
            hr, sd = np.interp(np.arange(length), np.arange(len(hr)), hr), np.full(length, history.min_sd_bpm)
            expected = Expectation(hr, sd, channels=("given",), n_history=history.min_workouts)
        return self.engine.detector.clean(workout, expected, self.engine.thresholds)


@dataclass
class _GivenExpectations:
    checker: Checker
    expected: Mapping[str, Expected]  # by workout id

    @cached_property
    def stamp(self) -> str:
        return self.checker.engine.stamp and f"{self.checker.engine.stamp} {joblib.hash(self.expected)}"

    def clean(self, workouts: Iterable[Workout], only: Collection[str] | None = None) -> Iterator[Cleaned]:
        wanted = (workout for workout in workouts if only is None or workout.workout_id in only)
        return (self.checker.faults_of(workout, self.expected[workout.workout_id]) for workout in wanted)


def check_cohort(
    cohort: Cohort,
    out: str | Path,
    checker: Checker | None = None,
    expected: Iterable[Expected] | None = None,
    workers: int | None = None,
    *,
    faults: FaultFinder | None = None,
    screen: bool = False,
    format: str = "csv",
    keep_progress: bool = False,
) -> pd.DataFrame:
    """Write the files of `hrlab qc`, all but its report, and return the table of qc.csv.

    After an interruption, the same call redoes only the unfinished athletes.

    Args:
        cohort: The workouts.
        out: The output folder.
        checker: The rules, the reviewer and the engine.
        expected: An item for each workout in the cohort's order, as `Checker.check` takes it.
        workers: The number of processes. With `expected` or an LLM reviewer there is one.
        faults: An engine that takes the place of the checker's.
        screen: Look for faults only where a rule hints at one.
        format: "csv" or "parquet".
        keep_progress: Keep what a later call needs to redo only the athletes who changed.
    """
    checker, outputs = checker or Checker(), Outputs(Path(out), (QC,), format)
    if expected is not None:
        given = dict(zip((entry.workout_id for entry in cohort.entries), expected, strict=False))
        if len(given) < len(cohort):
            raise HrlabError("`expected` ended early; give one item, or None, for each workout")
        faults, workers = _GivenExpectations(checker, given), 1
    pipeline = Pipeline(faults or checker.engine, judge=checker, screen=screen)
    table = write_outputs(pipeline, cohort, outputs, workers=workers or 0).verdicts
    if not keep_progress:
        discard_qc_progress(outputs.out)
    return table


def clean_cohort(
    cohort: Cohort,
    predictor: Model,
    detector: Detector,
    out: Path,
    *,
    thresholds: Thresholds | None = None,
    only: Collection[str] | None = None,
    write_fit: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Write the files of `hrlab clean`, all but its report, and return the table of cleaned.csv.

    Args:
        cohort: The workouts.
        predictor: The model, from `hrlab.prediction.load_predictor`.
        detector: What finds and repairs the faults.
        out: The output folder.
        thresholds: Those that were tuned with the model.
        only: The ids of the workouts to clean. The others serve as history alone.
        write_fit: Also write a repaired copy of each FIT, TCX and GPX file.
        **options: `format`, which is "csv" or "parquet", and `workers`, the number of processes.
    """
    workers, pipeline = options.pop("workers", 1), Pipeline(engine_of(predictor, detector, thresholds))
    outputs = Outputs(Path(out), (CLEAN,), write_fit=write_fit, **options)
    return write_outputs(pipeline, cohort, outputs, only=only, workers=workers).cleaned
