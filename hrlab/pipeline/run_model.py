"""The model of `hrlab run`: trained on what is sound, used if it is worth it, and kept while it fits the data."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Thresholds
from hrlab.errors import DivergedError, NothingToTrainOnError
from hrlab.outputs import read_csv, write_csv
from hrlab.outputs.contents import HEART_RATE, METRICS, MODEL, PROGRESS, TRAINING, matcher
from hrlab.outputs.folder import OutputFolder, amending, remove
from hrlab.outputs.resume import Progress, stamp
from hrlab.parallel import Resume, for_each_athlete
from hrlab.pipeline.inputs import WorkoutsConfig
from hrlab.pipeline.stages import Pipeline
from hrlab.pipeline.training import TrainConfig, fit_job, train_kind, without
from hrlab.pipeline.writing import pipeline_key
from hrlab.statistics import paired_test
from hrlab.training.kinds import PRETRAINED, ModelKind, TrainResult
from hrlab.training.model_folder import code_of, locate
from hrlab.workouts import Cohort, Entry, Workout

TRAINING_JOB, FAULTS_JOB, FAULTS = "training", "training_faults", "training_faults.csv"
FAULT_COLUMNS = ["workout_id", "channel", "kind", "start_s", "end_s"]
TRAINED = (*HEART_RATE, *TRAINING)
MIN_GAIN_SHARE = 0.05  # of the validation error; a smaller gain does not pay for finding the faults again
MIN_ATHLETES_TESTED = 5  # with fewer, the gain is tested over workouts, since only these athletes matter here
MAX_WORKOUTS = 144  # of a brief fine-tuning, so that its cost does not grow with the cohort
MIN_EACH = 12  # of an athlete in a sport, where they have that many: enough for history and for every split
BRIEF_EPOCHS = 2  # for twelve new runners, these gave most of what fourteen gave on the validation workouts
log = logging.getLogger(__name__)


@dataclass
class Withheld:
    """What a model must not learn from."""

    excluded: dict[str, str]  # by workout id, the reason of quality control
    faults: pd.DataFrame  # the findings in the other workouts, with FAULT_COLUMNS

    @classmethod
    def in_tables(cls, verdicts: pd.DataFrame, findings: pd.DataFrame) -> "Withheld":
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


def find_unsound(pipeline: Pipeline, cohort: Cohort, out: Path, workers: int) -> Withheld:
    """Only the faults and verdicts of `pipeline`, for a model that is going to be trained in any case."""
    pipeline = replace(pipeline, recovery=None, fitness=None)
    resume = Resume(Progress(out, FAULTS_JOB), partial(pipeline_key, pipeline))
    work, workers = partial(_unsound_rows, pipeline), workers if pipeline.is_stateless else 1
    athletes = list(for_each_athlete(cohort, work, "Finding faults", workers, resume))
    verdicts, findings = ([row for own in athletes for row in own[name]] for name in ("verdicts", "findings"))
    return Withheld.in_tables(
        pd.DataFrame(verdicts, columns=["workout_id", "decision", "reason"]),
        pd.DataFrame(findings, columns=FAULT_COLUMNS),
    )


def _masked(faults: Mapping[str, np.ndarray], workout: Workout) -> Workout:
    """`workout` without the seconds that its rows of `faults` name. They are not learned from."""
    from hrlab.prediction.signals import mask_heart_rate  # imports torch

    channels: dict[str, np.ndarray] = {}
    for _, name, _, start_s, end_s in faults.get(workout.workout_id, ()):
        channels.setdefault(name, workout.channel(name).copy())[start_s:end_s] = np.nan
    if "power" in channels:
        channels["power"][workout.paused] = 0
    changed = workout.with_channels(**channels)
    return mask_heart_rate(changed, np.isfinite(workout.hr) & np.isnan(changed.hr))


def brief_sample(cohort: Cohort) -> Cohort:
    """The latest workouts of each athlete in each sport, and in a large cohort of evenly spaced athletes only."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for entry in cohort.entries:
        if entry.n_valid_hr and not entry.duplicate_of:
            groups.setdefault((entry.athlete, entry.sport), []).append(entry)

    def size(each: int) -> int:
        return sum(min(len(own), each) for own in groups.values())

    each = next((n for n in range(MAX_WORKOUTS, MIN_EACH, -1) if size(n) <= MAX_WORKOUTS), MIN_EACH)
    spacing = max(1, -(-size(each) // MAX_WORKOUTS))
    kept = {entry.workout_id for own in list(groups.values())[::spacing] for entry in own[-each:]}
    return cohort.select(entry for entry in cohort.entries if entry.workout_id in kept)


def fit_on_sound(
    cohort: Cohort,
    unsound: Withheld,
    config: TrainConfig,
    out: Path,
    workers: int = 1,
    is_brief: bool = False,
) -> TrainResult:
    """Train as `hrlab train` does, but on what is sound. `is_brief` fine-tunes the pretrained models on a sample."""
    kind: Any = ModelKind.named("heart_rate")
    options: dict[str, Any] = {"workers": workers}
    if is_brief:
        if not (cohort := brief_sample(cohort)).entries:
            raise NothingToTrainOnError("no workout has heart rate")
        epochs = {"max_epochs": BRIEF_EPOCHS} if config.model.get("max_epochs") is None else {}
        config = replace(config, start_from=PRETRAINED, model={**config.model, **epochs})
        options = {"thresholds": Thresholds()}  # those of the pretrained models, from which it hardly differs
    mask = partial(_masked, {name: own.to_numpy() for name, own in unsound.faults.groupby("workout_id")})
    fit = partial(kind.train, cohort=without(cohort, unsound.excluded), first=[mask], **options)
    held = cohort if is_brief or not config.has_inputs() else None  # otherwise the paths identify the data
    return fit_job(partial(train_kind, fit, kind.report), config, out, held)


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
    folder: OutputFolder
    masks_stamp: str  # changes with how faults and exclusions are found, but not with people's decisions
    min_workouts: int  # to train on
    is_brief: bool  # the pretrained models are fine-tuned, and used only if that makes them clearly better

    def __post_init__(self) -> None:
        self.out = self.folder.path
        self._progress = Progress(self.out, TRAINING_JOB)
        self._earlier = self._progress.load(MODEL)

    @property
    def _settings(self) -> str:
        names = {each.name for each in fields(TrainConfig)} - {each.name for each in fields(WorkoutsConfig)}
        keys = {
            name: getattr(self.config, name) for name in sorted(names - {"db", "logger", "rerun"} | {"seed"})
        }
        return stamp(keys, code_of(keys), self.masks_stamp, self.min_workouts, self.is_brief)

    @property
    def _key(self) -> str:
        return stamp(self._settings, self.out / MODEL, self.out / METRICS)

    def _lacks_workouts(self) -> bool:
        """Whether the earlier training saw a workout that is gone, which its files then name."""
        return bool(self._earlier.get("workouts", {}).keys() - {e.workout_id for e in self.cohort.entries})

    def kept(self, retrain_share: float) -> Choice | None:
        """The last run's choice, unless a workout is gone, or over `retrain_share` of them are new or changed."""
        if not self._progress.is_done(MODEL, self._key) or self._lacks_workouts():
            return None
        now = _versions(self.cohort.entries)
        share = len(now.items() - self._earlier["workouts"].items()) / len(now)
        note = "Keeping the model that was trained here before"
        if share:
            note += f"; {share:.0%} of the workouts have changed since (retrain_share=0 trains again)"
        return replace(Choice(**self._earlier["choice"]), note=note) if share <= retrain_share else None

    def train(self, unsound: Withheld, workers: int) -> Choice:
        """Train a model that never sees an excluded workout or a faulty second, and say whether to use it.

        The earlier model is kept beside it, unless that was a by-product or this is the same training on newer data.
        """
        self.folder.keeps_model = not self._earlier.get("is_by_product")
        if self.is_brief:
            Progress(self.out, FAULTS_JOB).keep_only([])
        write_csv(self.out / FAULTS, unsound.faults)
        try:
            result = fit_on_sound(self.cohort, unsound, self.config, self.out, workers, self.is_brief)
        except (NothingToTrainOnError, DivergedError) as error:
            if (has_diverged := isinstance(error, DivergedError)) and not self.is_brief:
                raise
            _discard(self.out, self.folder.files, TRAINED)
            return Choice(False, "fine-tuning them diverged" if has_diverged else str(error))
        self.folder.keeps_model &= self._earlier.get("settings") != self._settings
        choice = Choice(True, note=result.summary.rpartition("\n")[0])  # the run names its folder itself
        if result.metrics["train"]["n_workouts"] < self.min_workouts:
            choice = Choice(False, "there are too few workouts to train a better one", choice.note)
        elif self.is_brief:
            scores = read_csv(self.out / "per_workout.csv")  # the choice is made on the sound seconds alone
            sound = scores.assign(mae=scores["mae_taught"], mae_start=scores["mae_taught_start"])
            choice = Choice(*is_clearly_better(sound), choice.note)
        facts = {"settings": self._settings, "is_by_product": self.is_brief, "choice": asdict(choice)}
        self._progress.save(MODEL, self._key, facts | {"workouts": _versions(self.cohort.entries)})
        remove(self.out, [f"{PROGRESS}/trained.json"])  # what earlier releases kept in place of that
        return choice

    def drop_removed(self, model_dir: str | None) -> None:
        """For a run that trains nothing: leave no rows of a removed workout in the tables of an earlier training."""
        if not self._lacks_workouts():
            return
        is_in_use = model_dir and locate(model_dir).resolve() == (self.out / MODEL).resolve()
        if is_kept := is_in_use or not self._earlier["is_by_product"]:
            log.warning(
                "%s was trained on workouts that are gone; delete it, or train again", self.out / MODEL
            )
        _discard(self.out, self.folder.files, (*HEART_RATE, FAULTS) if is_kept else (*TRAINED, FAULTS))
        Progress(self.out, FAULTS_JOB).keep_only([])


def _discard(out: Path, files: Mapping[str, Mapping[str, Any]], patterns: Iterable[str]) -> None:
    """Delete those of hrlab's `files` that `run` wrote and that match `patterns`, and the record of its training."""
    is_wanted = matcher(patterns).match
    remove(out, [name for name, own in files.items() if own["command"] == "run" and is_wanted(name)])
    Progress(out, TRAINING_JOB).drop(MODEL)


def discard_by_product(out: Path) -> None:
    """Delete the briefly fine-tuned model of a `run`, which its next rerun makes again. Any other model stays."""
    with amending(out) as files:
        is_by_product = Progress(out, TRAINING_JOB).load(MODEL).get("is_by_product")
        _discard(out, files, TRAINED if is_by_product else ())


def _versions(entries: list[Entry]) -> dict[str, str]:
    """By workout id, a stamp that changes with the recording."""
    return {e.workout_id: stamp(e.athlete, e.sport, e.start, e.fingerprint) for e in entries}
