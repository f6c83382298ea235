"""What `ridge` and `kinetic` share: heart rate is linear in fixed states, with weights solved for each athlete.

A workout is remembered by the mean outer product of [states, heart rate]. That is all least squares needs,
for any subset of channels, so a new athlete or a missing sensor costs one small solve and no training.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hrlab.errors import HrlabError
from hrlab.prediction.batch import SPORTS, Batch, sport_number
from hrlab.prediction.models.states import State, StateFilter
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.signals import has_channel, input_signal
from hrlab.workouts import Workout

MAX_CHANNELS = 10  # there is a population fit for every subset
POPULATION_RIDGE = 0.02
MIN_SHARE, ENOUGH_WORKOUTS = 0.3, 5  # a further channel is used when this much of the history has it


def pattern_of(present: Tensor) -> Tensor:
    """(..., C) bool to the number whose bits they are."""
    return (present * 2 ** torch.arange(present.shape[-1], device=present.device)).sum(-1)


def shrunk_solve(prior_mean: Tensor, prior_covariance: Tensor, gram: Tensor) -> tuple[Tensor, Tensor]:
    """Posterior mean (B, F) and covariance (B, F, F) of the weights, given a gram's (B, F, F + 1) rows."""
    xx, xy = gram[..., :-1], gram[..., -1:]
    identity = torch.eye(xx.shape[1], device=xx.device)
    covariance = torch.linalg.solve(identity + prior_covariance @ xx, prior_covariance)
    return prior_mean + (covariance @ (xy - xx @ prior_mean[..., None]))[..., 0], covariance


def shrunk_mean(prior_mean: Tensor, prior_covariance: Tensor, gram: Tensor) -> Tensor:
    """The mean of `shrunk_solve` alone, which takes one right-hand side in place of F."""
    xx, xy = gram[..., :-1], gram[..., -1:]
    identity = torch.eye(xx.shape[1], device=xx.device)
    pull = prior_covariance @ (xy - xx @ prior_mean[..., None])
    return prior_mean + torch.linalg.solve(identity + prior_covariance @ xx, pull)[..., 0]


class PersonalModel(HeartRateModel):
    """`population` is (1 + folds, sport, channel set, F): everyone's weights, then with each fold left out."""

    folds = 0
    min_state_sd = 0.0
    population: Tensor
    usable: Tensor  # (channel set, F)

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        channels, size = len(self.settings.channels), len(self.states)
        if channels > MAX_CHANNELS:
            raise HrlabError(f"this model takes at most {MAX_CHANNELS} channels; shorten model.channels")
        self.summary_size = (size + 1) ** 2 + 2
        bits = (np.arange(2**channels)[:, None] >> np.arange(channels)) & 1
        self.register_buffer("usable", torch.from_numpy(np.stack([*map(self.usable_features, bits)])).float())
        self.register_buffer("population", torch.zeros(1 + self.folds, len(SPORTS), 2**channels, size))

    def all_states(self) -> list[State]:
        """The states that the model can use. The first is the constant 1."""
        raise NotImplementedError

    @cached_property
    def states(self) -> list[State]:
        """Those of `all_states` that the model's channels allow."""
        return [state for state in self.all_states() if set(state.needs) <= set(self.settings.channels)]

    @cached_property
    def feature_needs(self) -> list[tuple[str, ...]]:
        return [state.needs for state in self.states]

    def features(self, workout: Workout) -> np.ndarray:
        present = [name for name in self.settings.channels if has_channel(workout, name)]
        channels = {name: self.signal(workout, name) for name in present}
        states = StateFilter(self.states, workout.sport, self.own_inputs.scales)
        return states.advance(channels, workout.paused)

    def signal(self, workout: Workout, name: str) -> np.ndarray:
        """(T,) a channel, as the states are to read it."""
        return input_signal(workout, name)

    def summarise(self, inputs: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The gram, then the hours and the peak of the target."""
        rows = np.column_stack([inputs, target])[np.isfinite(target)].astype(np.float64)
        hours = len(rows) * self.settings.step_s / 3600
        return np.append(self.gram(rows), [hours, np.quantile(rows[:, -1], 0.99)])

    def gram(self, rows: np.ndarray) -> np.ndarray:
        """(F + 1, F + 1) from (T, F + 1) states and target. Its first row holds their means."""
        return rows.T @ rows / len(rows)

    def unpack(self, history: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Summaries (..., S) to grams (..., F + 1, F + 1), hours and peaks."""
        size = len(self.states) + 1
        return history[..., :-2].unflatten(-1, (size, size)), history[..., -2], history[..., -1]

    def usable_history(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """The channels to use, (B, C), and the earlier workouts that have them all, (B, K).

        The first channel present is always used. A further one is dropped when little of the history has it.
        """
        mask, used = batch.history_mask, torch.zeros_like(batch.present)
        if (batch.history_present | ~mask[..., None] | ~batch.present[:, None]).all():
            return batch.present, mask
        for c in range(used.shape[1]):
            narrowed = mask & batch.history_present[..., c]
            enough = narrowed.sum(1) >= (MIN_SHARE * mask.sum(1)).clamp(max=ENOUGH_WORKOUTS)
            used[:, c] = batch.present[:, c] & (enough | ~used.any(1))
            mask = torch.where(used[:, c, None], narrowed, mask)
        return used, mask

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        super().prepare(train)
        self.input_sd.clamp_(min=self.min_state_sd)
        pools: dict[tuple[int, int, int], Any] = defaultdict(float)
        for example, _, past in train:
            pattern = int(pattern_of(torch.from_numpy(example.present)))
            gram = self.unpack(torch.from_numpy(past.summary))[0].double().numpy()
            pools[example.athlete, example.sport, pattern] += gram
        for fold, sport in np.ndindex(self.population.shape[:2]):
            chosen = [key for key in pools if key[1] == sport] or list(pools)
            others = [key for key in chosen if not fold or self.fold_of(key[0]) != fold]
            self._fit_population(
                self.population[fold, sport], [(key, pools[key]) for key in others or chosen]
            )

    def refitted(self, before: Mapping[str, Tensor], sports: Sequence[str]) -> dict[str, Tensor]:
        """A new sport gets the new population. A model with nothing else to learn moves halfway to it in the others."""
        population, learned = before["population"].clone(), set(map(sport_number, self.sports))
        for sport in set(map(sport_number, sports)):
            share = 1.0 if sport not in learned else 0.0 if self.can_learn() else 0.5
            population[:, sport].lerp_(self.population[:, sport], share)
        return {"population": population}

    def fold_of(self, athlete: Any) -> Any:
        """The row of `population` that was fitted without this athlete number."""
        return 1 + athlete % max(self.folds, 1)

    def _fit_population(
        self, weights: Tensor, pools: Sequence[tuple[tuple[int, int, int], np.ndarray]]
    ) -> None:
        """Fill (channel set, F). Slopes come from within athletes, who count alike, and levels from between."""
        ridge = POPULATION_RIDGE * self.input_sd.double().numpy() ** 2
        fitted: list[int] = []
        for pattern, usable in enumerate(self.usable.numpy()):
            by_athlete: dict[int, Any] = defaultdict(float)
            for (athlete, _, recorded), gram in pools:
                if recorded & pattern == pattern:
                    by_athlete[athlete] += gram
            if not by_athlete:
                weights[pattern] = weights[max((p for p in fitted if p & pattern == p), key=int.bit_count)]
                continue
            grams = np.stack([gram / gram[0, 0] for gram in by_athlete.values()])
            share = np.minimum([gram[0, 0] for gram in by_athlete.values()], 10)
            means = grams[:, 0]
            within = np.average(grams - means[:, None] * means[..., None], 0, share)
            solved = np.linalg.solve(
                within[:-1, :-1] * np.outer(usable, usable) + np.diag(ridge), within[:-1, -1] * usable
            )
            mean = np.average(means, 0, share)
            solved[0] += mean[-1] - mean[:-1] @ solved
            weights[pattern] = torch.from_numpy(solved)
            fitted.append(pattern)

    def named_weights(self, weights: Tensor) -> dict[str, Tensor]:
        """The (B, F) weights as a (B,) column for each state's name."""
        return {state.name: column for state, column in zip(self.states, weights.unbind(1), strict=True)}
