"""A simulated study in a researcher's own folder, with their own model, columns and athlete table."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hrlab.workouts.cohort import workout_frame
from hrlab.workouts.simulate import simulate

BPM_PER_PERCENT, CAFFEINE_BPM = 0.4, 10.0
MINE = """
import numpy as np
import torch
from scipy.signal import lfilter

from hrlab.config import component
from hrlab.prediction.batch import Forecast
from hrlab.prediction.module import HeartRateModel, ModelSettings


@component
class LaggedSettings(ModelSettings):
    lag_s: float = 40.0
    history_workouts: int = 8


class Lagged(HeartRateModel):
    Settings = LaggedSettings

    def __init__(self, **settings):
        super().__init__(**settings)
        self.summary_size = len(self.settings.channels) + 1
        self.register_buffer("slopes", torch.zeros(len(self.settings.channels)))

    def features(self, workout):
        inputs, rate = super().features(workout), 1 / self.settings.lag_s
        return inputs[0] + lfilter([rate], [1, rate - 1], inputs - inputs[0], axis=0)

    def summarise(self, inputs, target):
        return np.append(inputs.mean(0), np.nanmean(target))

    def prepare(self, train):
        super().prepare(train)
        workouts = [np.column_stack([example.inputs, target])[np.isfinite(target)] for example, target, _ in train]
        rows = np.concatenate([rows - rows.mean(0) for rows in workouts])
        self.slopes[:] = torch.from_numpy(np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0])

    def forward(self, batch):
        levels = (batch.history[..., -1] - batch.history[..., :-1] @ self.slopes) * batch.history_mask
        usual, known = self.target_mean - self.input_mean @ self.slopes, batch.history_mask.sum(1)
        level = torch.where(known > 0, levels.sum(1) / known.clamp(min=1), usual)
        return Forecast(batch.inputs @ self.slopes + level[:, None])


class Effort:
    def __call__(self, workout):
        return workout.with_channels(effort=np.sqrt(workout.channel("power")))


class Flatten:
    def __call__(self, workout):
        return workout.with_channels(hr=np.full(len(workout), 140, np.float32))
"""
CONFIGS = {
    "model/lagged": "{_target_: mine.Lagged, channels: [power], covariates: [], lag_s: 40}",
    "transforms/effort": "effort: {_target_: mine.Effort}",
    "transforms/flat": "flat: {_target_: mine.Flatten}",
}


@pytest.fixture(scope="session")
def rides():
    """Eight riders' tables. Humidity and caffeine raise their heart rate, and the column `noise` does not."""
    rng, tables = np.random.default_rng(0), {}
    for workout in simulate(8, 8, duration_s=(700, 800), run_share=0):
        table = workout_frame(workout.without("gradient"))
        waves = np.sin(np.arange(len(table)) / 90 + rng.uniform(0, 7, (2, 1)))
        (humidity, noise), caffeine = (50 + 30 * waves).round(1), rng.random() < 0.5
        table["hr"] += (BPM_PER_PERCENT * (humidity - 70) + CAFFEINE_BPM * caffeine).round()
        table["hr"] += 12 if workout.athlete[-1] in "1357" else -12
        own = {"Humidity (%)": humidity, "noise": noise, "drink": "coffee" if caffeine else "water"}
        tables[workout.file] = table.assign(**own)
    return tables


@pytest.fixture
def study(rides, tmp_path, monkeypatch):
    """The working folder, with rides/, people.csv, mine.py and configs/."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    sys.modules.pop("mine", None)
    files = {f"configs/{name}.yaml": text for name, text in CONFIGS.items()} | {"mine.py": MINE}
    files |= {f"rides/{file}": table.to_csv(index=False) for file, table in rides.items()}
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    names = sorted({file.partition("/")[0] for file in rides})
    pd.DataFrame({"athlete": names, "sex": ["f", "m"] * 4, "age": range(20, 60, 5)}).to_csv(
        "people.csv", index=False
    )
    yield tmp_path
    sys.modules.pop("mine", None)
