"""The network that every heart-rate model extends. `train.py` trains it."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.prediction.batch import STRANGER, Batch, Example, Forecast, PastWorkout, collate, sport_number
from hrlab.prediction.signals import (
    EXPECTED_BPM,
    coarsen,
    has_channel,
    input_signal,
    main_effort,
    refine,
    target_signal,
)
from hrlab.training.networks import NamedNetwork
from hrlab.workouts import Rejected, Workout
from hrlab.workouts.channels import EFFORT
from hrlab.workouts.model_inputs import ModelInputs, own_names
from hrlab.workouts.signals import fading_sum, spans
from hrlab.workouts.workout import COVARIATES

MIN_TARGET_S = 120  # a workout with less of the target teaches nothing
DEFAULT_EPOCHS = 20  # for a model that has weights to learn and does not say for how long
HUBER_SD = 0.1  # errors beyond this share of the target's spread count linearly
SPREAD_WEIGHT = 0.1  # of the spread's fit in the loss
SD_PER_MEAN_ERROR = 1.25  # for normal errors
STRANGER_SD_BPM = 14.0  # between people at the same effort, which a small training cohort understates
THRESHOLD_SD_BPM = 8.0  # what is left of that when their threshold is known
UNKNOWN_EFFORT_SD_BPM, UNKNOWN_EFFORT_S = 20.0, 30.0  # the spread without effort, and how soon it is reached
BLIND_KEEP = float(np.exp(-1 / UNKNOWN_EFFORT_S))
UNSEEN_SPORT_FACTOR = 1.5  # a judgement: such a sport's channels may mean something else altogether


@component
class ModelSettings:
    """The keys that every heart-rate model has. conf/model/ explains them."""

    channels: tuple[str, ...] = Field(("power", "cadence", "speed", "gradient"), min_length=1)
    covariates: tuple[str, ...] = ()
    target: str = "hr"
    step_s: PositiveInt = 5
    history_workouts: NonNegativeInt = 0
    max_epochs: NonNegativeInt | None = None  # None: as `training_epochs` decides
    patience_epochs: PositiveInt = 15
    learning_rate: PositiveFloat = 0.01
    weight_decay: float = Field(0.0, ge=0)

    def __post_init__(self) -> None:
        if self.target in (*self.channels, *self.covariates):
            raise ValueError(
                f"{self.target} is the target, so it cannot be an input; remove it from model.channels"
            )
        if len({*self.channels, *self.covariates}) < len(self.channels) + len(self.covariates):
            raise ValueError("model.channels and model.covariates name an input twice")


class TrainingItem(NamedTuple):
    """One training workout, as `prepare` is given it."""

    example: Example
    target: np.ndarray  # (T,), a value a step
    past: PastWorkout  # what is remembered of it


def full_precision(device: torch.device) -> torch.autocast:
    """Suspend autocasting, which suits a network's layers but not least squares or a long recurrence."""
    return torch.autocast(device.type, enabled=False)


def day_of(workout: Workout) -> float:
    """The workout's start in days since 1970, or NaN if it has none."""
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


def _copied(tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {name: tensor.detach().clone() for name, tensor in tensors.items()}


def _same_tensors(a: Mapping[str, Tensor], b: Mapping[str, Tensor]) -> bool:
    return a.keys() == b.keys() and all(torch.equal(a[name].cpu(), b[name].cpu()) for name in a)


class HeartRateModel(NamedNetwork):
    """A subclass defines `forward(batch) -> Forecast`, and any of `Settings`, `features`, `summarise`, `prepare`."""

    Settings: ClassVar[type[ModelSettings]] = ModelSettings
    summary_size = 0
    input_mean: Tensor
    input_sd: Tensor
    target_mean: Tensor
    target_sd: Tensor
    sd_scale: Tensor
    _made_from: tuple[Tensor, tuple[Any, ...], dict[str, Any]]  # the random state and the arguments

    def __new__(cls, *arguments: Any, **settings: Any) -> Self:
        model = super().__new__(cls)
        model._made_from = torch.get_rng_state(), arguments, settings
        return model

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self.settings = self.Settings(**settings)
        self.own_inputs = ModelInputs()
        self.athletes: dict[str, int] = {}
        self.sports: Sequence[str] = ()  # that it was trained on
        self.trained_on: Sequence[str] = ()  # every athlete that it learned from, in `athletes` or not
        self._keeps_scaling = self._fitted_in_closed_form = False
        self.register_buffer("input_mean", torch.zeros(len(self.feature_needs)))
        self.register_buffer("input_sd", torch.ones(len(self.feature_needs)))
        for name, value in (("target_mean", 0.0), ("target_sd", 1.0), ("sd_scale", 1.0)):
            self.register_buffer(name, torch.tensor(value))

    @property
    def device(self) -> torch.device:
        """Where its weights are."""
        return self.target_mean.device

    def arguments(self) -> dict[str, Any]:
        """What it was built with, by name."""
        _, arguments, settings = self._made_from
        return dict(zip(signature(self.__init__).parameters, arguments, strict=False)) | settings  # type: ignore[misc]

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
        """Whether it has been trained, but not on this sport."""
        return bool(self.sports) and sport not in self.sports

    def widened(self, sd: Any, workout: Workout, n_history: int, knows_threshold: bool, blind: Any) -> Any:
        """A spread in bpm, raised by what no training set shows: a new athlete, missing effort, or a new sport.

        `blind` is the share of the last moments in which the effort was missing. It and `sd` are numbers or (T,).
        """
        between_people = THRESHOLD_SD_BPM if knows_threshold else STRANGER_SD_BPM
        stranger = (workout.athlete not in self.athletes) * between_people / (1 + n_history)
        sd = np.maximum(np.maximum(sd, stranger), UNKNOWN_EFFORT_SD_BPM * blind)
        return sd * (UNSEEN_SPORT_FACTOR if self.never_saw(workout.sport) else 1.0)

    def each_second(
        self, forecast: Forecast, row: int, example: Example, workout: Any, length_s: int, widen: bool = True
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """One row of a `forecast` as a user gets it: the (T,) mean and spread at 1 Hz, and the channels used.

        `workout` is anything that has the athlete and the sport.
        """
        assert forecast.sd is not None and forecast.used is not None and forecast.n_history is not None
        mean, sd = (
            refine(x[row].numpy(), self.settings.step_s, length_s) for x in (forecast.mean, forecast.sd)
        )
        used = [name for name, flag in zip(self.settings.channels, forecast.used[row], strict=True) if flag]
        if self.settings.target != "hr" or not widen:
            return mean, sd, used
        effort = main_effort(used, workout.sport)
        blind = np.full(length_s, float(not effort))
        for start, end in example.gaps.get(effort or "", ()):
            blind[start:end] = 1
        blind = fading_sum(blind * (1 - BLIND_KEEP), BLIND_KEEP) if effort and blind.any() else blind
        knows_threshold = forecast.knows_threshold is not None and bool(forecast.knows_threshold[row])
        sd = self.widened(sd, workout, int(forecast.n_history[row]), knows_threshold, blind)
        return mean.clip(*EXPECTED_BPM), sd, used

    def training_epochs(self, n_workouts: int) -> int:
        """The most passes to make over this many training workouts.

        Unless the settings say, a model that has no parameters, or whose `prepare` has fitted them, gets none.
        """
        if self.settings.max_epochs is not None:
            return self.settings.max_epochs
        return DEFAULT_EPOCHS if self.can_learn() and not self._fitted_in_closed_form else 0

    def can_learn(self) -> bool:
        """Whether gradient descent has anything to change."""
        return any(parameter.requires_grad for parameter in self.parameters())

    def is_as_made(self) -> bool:
        """Whether its weights are still those that it drew when it was built."""
        with torch.random.fork_rng(devices=[]):
            torch.set_rng_state(self._made_from[0])
            return _same_tensors(type(self)(**self.arguments()).state_dict(), self.state_dict())

    def redraw(self) -> None:
        """Draw the initial weights again, from the present random state. Weights that were set since are kept."""
        if self.is_as_made():
            self.load_state_dict(type(self)(**self.arguments()).state_dict())

    def set_athletes(self, athletes: Sequence[str]) -> None:
        """Number the training athletes from 1."""
        self.athletes = {name: number for number, name in enumerate(athletes, 1)}

    def begin(self, athletes: Sequence[str], sports: Sequence[str], train: Iterable[TrainingItem]) -> None:
        """Get ready to be trained from nothing, on workouts of these athletes and sports."""
        remembers = type(self).summarise is not HeartRateModel.summarise
        if remembers and not (self.settings.history_workouts or self.Settings.history_workouts):
            raise HrlabError(
                "the model defines summarise, but gets no earlier workouts; set history_workouts above 0"
            )
        if self.settings.history_workouts and not remembers:
            raise HrlabError("history_workouts does not act on a model without summarise; leave it out")
        self.set_athletes(athletes)
        self.sports, self.trained_on = sports, athletes
        drawn = _copied(dict(self.named_parameters()))
        self.prepare(train)
        self._fitted_in_closed_form = not _same_tensors(drawn, dict(self.named_parameters()))

    def adapt(self, athletes: Sequence[str], sports: Sequence[str], train: Iterable[TrainingItem]) -> None:
        """Get ready to be fine-tuned. The scaling and the weights are kept, and a new athlete starts as a stranger."""
        before = _copied(self.state_dict())
        self.set_athletes([*dict.fromkeys([*self.athletes, *athletes])])
        for name, tensor in self.state_dict().items():
            if added := tensor.ndim and len(tensor) - len(before[name]):  # it has a row for each athlete
                before[name] = torch.cat([before[name], before[name][[STRANGER] * added]])
        self._keeps_scaling = True
        self.prepare(train)
        self._keeps_scaling = False
        self.load_state_dict(before | self.refitted(before, sports))
        self.sports, self.trained_on = sorted({*self.sports, *sports}), sorted({*self.trained_on, *athletes})

    def refitted(self, before: Mapping[str, Tensor], sports: Sequence[str]) -> dict[str, Tensor]:
        """What a fine-tuning takes from `prepare`, which has just seen workouts of `sports`, by name in the state.

        Everything else returns to its value in `before`.
        """
        return {}

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        """Fit what needs no gradient, on training data alone. `train` can be iterated again."""
        if self._keeps_scaling:
            return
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
        """The model's input for a workout, given the athlete's earlier ones, newest first."""
        workout = self.own_inputs.completed(workout, self.settings.target)
        efforts = [name for name in self.settings.channels if name in EFFORT and name in workout.channels]
        return Example(
            inputs=coarsen(self.features(workout), self.settings.step_s),
            present=np.array([has_channel(workout, name) for name in self.settings.channels]),
            sport=sport_number(workout.sport),
            athlete=self.athletes.get(workout.athlete, STRANGER),
            day=day_of(workout),
            history=history,
            prior=self.athlete_prior(workout),
            shift=self.own_inputs.shift(workout),
            gaps={name: spans(np.isnan(workout.channels[name])) for name in efforts},
        )

    def lacking(self, workout: Workout) -> set[str]:
        """The model's own channels and covariates that the workout does not have."""
        channels = {name for name in self.settings.channels if has_channel(workout, name)}
        return (
            set(own_names(vars(self.settings))) - channels - set(workout.covariates(self.settings.covariates))
        )

    def with_covariates(self, workout: Workout, row: dict[str, Any]) -> dict[str, Any]:
        """A table's `row`, with the model's covariates and those of the athlete table, for `compare by=`."""
        known = workout.meta.get(COVARIATES, {})
        return row | (known | workout.covariates(self.settings.covariates) | row)

    def require_usable(self, workout: Workout, *scored: Workout) -> None:
        """Raise `Rejected` unless the workout can be learned from, and scored against itself or any `scored`."""
        if not any(has_channel(workout, name) for name in self.settings.channels):
            raise Rejected(f"none of the model's channels ({', '.join(self.settings.channels)})")
        targets = (target_signal(each, self.settings.target) for each in (workout, *scored))
        if any(np.isfinite(target).sum() < MIN_TARGET_S for target in targets):
            raise Rejected(f"too little {self.settings.target}")

    def past_workout(self, workout: Workout, example: Example) -> PastWorkout | None:
        """What to remember of a workout, or None when it has too little of the target."""
        target = target_signal(workout, self.settings.target)
        if np.isfinite(target).sum() < MIN_TARGET_S:
            return None
        summary = self.summarise(example.inputs, coarsen(target - example.shift, self.settings.step_s))
        if (summary := np.asarray(summary, np.float32)).shape != (self.summary_size,):
            raise HrlabError(f"summarise gives the shape {summary.shape}; set summary_size to its length")
        return PastWorkout(example.day, len(workout), float(np.nanmean(target)), example.present, summary)

    @torch.inference_mode()
    def forecast(self, examples: Sequence[Example]) -> Forecast:
        """The forecast of a batch, with every field filled in and its spread calibrated."""
        batch = collate(examples, self.summary_size).to(self.device)
        raw = self(batch)
        return Forecast(
            raw.mean.cpu() + torch.tensor([[float(example.shift)] for example in examples]),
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
        return masked_mean(loss + self.spread_loss(forecast, target), known)

    def spread_loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        """(B, T) how badly the forecast's spread fits its error, or zero if it has none. The mean gets no gradient."""
        if forecast.sd is None:
            return torch.zeros_like(target)
        error = (forecast.mean.detach() - target.nan_to_num()) / self.target_sd
        spread = forecast.sd / self.target_sd
        return SPREAD_WEIGHT * (spread.log() + SD_PER_MEAN_ERROR * error.abs() / spread)

    def fitted_values(self) -> dict[str, Any]:
        """Anything about the fit that belongs in metrics.json."""
        return {}
