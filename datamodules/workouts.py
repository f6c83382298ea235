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
from hrlab.datamodules.preparation import Prepared, Preparer, Scratch
from hrlab.errors import HrlabError, NothingToTrainOnError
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
from hrlab.prediction.signals import coarsen
from hrlab.prediction.storage import Histories
from hrlab.progress import track
from hrlab.workouts import Cohort, Entry, Workout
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
                self._vary(e, [self.data.seed, part.epoch, r])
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
    """Passes each workout through `transforms` once, splits the survivors, and serves them with their history.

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
        self.pasts: list[PastWorkout] = []
        self._examples: list[Example] = []
        self._athletes: list[str] = []
        self._held_out: set[str] = set()
        self._inputs, self._measured = Scratch(self.settings.scratch_dir), Scratch(self.settings.scratch_dir)

    def setup(self, stage: str = "fit") -> None:
        if len(self.table):
            return
        self.cohort.require_workouts()
        fixed = self._given_splits()
        rows, dropped = [], [(f.file, f.workout_id, f.athlete, f.error) for f in self.cohort.failures]
        listed = None if fixed is None else set(fixed)
        preparation = Preparer(self.model, self.transforms, listed, self.settings.stratify_by)
        results = track(preparation.of(self.cohort, self.workers), "Preparing workouts", len(self.cohort))
        for entry, prepared in zip(self.cohort.entries, results, strict=True):
            if isinstance(prepared, str):
                dropped.append((entry.file, entry.workout_id, entry.athlete, prepared))
            else:
                rows.append(self._admit(entry, prepared, fixed[entry.workout_id] if fixed else None))
        table = pd.DataFrame(
            rows, columns=["file", "workout_id", "athlete", "sport", "elapsed_s", "split", "stratum"]
        )
        few = table.groupby("athlete")["file"].transform("size") < self.settings.min_workouts
        too_few = f"the athlete has under {self.settings.min_workouts} usable workouts"
        dropped += [(row.file, row.workout_id, row.athlete, too_few) for row in table[few].itertuples()]
        self._athletes, table = list(table["athlete"]), table[~few]
        if fixed is None:
            groups = list(zip(table["athlete"], table["sport"], table["stratum"], strict=True))
            table = table.assign(split=split_in_time(groups, self.settings.fractions))
        if self.settings.protocol == "by_athlete" and len(table):
            table, unscored = self._by_athlete(table)
        else:
            unscored = table[:0]
        dropped += [(row.file, row.workout_id, row.athlete, HISTORY_ONLY) for row in unscored.itertuples()]
        self.left_out = pd.DataFrame(dropped, columns=["file", "workout_id", "athlete", "reason"])
        if not (table["split"] == "train").any():
            causes = ", ".join(f"{why} ({n})" for why, n in Counter(self.left_out["reason"]).most_common(3))
            raise NothingToTrainOnError(
                f"no workout is left to train on: {causes or 'data.split_file has no train rows'}"
            )
        self._link_history(table)
        self.table = table.drop(index=unscored.index, columns="stratum")

    def _given_splits(self) -> dict[str, str] | None:
        """Those of the split file, or else the data set's own, unless the settings ask for another split."""
        if self.settings.split_file:
            return listed_splits(self.cohort.entries, self.settings.split_file)
        asks_for_another = self.settings.fractions != FRACTIONS or self.settings.stratify_by
        return None if asks_for_another else fixed_splits(self.cohort.entries)

    def _by_athlete(self, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table split by athlete, from one split in time, and the rows of it that only serve as history."""
        self._held_out = held_out_athletes(table["athlete"], self.settings.n_folds, self.settings.fold)
        tested, in_time = table["athlete"].isin(self._held_out), table["split"]
        unscored = tested & (in_time != "test") & (self.settings.test_on == "latest")
        return table.assign(split=in_time.replace("test", "val").mask(tested, "test")), table[unscored]

    def _admit(self, entry: Entry, prepared: Prepared, split: str | None) -> tuple[Any, ...]:
        example, measured, past, sport, stratum = prepared
        self._inputs.append(example.inputs)
        self._measured.append(measured)
        self._examples.append(replace(example, inputs=np.zeros(0)))
        self.pasts.append(past)
        return entry.file, entry.workout_id, entry.athlete, sport, len(measured), split, stratum

    def _link_history(self, table: pd.DataFrame) -> None:
        for _, group in table.groupby(["athlete", "sport"]):
            visible: dict[str, list[PastWorkout]] = defaultdict(list)
            for row, split in zip(group.index, group["split"], strict=True):
                example = self._examples[row]
                history = latest_before(visible[split], example.day, self.model.settings.history_workouts)
                history = history[: self.settings.test_history] if split == "test" else history
                self._examples[row] = replace(example, history=history)
                for later in SPLITS[SPLITS.index(split) :]:
                    visible[later].append(self.pasts[row])

    def rows(self, split: str) -> list[int]:
        return list(self.table.index[self.table["split"] == split])

    def example(self, row: int) -> Example:
        athlete = self.model.athletes.get(self._athletes[row], STRANGER)
        return replace(self._examples[row], inputs=self._inputs[row], athlete=athlete)

    def measured(self, row: int) -> np.ndarray:
        """The target at 1 Hz."""
        return self._measured[row]

    def target(self, row: int) -> np.ndarray:
        return coarsen(self._measured[row], self.model.settings.step_s)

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
