"""The datamodule of the heart-rate models."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import pytorch_lightning as pl
import torch
from pydantic import Field, NonNegativeInt, PositiveInt
from torch.utils.data import DataLoader, Dataset

from hrlab.config import Share, component
from hrlab.datamodules.batching import BatchPart, length_loader
from hrlab.datamodules.preparation import Preparer, read_by
from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.outputs.files import Scratch
from hrlab.prediction.batch import (
    STRANGER,
    Example,
    PastWorkout,
    TrainingBatch,
    collate,
    latest_before,
    padded,
)
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.own_inputs import learn_inputs
from hrlab.prediction.signals import coarsen
from hrlab.prediction.storage import Histories
from hrlab.progress import track
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.model_inputs import own_names
from hrlab.workouts.splits import (
    FRACTIONS,
    SPLITS,
    fixed_splits,
    held_out_athletes,
    listed_splits,
    split_in_time,
)

# A batch is padded to its longest workout, so a watch that ran for days would cost gigabytes in every epoch.
MAX_BATCHED_S = 12 * 3600
HISTORY_ONLY = "it only serves as history, since data.test_on=latest"
LEFT_OUT = ["file", "workout_id", "athlete", "reason"]
FOLD_DEFAULTS = {"n_folds": 5, "fold": 0, "test_on": "all"}


@component
class DataSettings:
    """The keys of conf/data/workouts.yaml, which describes each."""

    batch_size: PositiveInt = 16
    protocol: Literal["in_time", "by_athlete"] = "in_time"
    n_folds: int = Field(5, ge=2)
    fold: NonNegativeInt = 0
    test_on: Literal["all", "latest"] = "all"
    test_history: NonNegativeInt | None = None
    fractions: tuple[float, ...] = FRACTIONS
    split_file: str | None = None
    stratify_by: str | None = None
    truth: Literal["recorded", "transformed"] = "recorded"
    min_workouts: PositiveInt = 1
    stranger_share: Share = 0.15
    short_history_share: Share = 0.15
    hidden_channel_share: Share = 0.15
    scratch_dir: str | None = None

    def __post_init__(self) -> None:
        changed = [key for key, default in FOLD_DEFAULTS.items() if getattr(self, key) != default]
        if changed and self.protocol == "in_time":
            raise HrlabError(f"data.{changed[0]} only acts with data.protocol=by_athlete")
        if self.fold >= self.n_folds:
            raise HrlabError(f"data.fold counts from 0, so it must be under data.n_folds={self.n_folds}")


@dataclass(frozen=True)
class _Items:
    data: "WorkoutDataModule"

    def __iter__(self) -> Iterator[TrainingItem]:
        for row in self.data.rows("train"):
            yield TrainingItem(self.data.example(row), self.data.target(row), self.data.pasts[row])


@dataclass
class _Batches(Dataset[TrainingBatch]):
    data: "WorkoutDataModule"

    def __getitem__(self, part: BatchPart) -> TrainingBatch:
        steps = -(-MAX_BATCHED_S // self.data.model.settings.step_s)
        examples = [replace(e, inputs=e.inputs[:steps]) for e in map(self.data.example, part.rows)]
        if part.epoch is not None:
            examples = [
                self._vary(e, [self.data.seed, part.epoch, self.data.places[r]])
                for e, r in zip(examples, part.rows, strict=True)
            ]
        target = padded([self.data.target(row)[:steps] for row in part.rows], np.nan)
        return TrainingBatch(
            collate(examples, self.data.model.summary_size), target, torch.full((len(target),), part.weight)
        )

    def _vary(self, example: Example, seed: list[int]) -> Example:
        """Now and then hide who the athlete is, most of their history, or a channel, as happens in use."""
        rng, settings = np.random.default_rng(seed), self.data.settings
        if rng.random() < settings.stranger_share:
            example = replace(example, athlete=STRANGER)
        if rng.random() < settings.short_history_share:
            example = replace(example, history=example.history[: rng.choice([0, 1, 2, 4, 8])])
        if rng.random() < settings.hidden_channel_share and example.present.sum() > 1:
            present = np.flatnonzero(example.present)
            hidden = present[0] if rng.random() < 0.5 else rng.choice(present)
            example = replace(example, present=example.present & (np.arange(len(example.present)) != hidden))
        return example


class WorkoutDataModule(pl.LightningDataModule):
    """Passes each workout through `transforms` once, and serves the survivors with their history.

    The splits and folds are drawn from the recordings, so neither a transform nor a model moves a workout.
    A workout's history is its athlete's earlier workouts in the same sport, from its own split or one before.
    With `protocol="by_athlete"`, the athletes of one fold are tested, and the others train and validate. A tested
    athlete's earlier workouts are history, as they would be in use, but no weight is fitted or chosen on them.
    """

    workers = 1  # processes that prepare the workouts, each with its own copy of the transforms

    def __init__(
        self,
        cohort: Cohort,
        model: HeartRateModel,
        transforms: Sequence[Callable[[Workout], Workout]] = (),
        seed: int = 0,
        **settings: Any,
    ) -> None:
        super().__init__()
        self.cohort, self.model, self.transforms, self.seed = cohort, model, transforms, seed
        self.settings = DataSettings(**settings)
        self.table = self.left_out = pd.DataFrame()
        self.pasts: dict[int, PastWorkout] = {}
        self.places: dict[int, int] = {}  # a number for each row's random draws, which no transform changes
        self._examples: dict[int, Example] = {}
        self._athletes: dict[int, str] = {}
        self._held_out: set[str] = set()
        self._scratch = Scratch(self.settings.scratch_dir)

    def setup(self, stage: str = "fit") -> None:
        if len(self.table):
            return
        self.cohort.require_workouts()
        settings, fixed = self.settings, self._given_splits()
        has_own_inputs = own_names(vars(self.model.settings)) or self.model.settings.covariates
        table = self._prepare(fixed, is_deferred := bool(has_own_inputs and not self.model.trained_on))
        table["split"] = table["workout_id"].map(fixed) if fixed else self._in_time(table)
        is_usable = table["reason"] == ""
        few = is_usable & (is_usable.groupby(table["athlete"]).transform("sum") < settings.min_workouts)
        table.loc[few, "reason"] = f"the athlete has under {settings.min_workouts} usable workouts"
        in_time = table["split"]
        if settings.protocol == "by_athlete" and (table["reason"] == "").any():
            table["split"] = self._by_athlete(table)
        is_tested = table["split"] == "test"
        table["reason"] = table["reason"].mask((table["unsound"] != "") & ~is_tested, table["unsound"])
        is_history = table["reason"] == ""
        if settings.test_on == "latest":
            table.loc[is_history & is_tested & (in_time != "test"), "reason"] = HISTORY_ONLY
        dropped = [(f.file, f.workout_id, f.athlete, f.error) for f in self.cohort.failures]
        dropped += table.loc[table["reason"] != "", LEFT_OUT].itertuples(index=False)
        self.left_out, kept = pd.DataFrame(dropped, columns=LEFT_OUT), table[table["reason"] == ""]
        if not (train := list(kept.index[kept["split"] == "train"])):
            causes = ", ".join(f"{why} ({n})" for why, n in Counter(self.left_out["reason"]).most_common(3))
            raise NothingToTrainOnError(
                f"no workout is left to train on: {causes or 'data.split_file has no train rows'}"
            )
        if is_deferred:
            learn_inputs(self.model, (self._scratch["workout", row] for row in train), self.cohort)
            for row in table.index[is_history]:
                self._keep(row, *read_by(self.model, self._scratch["workout", row]))
        kept = kept.assign(n_earlier=kept.index.map(self._link_history(table[is_history])))
        self.table = kept.drop(columns=["reason", "is_usual", "stratum", "unsound"])

    def _prepare(self, fixed: dict[str, str] | None, is_deferred: bool) -> pd.DataFrame:
        """A row for each entry. With `is_deferred`, no example is made until the model has learned its own inputs."""
        listed, rows, settings = None if fixed is None else set(fixed), list[dict[str, Any]](), self.settings
        preparer = Preparer(
            self.model, self.transforms, listed, settings.stratify_by, settings.truth, is_deferred
        )
        for each in track(preparer.of(self.cohort, self.workers), "Preparing workouts", len(self.cohort)):
            for name in ("measured", "taught", "workout"):
                self._scratch[name, len(rows)] = getattr(each, name)
            if each.reading:
                self._keep(len(rows), *each.reading)
            rows.append(each.row)
        table = pd.DataFrame(rows)
        self._athletes, self.places = dict(table["athlete"]), dict((table["is_usual"].cumsum() - 1).clip(0))
        return table

    def _keep(self, row: int, example: Example, past: PastWorkout) -> None:
        self._scratch["inputs", row] = np.ascontiguousarray(example.inputs, np.float32)
        self._examples[row], self.pasts[row] = replace(example, inputs=np.zeros(0)), past

    def _in_time(self, table: pd.DataFrame) -> pd.Series:
        """The split of each row. An unusual workout has that of the usual one before it, if its group has any."""
        groups = pd.Series(
            zip(table["athlete"], (e.sport for e in self.cohort.entries), table["stratum"], strict=True)
        )
        counts = table["is_usual"] | ~table["is_usual"].groupby(groups).transform("any")
        splits = pd.Series(split_in_time(list(groups[counts]), self.settings.fractions), table.index[counts])
        return splits.reindex(table.index).groupby(groups).ffill().fillna("train")

    def _given_splits(self) -> dict[str, str] | None:
        """Those of the split file, or else the data set's own, unless the settings ask for another split."""
        if self.settings.split_file:
            return listed_splits(self.cohort.entries, self.settings.split_file)
        asks_for_another = self.settings.fractions != FRACTIONS or self.settings.stratify_by
        return None if asks_for_another else fixed_splits(self.cohort.entries)

    def _by_athlete(self, table: pd.DataFrame) -> pd.Series:
        """The table's split in time, turned into one by athlete."""
        dealt = table["is_usual"] if table["is_usual"].any() else table["split"].notna()
        self._held_out = held_out_athletes(table["athlete"][dealt], self.settings.n_folds, self.settings.fold)
        return table["split"].replace("test", "val").mask(table["athlete"].isin(self._held_out), "test")

    def _link_history(self, table: pd.DataFrame) -> dict[int, int]:
        """Give each example its history. Returns how many earlier workouts each may know, whatever the model."""
        n_earlier = {}
        for _, group in table.groupby(["athlete", "sport"]):
            visible: dict[str, list[PastWorkout]] = defaultdict(list)
            for row, split in zip(group.index, group["split"], strict=True):
                example, most = self._examples[row], self.settings.test_history if split == "test" else None
                history = latest_before(visible[split], example.day, self.model.settings.history_workouts)
                self._examples[row] = replace(example, history=history[:most])
                n_earlier[row] = len(visible[split][:most])
                for later in SPLITS[SPLITS.index(split) :]:
                    visible[later].append(self.pasts[row])
        return n_earlier

    def rows(self, split: str) -> list[int]:
        return list(self.table.index[self.table["split"] == split])

    def example(self, row: int) -> Example:
        athlete = self.model.athletes.get(self._athletes[row], STRANGER)
        return replace(self._examples[row], inputs=self._scratch["inputs", row], athlete=athlete)

    def measured(self, row: int) -> np.ndarray:
        """The target that is scored, at 1 Hz."""
        return self._scratch["measured", row]

    def taught(self, row: int) -> np.ndarray:
        """The target that is learned from, at 1 Hz."""
        return self._scratch["taught", row]

    def target(self, row: int) -> np.ndarray:
        return coarsen(self.taught(row) - self._examples[row].shift, self.model.settings.step_s)

    def training_items(self) -> _Items:
        return _Items(self)

    def histories(self) -> Histories:
        """What the model folder remembers. It holds nothing of an athlete who was held out."""
        groups = self.table[~self.table["athlete"].isin(self._held_out)].groupby(["athlete", "sport"]).groups
        return {key: [self.pasts[row] for row in rows] for key, rows in groups.items()}

    def _loader(self, split: str, seed: int | None) -> DataLoader[TrainingBatch]:
        rows, size = self.rows(split), self.settings.batch_size
        return length_loader(
            _Batches(self), rows, list(self.table["elapsed_s"][rows]), size, seed, self.trainer
        )

    def train_dataloader(self) -> DataLoader[TrainingBatch]:
        return self._loader("train", self.seed)

    def val_dataloader(self) -> DataLoader[TrainingBatch]:
        return self._loader("val", None)
