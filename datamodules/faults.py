"""The datamodule of the fault network: recordings, each with what a heart-rate model expects of it."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np
import pandas as pd
import pytorch_lightning as pl
import torch
from scipy.ndimage import maximum_filter1d
from torch.utils.data import DataLoader, Dataset

from hrlab.anomalies import RegimeDetector
from hrlab.anomalies.findings import covered
from hrlab.anomalies.paired import Labels
from hrlab.anomalies.regimes.examples import TrainingWorkout, View, example, real_errors
from hrlab.datamodules.batching import BatchPart, length_loader
from hrlab.devices.pairing import REFERENCE_NAME, Pairs
from hrlab.errors import HrlabError
from hrlab.prediction import load_predictor
from hrlab.progress import track
from hrlab.workouts import Cohort, Expectation, Workout
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.simulate import simulate
from hrlab.workouts.splits import listed_splits

MAX_LENGTH_S = 7200  # longer recordings are cut, so that none outweighs the rest
FROM_THE_START = 0.8  # the share of cuts that keep the start, where most faults are
MIN_RECORDED_S, MAX_HOURS, MAX_PAUSED = 180, 5, 0.6
SHORT_HISTORIES = (0, 0, 0, 1, 2, 5)  # other workouts, as a new user has
# The channels that are hidden from the heart-rate model.
CADENCE_ALONE, NO_CADENCE = ("speed", "power", "gradient"), ("cadence", "power")
NO_EFFORT = (*EFFORT, "gradient")
SOME_HISTORIES = (0, 2, 5, 10)
CADENCE_ALONE_SHARE = 0.7  # of the athletes who lose some effort channels; a treadmill gives no more
BESIDE_S = 31  # the window in which a recording's own fault makes a second unknown
MAX_DOUBTFUL = 0.35  # with more, it is unclear which part of a recording is the sound one
SIMULATED_WORKOUTS = 15  # of each simulated athlete
VAL_EVERY, MIN_ATHLETES = 8, 16  # every eighth athlete validates; with fewer athletes, every eighth workout


def doubtful(workout: Workout, expectation: Expectation) -> np.ndarray:
    """(T,) bool: the seconds in and beside what the default detector finds."""
    findings = [] if "simulated" in workout.meta else RegimeDetector().clean(workout, expectation).findings
    return maximum_filter1d(covered((f for f in findings if f.kind != "dropout"), len(workout)), BESIDE_S)


@dataclass
class FaultBatches(Dataset):
    """Fresh faults in every epoch, and the same in every validation. A batch is cut to its shortest recording."""

    recordings: Sequence[TrainingWorkout]
    errors: Sequence[np.ndarray] = ()  # real ones, to transplant
    seed: int = 0

    def __getitem__(self, part: BatchPart) -> tuple[torch.Tensor, ...]:
        length = min(MAX_LENGTH_S, *(len(self.recordings[row].workout) for row in part.rows))
        examples = []
        for row in part.rows:
            rng = np.random.default_rng([self.seed, row, 0 if part.epoch is None else 1 + part.epoch])
            recording = self.recordings[row]
            starts = recording.starts(length)
            start = starts[0] if rng.random() < FROM_THE_START else rng.choice(starts)
            examples.append(example(recording.part(slice(start, start + length)), rng, self.errors))
        return tuple(torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True))


class FaultDataModule(pl.LightningDataModule):
    """Any recording can have faults put in. One with a second sensor or with labels also shows its real ones."""

    def __init__(
        self,
        cohort: Cohort,
        seed: int = 0,
        batch_size: int = 16,
        labels: str | None = None,
        reference: str = REFERENCE_NAME,
        model_dir: str | None = None,
        split_file: str | None = None,
        leave_out: Sequence[str] = (),
        errors_only: Sequence[str] = (),
        max_workouts: int = 130,
        simulated_athletes: int = 10,
    ) -> None:
        super().__init__()
        splits = listed_splits(cohort.entries, split_file) if split_file else {}
        entries = (e for e in cohort.entries if splits.get(e.workout_id, "train") == "train")
        self._pairs = Pairs(cohort.select(e for e in entries if e.athlete not in leave_out), reference)
        self._labels, self._predictor = Labels(labels) if labels else None, load_predictor(model_dir)
        self.seed, self.batch_size, self.max_workouts = seed, batch_size, max_workouts
        self.simulated_athletes, self._rng = simulated_athletes, np.random.default_rng(seed)
        self.errors_only = errors_only
        self.recordings: list[TrainingWorkout] = []

    def _views(self, workouts: list[Workout], hidden: tuple[str, ...], reach: Sequence[int]) -> list[View]:
        """For each workout, what is expected without the `hidden` channels, from a number of others in `reach`."""
        history, shown = self._predictor.hindsight(), [workout.without(*hidden) for workout in workouts]
        for number, workout in enumerate(shown):
            history.remember(number, workout)
        views = []
        for number, workout in enumerate(shown):
            others = sorted(range(len(shown)), key=lambda n: abs(n - number))[1 : 1 + self._rng.choice(reach)]
            full = history.expecting(number, others)(workout)
            light = replace(
                full, hr=full.hr.astype(np.float32), sd=full.sd.astype(np.float32), hr_no_power=None
            )
            views.append(View(hidden, light))
        return views

    def _recordings(self, workouts: list[Workout]) -> Iterator[TrainingWorkout]:
        """Of one athlete in one sport."""
        has_cadence = any(workout.has("cadence") for workout in workouts)
        partial = CADENCE_ALONE if has_cadence and self._rng.random() < CADENCE_ALONE_SHARE else NO_CADENCE
        everyone = self._predictor.hindsight().reach(workouts[0].sport)
        conditions = (
            self._views(workouts, (), [everyone]),
            self._views(workouts, (), SHORT_HISTORIES),
            self._views(workouts, partial, SOME_HISTORIES),
            self._views(workouts, NO_EFFORT, SOME_HISTORIES),
        )
        for workout, *views in zip(workouts, *conditions, strict=True):
            workout = replace(
                workout, channels={k: v for k, v in workout.channels.items() if k in ("hr", *EFFORT)}
            )
            second = self._pairs.references.get(workout.workout_id)
            labels = self._labels.of(workout) if self._labels else None
            if second or labels is not None:
                yield TrainingWorkout(
                    workout, views, np.zeros(len(workout), bool), second.hr if second else None, labels
                )
            if second and np.isfinite(second.hr).sum() >= MIN_RECORDED_S:
                workout = workout.with_channels(hr=second.hr.astype(np.float32))
            unknown = doubtful(workout, views[0].expectation) | (labels == 1)
            if unknown.mean() < MAX_DOUBTFUL:
                yield TrainingWorkout(workout, views, unknown)

    def _is_usable(self, workout: Workout) -> bool:
        is_copy, is_long = "duplicate_of" in workout.meta, len(workout) > MAX_HOURS * 3600
        has_enough = np.isfinite(workout.hr).sum() >= MIN_RECORDED_S and workout.paused.mean() < MAX_PAUSED
        return has_enough and not (is_copy or is_long)

    def setup(self, stage: str) -> None:
        """Prepare the recordings. For the stage `validate`, all of them are in the split val."""
        if self.recordings:
            return
        simulated = simulate(self.simulated_athletes, SIMULATED_WORKOUTS, seed=self.seed + 1, run_share=0.55)
        real = track(self._pairs, "Preparing", len(self._pairs.cohort))
        for _, own in groupby(
            filter(self._is_usable, chain(real, simulated)), lambda workout: workout.athlete
        ):
            by_sport = sorted((replace(workout, records=None) for workout in own), key=lambda w: w.sport)
            for _, group in groupby(by_sport, lambda workout: workout.sport):
                workouts = list(group)
                self.recordings += self._recordings(workouts[:: -(-len(workouts) // self.max_workouts)])
        donors = [r for r in self.recordings if r.workout.athlete in self.errors_only]
        self.recordings = [r for r in self.recordings if r.workout.athlete not in self.errors_only]
        self.table = self._table()
        if stage == "validate":
            self.table["split"] = "val"
        elif len(set(self.table["split"][~self.table["simulated"]])) < 2:
            raise HrlabError(f"training needs two or more workouts with {MIN_RECORDED_S} s of heart rate")
        donors += [self.recordings[row] for row in self.rows("train")]
        self._errors = [error for donor in donors for error in real_errors(donor)]

    def _table(self) -> pd.DataFrame:
        rows = [
            (w.file, w.workout_id, w.athlete, "simulated" in w.meta, faults)
            for w, faults in ((each.workout, each.source) for each in self.recordings)
        ]
        table = pd.DataFrame(rows, columns=["file", "workout_id", "athlete", "simulated", "faults"])
        table = table.astype({"simulated": bool})
        real = table[~table["simulated"]]
        unit = "athlete" if real["athlete"].nunique() >= MIN_ATHLETES else "workout_id"
        val = sorted(set(real[unit]), key=lambda name: zlib.crc32(name.encode()))[1::VAL_EVERY]
        return table.assign(split=np.where(table[unit].isin(val) & ~table["simulated"], "val", "train"))

    def rows(self, split: str) -> list[int]:
        """The recordings of a split. Those of val are in order of length, as its loader serves them."""
        rows = self.table.index[self.table["split"] == split].tolist()
        return sorted(rows, key=self._length) if split == "val" else rows

    def _length(self, row: int) -> int:
        return min(len(self.recordings[row].workout), MAX_LENGTH_S)

    def _loader(self, split: str) -> DataLoader:
        rows, batches = self.rows(split), FaultBatches(self.recordings, self._errors, self.seed)
        seed = self.seed if split == "train" else None
        return length_loader(batches, rows, [*map(self._length, rows)], self.batch_size, seed, self.trainer)

    def train_dataloader(self) -> DataLoader:
        return self._loader("train")

    def val_dataloader(self) -> DataLoader:
        return self._loader("val")
