"""What a user might write outside hrlab, as the guide to extending it describes."""

import pandas as pd
import pytorch_lightning as pl
import torch
from torch import nn
from torch.utils.data import DataLoader

from hrlab.anomalies.regimes.features import N_FEATURES
from hrlab.anomalies.regimes.judgement import REGIMES
from hrlab.anomalies.regimes.network import FaultModel, Output
from hrlab.gestures.networks.classifiers import GestureNetwork
from hrlab.gestures.preprocessing.motion import channel_names
from hrlab.prediction.batch import Forecast, TrainingBatch, collate, padded
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.signals import coarsen


class Proportional(HeartRateModel):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.line = nn.Linear(len(self.settings.channels), 1)

    def forward(self, batch):
        return Forecast(self.target_mean + self.target_sd * self.line(self.standardise(batch))[..., 0])


class OnlyItsBias(Proportional):
    def configure_optimizers(self):
        return torch.optim.SGD([self.line.bias], 1 / self.trainer.estimated_stepping_batches)


class ClosedForm(Proportional):
    def prepare(self, train):
        super().prepare(train)
        nn.init.constant_(self.line.weight, 0.25)


class Pooled(GestureNetwork):
    def __init__(self, schema, n_classes, width=16):
        super().__init__()
        self.convolution = nn.Conv1d(len(channel_names(schema)), width, 5, padding=2)
        self.head = nn.Linear(width, n_classes)

    def forward(self, inputs):
        return self.head((self.convolution(inputs.imu).relu() * inputs.mask).amax(2))


class Shallow(FaultModel):
    def __init__(self, kernel=31):
        super().__init__()
        self.convolution = nn.Conv1d(N_FEATURES, 3 + len(REGIMES), kernel, padding="same")

    def forward(self, features):
        y = self.convolution(features)
        return Output(
            suspect=y[:, 0], regimes=y[:, 3:], true_error=20 * y[:, 1], log_scale=2 + y[:, 2].tanh()
        )


class Killer(pl.Callback):
    """Ends the job in the middle of an epoch, once `epochs_left` have ended in any stage."""

    epochs_left = None

    def on_train_epoch_end(self, trainer, module):
        if Killer.epochs_left:
            Killer.epochs_left -= 1

    def on_train_batch_end(self, *_):
        if Killer.epochs_left == 0:
            Killer.epochs_left = None
            raise SystemExit(137)


def cubed_error(prediction, target):
    return (prediction - target).abs() ** 3


class InMemory(pl.LightningDataModule):
    """A heart-rate datamodule from nothing but the contract: every third workout validates, and none has history."""

    def __init__(self, cohort, model, transforms, seed):
        super().__init__()
        self.model, self.workouts = model, list(cohort)
        self.table = pd.DataFrame(
            {"file": w.file, "workout_id": w.workout_id, "athlete": w.athlete, "sport": w.sport}
            | {"elapsed_s": len(w), "split": "train" if row % 3 else "val"}
            for row, w in enumerate(self.workouts)
        )
        self.left_out = pd.DataFrame(columns=["file", "workout_id", "athlete", "reason"])

    def rows(self, split):
        return list(self.table.index[self.table["split"] == split])

    def example(self, row):
        return self.model.example(self.workouts[row])

    def measured(self, row):
        return self.workouts[row].hr

    def histories(self):
        return {}

    def _item(self, row):
        example, target = self.example(row), coarsen(self.measured(row), self.model.settings.step_s)
        return TrainingItem(example, target, self.model.past_workout(self.workouts[row], example))

    def training_items(self):
        return [self._item(row) for row in self.rows("train")]

    def _batch(self, rows):
        examples, targets, _ = zip(*map(self._item, rows), strict=True)
        weights = torch.full((len(rows),), 1 / len(rows))
        return TrainingBatch(collate(examples, self.model.summary_size), padded(targets, torch.nan), weights)

    def train_dataloader(self):
        return DataLoader(self.rows("train"), 4, shuffle=True, collate_fn=self._batch)

    def val_dataloader(self):
        return DataLoader(self.rows("val"), 4, collate_fn=self._batch)
