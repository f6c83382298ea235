"""The model of `hrlab run`: trained on what is sound, used if it is worth it, and kept while it fits the data."""

import json
import logging
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Thresholds
from hrlab.batch import PROGRESS, Resume, for_each_athlete, stamp
from hrlab.errors import DivergedError, NothingToTrainOnError
from hrlab.outputs import read_csv, write_csv, write_json
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.training import TrainConfig, fit_job
from hrlab.pipeline.training.brief import brief_sample, fine_tune_briefly
from hrlab.pipeline.transforming import Transform
from hrlab.statistics import paired_test
from hrlab.workouts import Cohort, Entry, Workout

if TYPE_CHECKING:
    from hrlab.training.fit import Fitter

FORMAT_VERSION = 2  # of TRAINED; a model with a record of format 1 is trained again
TRAINED, FAULTS = f"{PROGRESS}/trained.json", "training_faults.csv"
FAULTS_JOB = "training_faults"  # under PROGRESS: what `find_unsound` resumes from
FAULT_COLUMNS = ["workout_id", "channel", "kind", "start_s", "end_s"]
TRAINING_FILES = (
    "metrics.json",
    "per_workout.csv",
    "athletes.csv",
    "left_out.csv",
    "traces.csv",
    "predictions.png",
)
MIN_GAIN_SHARE = 0.05  # of the validation error; a smaller gain does not pay for finding the faults again
MIN_ATHLETES_TESTED = 5  # with fewer, the gain is tested over workouts, since only these athletes matter here
Draw = Callable[["Fitter"], None]  # draws the plots of a training job
log = logging.getLogger(__name__)


@dataclass
class Unsound:
    """What a model must not learn from."""

    excluded: dict[str, str]  # by workout id, the reason of quality control
    faults: pd.DataFrame  # the findings in the other workouts, with FAULT_COLUMNS

    @classmethod
    def in_tables(cls, verdicts: pd.DataFrame, findings: pd.DataFrame) -> "Unsound":
        """From the tables of qc.csv and findings.csv."""
        out = verdicts[verdicts["decision"] == "EXCLUDE"]
        excluded = dict(zip(out["workout_id"], "quality control: " + out["reason"], strict=True))
        return cls(excluded, findings.loc[~findings["workout_id"].isin(excluded), FAULT_COLUMNS])


@dataclass
class Choice:
    """Which model cleans the workouts, and why."""

    is_trained: bool  # the model in `out`, and not the pretrained ones
    reason: str = ""
    note: str = ""  # a line about the training, for the summary

    @property
    def words(self) -> str:
        name = "a model trained on these workouts" if self.is_trained else "the pretrained models"
        return f"{name}, since {self.reason}" if self.reason else name


def _unsound_rows(pipeline: Pipeline, own: Cohort) -> dict[str, list[Any]]:
    outcomes = (outcome for part in pipeline.parts(own) for outcome in part)
    verdicts, findings = [], []
    for name, result in ((each.entry.workout_id, each.verdict) for each in outcomes if each.verdict):
        verdicts.append((name, result.decision, result.reason))
        findings += [(name, *(getattr(f, key) for key in FAULT_COLUMNS[1:])) for f in result.faults or ()]
    return {"verdicts": verdicts, "findings": findings}


def find_unsound(pipeline: Pipeline, cohort: Cohort, out: Path, workers: int) -> Unsound:
    """Only the faults and verdicts of `pipeline`, for a model that is going to be trained in any case."""
    pipeline = replace(pipeline, recovery=None, fitness=None)
    resume = Resume(out, FAULTS_JOB, pipeline.stamp, pipeline.decisions.stamp) if pipeline.stamp else None
    work, workers = partial(_unsound_rows, pipeline), workers if pipeline.is_stateless else 1
    athletes = list(for_each_athlete(cohort, work, "Finding faults", workers, resume))
    verdicts, findings = ([row for own in athletes for row in own[name]] for name in ("verdicts", "findings"))
    return Unsound.in_tables(
        pd.DataFrame(verdicts, columns=["workout_id", "decision", "reason"]),
        pd.DataFrame(findings, columns=FAULT_COLUMNS),
    )


def _masked(faults: Mapping[str, list[tuple[str, int, int]]], workout: Workout) -> Workout:
    channels: dict[str, np.ndarray] = {}
    for name, start_s, end_s in faults.get(workout.workout_id, ()):
        channels.setdefault(name, workout.channel(name).copy())[start_s:end_s] = np.nan
    if "power" in channels:
        channels["power"][workout.paused] = 0
    return workout.with_channels(**channels)


def _mask(unsound: Unsound) -> Transform:
    spans: dict[str, list[tuple[str, int, int]]] = {}
    for workout_id, channel, _, start_s, end_s in unsound.faults.itertuples(index=False):
        spans.setdefault(workout_id, []).append((channel, start_s, end_s))
    return partial(_masked, spans)


def _fit(
    cohort: Cohort, unsound: Unsound, workers: int, draw: Draw, config: TrainConfig, fitter: "Fitter"
) -> dict[str, Any]:
    from hrlab.pipeline.training import heart_rate  # imports Lightning

    metrics = heart_rate.step(cohort, config, fitter, unsound.excluded, _mask(unsound), workers)
    if fitter.is_main:
        draw(fitter)
    return metrics


def is_clearly_better(scores: pd.DataFrame) -> tuple[bool, str]:
    """Whether fine-tuning was worth it, and the evidence. `scores` is the table of per_workout.csv."""
    val = scores[scores["split"] == "val"].dropna(subset=["mae", "mae_start"])
    if val.empty:
        return False, "there are no validation workouts to judge a fine-tuned model on"
    gains, before, after = val["mae_start"] - val["mae"], val["mae_start"].mean(), val["mae"].mean()
    if val["athlete"].nunique() >= MIN_ATHLETES_TESTED:
        gains = gains.groupby(val["athlete"]).mean()
    _, least_gain, _, _ = paired_test(gains)
    is_better = bool(least_gain > 0 and after <= (1 - MIN_GAIN_SHARE) * before)
    verdict = "clearly better" if is_better else "not clearly better"
    return is_better, (
        f"the fine-tuned model is {verdict} on {len(val)} validation workouts "
        f"(a mean error of {after:.2f} bpm against {before:.2f})"
    )


@dataclass
class RunModel:
    """The model in the output folder of a run."""

    config: TrainConfig
    cohort: Cohort
    out: Path
    masks_stamp: str  # changes with how faults and exclusions are found, but not with people's decisions
    min_workouts: int  # to train on
    is_chosen: bool  # by the user; otherwise the pretrained models are fine-tuned, and may be kept

    def _record(self) -> dict[str, Any]:
        names = {each.name for each in fields(TrainConfig)} - {each.name for each in fields(WorkoutsConfig)}
        keys = {name: getattr(self.config, name) for name in sorted(names - {"logger", "rerun"} | {"seed"})}
        return {
            "format_version": FORMAT_VERSION,
            "settings": stamp(keys, self.masks_stamp, self.min_workouts, self.is_chosen),
            "model": stamp(self.out / "model", self.out / "metrics.json"),
        }

    def kept(self, retrain_share: float) -> Choice | None:
        """The last run's choice, if its model still holds.

        It does not if a workout is gone, since the model's files name it, or if more than `retrain_share` of the
        workouts are new or changed.
        """
        now = _versions(self.cohort.entries)
        with suppress(OSError, ValueError, KeyError):
            stored = json.loads((self.out / TRAINED).read_bytes())
            if self._record().items() <= stored.items() and stored["workouts"].keys() <= now.keys():
                share = len(now.items() - stored["workouts"].items()) / len(now)
                note = "Keeping the model that was trained here before"
                if share:
                    note += f"; {share:.0%} of the workouts have changed since (retrain_share=0 trains again)"
                return replace(Choice(**stored["choice"]), note=note) if share <= retrain_share else None
        return None

    def train(self, unsound: Unsound, workers: int, draw: Draw) -> Choice:
        """Train a model that never sees an excluded workout or a faulty second, and say whether to use it."""
        from hrlab.pipeline.training.heart_rate import summary  # imports Lightning

        if not self.is_chosen:
            self._discard_faults()
        write_csv(self.out / FAULTS, unsound.faults)
        try:
            metrics = (
                self._train_chosen(unsound, workers, draw)
                if self.is_chosen
                else self._fine_tune(unsound, draw)
            )
        except NothingToTrainOnError as error:
            self._discard()
            return Choice(False, str(error))
        except DivergedError:
            if self.is_chosen:
                raise
            self._discard()
            return Choice(False, "fine-tuning them diverged")
        choice = Choice(True, note=summary(metrics))
        if metrics["train"]["n_workouts"] < self.min_workouts:
            choice = Choice(False, "there are too few workouts to train a better one", choice.note)
        elif not self.is_chosen:
            choice = Choice(*is_clearly_better(read_csv(self.out / "per_workout.csv")), choice.note)
        facts = {"workouts": _versions(self.cohort.entries), "choice": asdict(choice)}
        write_json(self.out / TRAINED, self._record() | facts)
        return choice

    def _train_chosen(self, unsound: Unsound, workers: int, draw: Draw) -> dict[str, Any]:
        work = partial(_fit, self.cohort, unsound, workers, draw)
        return fit_job(work, self.config, self.out, None if self.config.has_inputs() else self.cohort)

    def _fine_tune(self, unsound: Unsound, draw: Draw) -> dict[str, Any]:
        from hrlab.training.fit import Fitter  # imports Lightning

        sample = brief_sample(self.cohort)
        metrics, _ = fine_tune_briefly(sample, self.config, self.out, unsound.excluded, _mask(unsound))
        Thresholds().save(self.out / "model")  # those of the pretrained models, from which it hardly differs
        draw(Fitter(self.out))
        return metrics

    def forget_removed(self, model_dir: Path) -> None:
        """For a run that takes its model from `model_dir`: delete an earlier training that names a removed workout."""
        with suppress(OSError, ValueError, KeyError):
            trained_on = json.loads((self.out / TRAINED).read_bytes())["workouts"]
            if trained_on.keys() <= _versions(self.cohort.entries).keys():
                return
            if is_in_use := model_dir.resolve().is_relative_to((self.out / "model").resolve()):
                log.warning(
                    "%s was trained on workouts that are gone; omit model_dir to train again", model_dir
                )
            else:
                log.warning("The model that was trained here is deleted, since some of its workouts are gone")
            self._discard(keep_model=is_in_use)
        self._discard_faults()

    def _discard_faults(self) -> None:
        shutil.rmtree(self.out / PROGRESS / FAULTS_JOB, ignore_errors=True)
        (self.out / FAULTS).unlink(missing_ok=True)

    def _discard(self, keep_model: bool = False) -> None:
        """Delete what an earlier run trained here, which may name workouts that are gone."""
        if (self.out / TRAINED).exists():
            for name in TRAINING_FILES:
                (self.out / name).unlink(missing_ok=True)
            if not keep_model:
                for folder in ("model", "checkpoints"):
                    shutil.rmtree(self.out / folder, ignore_errors=True)
                (self.out / TRAINED).unlink()


def _versions(entries: list[Entry]) -> dict[str, str]:
    """By workout id, a stamp that changes with the recording."""
    return {e.workout_id: stamp(e.athlete, e.sport, e.start, e.fingerprint) for e in entries}
