"""The network that every heart-rate model extends. `task.py` trains it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from hrlab.config import component
from hrlab.prediction.batch import STRANGER, Batch, Example, Forecast, PastWorkout, collate, sport_number
from hrlab.prediction.signals import coarsen, has_channel, input_signal, target_signal
from hrlab.workouts import Workout

MIN_TARGET_S = 120  # a workout with less of the target teaches nothing
HUBER_SD = 0.1  # errors beyond this share of the target's spread count linearly


@component
class ModelSettings:
    channels: tuple[str, ...] = Field(("power", "cadence", "speed", "gradient"), min_length=1)
    target: str = "hr"
    step_s: PositiveInt = 5
    history_workouts: NonNegativeInt = 0
    max_epochs: NonNegativeInt = 0  # 0 for a model that `prepare` fits in closed form
    patience_epochs: PositiveInt = 15
    learning_rate: PositiveFloat = 0.01
    weight_decay: float = Field(0.0, ge=0)


class TrainingItem(NamedTuple):
    example: Example
    target: np.ndarray  # (T,), a value a step
    past: PastWorkout  # what is remembered of it

    @property
    def digest(self) -> PastWorkout:
        """The name of `past` in release 0.1, which a user's `prepare` may read."""
        return self.past


def day_of(workout: Workout) -> float:
    return workout.start.timestamp() / 86400 if workout.start else float("nan")


def masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    """The mean over dimension 1 of the values where `mask` holds, and 0 where it never does."""
    return torch.where(mask, values, 0).sum(1) / mask.sum(1).clamp(min=1)


def soft_spearman(expected: Tensor, target: Tensor) -> Tensor:
    """(B,) the correlation over time after squashing each (B, T) series, which stands in for ranking it."""
    known = target.isfinite()

    def centred(values: Tensor) -> Tensor:
        return values - masked_mean(values, known)[:, None]

    def squashed(values: Tensor) -> Tensor:
        values = centred(values)
        return centred(torch.tanh(values / (masked_mean(values.abs(), known)[:, None] + 1e-3)))

    a, b = squashed(expected), squashed(target.nan_to_num())
    return masked_mean(a * b, known) / (masked_mean(a**2, known) * masked_mean(b**2, known) + 1e-6).sqrt()


class HeartRateModel(torch.nn.Module):
    """A subclass defines `forward(batch) -> Forecast`, and any of `Settings`, `features`, `summarise`, `prepare`."""

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    known: ClassVar[dict[str, type["HeartRateModel"]]] = {}
    summary_size = 0
    input_mean: Tensor
    input_sd: Tensor
    target_mean: Tensor
    target_sd: Tensor
    sd_scale: Tensor

    def __init_subclass__(cls) -> None:
        cls.known[cls.class_name()] = cls

    @classmethod
    def class_name(cls) -> str:
        """The name in a model folder. hrlab's own leave out the module, so that files can move."""
        return cls.__name__ if cls.__module__.startswith("hrlab.") else f"{cls.__module__}.{cls.__name__}"

    @classmethod
    def stored_settings(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """A model folder's settings, with those added since it was written at the values that it implies."""
        return settings

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self.settings = self.Settings(**settings)
        self.athletes: dict[str, int] = {}
        self.sports: Sequence[str] = ()  # that it was trained on
        self.register_buffer("input_mean", torch.zeros(len(self.feature_needs)))
        self.register_buffer("input_sd", torch.ones(len(self.feature_needs)))
        for name, value in (("target_mean", 0.0), ("target_sd", 1.0), ("sd_scale", 1.0)):
            self.register_buffer(name, torch.tensor(value))

    @property
    def device(self) -> torch.device:
        return self.target_mean.device

    @property
    def feature_needs(self) -> list[tuple[str, ...]]:
        """For each column of `features`, the channels without which it means nothing."""
        return [(name,) for name in self.settings.channels]

    def features(self, workout: Workout) -> np.ndarray:
        """(T, F) at 1 Hz, from anything but the target."""
        return np.stack([input_signal(workout, name) for name in self.settings.channels], 1)

    def summarise(self, inputs: np.ndarray, target: np.ndarray) -> np.ndarray:
        """(`summary_size`,) to remember a workout by, from its (T, F) inputs and (T,) target."""
        return np.zeros(0)

    def athlete_prior(self, workout: Workout) -> np.ndarray:
        """(P,) for `Batch.prior`: what `workout.meta` says of the athlete."""
        return np.zeros(0)

    def never_saw(self, sport: str) -> bool:
        return bool(self.sports) and sport not in self.sports

    def training_epochs(self, n_workouts: int) -> int:
        """The most passes to make over this many training workouts."""
        return self.settings.max_epochs

    def set_athletes(self, athletes: Sequence[str]) -> None:
        """Number the training athletes from 1."""
        self.athletes = {name: number for number, name in enumerate(athletes, 1)}

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        """Fit what needs no gradient, on training data alone. `train` can be iterated again."""
        moments = np.zeros((3, len(self.feature_needs) + 1))
        for example, target, _ in train:
            columns = np.column_stack([example.inputs, target]).astype(np.float64)
            known = np.isfinite(columns) & np.append(self.usable_features(example.present), True)
            columns = np.where(known, columns, 0)
            moments += [known.sum(0), columns.sum(0), (columns**2).sum(0)]
        mean, square = torch.from_numpy(moments[1:] / moments[0].clip(1))
        sd = (square - mean**2).clamp(min=0).sqrt()
        sd = torch.where(sd > 1e-6, sd, 1.0)
        self.input_mean[:], self.input_sd[:] = mean[:-1], sd[:-1]
        self.target_mean.fill_(mean[-1])
        self.target_sd.fill_(sd[-1])

    def usable_features(self, present: np.ndarray) -> np.ndarray:
        """(F,) bool: the columns that can be formed from the (C,) channels present."""
        have = {name for name, flag in zip(self.settings.channels, present, strict=True) if flag}
        return np.array([have.issuperset(needs) for needs in self.feature_needs])

    def standardise(self, batch: Batch) -> Tensor:
        """(B, T, C) inputs of a model with one feature a channel, where an absent channel sits at its mean."""
        scale = (batch.present / self.input_sd)[..., None]
        return torch.addcmul(-self.input_mean[:, None] * scale, batch.inputs.mT.contiguous(), scale).mT

    def example(self, workout: Workout, history: Sequence[PastWorkout] = ()) -> Example:
        return Example(
            inputs=coarsen(self.features(workout), self.settings.step_s),
            present=np.array([has_channel(workout, name) for name in self.settings.channels]),
            sport=sport_number(workout.sport),
            athlete=self.athletes.get(workout.athlete, STRANGER),
            day=day_of(workout),
            history=history,
            prior=self.athlete_prior(workout),
        )

    def past_workout(self, workout: Workout, example: Example) -> PastWorkout | None:
        """What to remember of a workout, or None when it has too little of the target."""
        target = target_signal(workout, self.settings.target)
        if np.isfinite(target).sum() < MIN_TARGET_S:
            return None
        summary = self.summarise(example.inputs, coarsen(target, self.settings.step_s)).astype(np.float32)
        return PastWorkout(example.day, len(workout), float(np.nanmean(target)), example.present, summary)

    @torch.inference_mode()
    def forecast(self, examples: Sequence[Example]) -> Forecast:
        """The forecast of a batch, with every field filled in and its spread calibrated."""
        batch = collate(examples, self.summary_size).to(self.device)
        raw = self(batch)
        return Forecast(
            raw.mean.cpu(),
            (self.sd_scale * (self.target_sd.expand_as(raw.mean) if raw.sd is None else raw.sd)).cpu(),
            (batch.present if raw.used is None else raw.used).cpu(),
            (batch.history_mask.sum(1) if raw.n_history is None else raw.n_history).cpu(),
            raw.parameters,
            raw.knows_threshold,
        )

    def loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        """(B,) robust error of each workout, and where a model gives a spread, how well that fits."""
        known = target.isfinite()
        error = (forecast.mean - target.nan_to_num()) / self.target_sd
        loss = torch.nn.functional.smooth_l1_loss(
            error, torch.zeros_like(error), reduction="none", beta=HUBER_SD
        )
        if forecast.sd is not None:
            spread = forecast.sd / self.target_sd
            loss = loss + 0.1 * (spread.log() + 1.25 * error.detach().abs() / spread)
        return masked_mean(loss, known)

    def fitted_values(self) -> dict[str, Any]:
        """Anything about the fit that belongs in metrics.json."""
        return {}
