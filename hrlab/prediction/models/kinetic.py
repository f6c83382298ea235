"""The default model: fast, slow and asymmetric ODE states, weighted for each athlete in closed form.

The weights are solved twice from earlier workouts. `trait` starts from the population and remembers for
months; `form` starts from the trait and follows the last few similar workouts. Training learns how far each
weight may move and how fast each forgets, by the error on the workout that comes next.
"""

from collections.abc import Iterable
from typing import Any

import torch
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn.functional import pad, softplus

from hrlab.config import component
from hrlab.prediction.batch import Batch, Forecast
from hrlab.prediction.models.memory import CarryOver, Memory, Scales, past_errors, shifted
from hrlab.prediction.models.personal import PersonalModel, pattern_of, shrunk_solve
from hrlab.prediction.models.states import CONSTANT, State, asymmetric, smoothed, warm_up
from hrlab.prediction.module import ModelSettings, TrainingItem, masked_mean
from hrlab.prediction.precision import full_precision

TAUS_S = (15, 45, 150, 900)
AT_REST = [CONSTANT, warm_up(40), warm_up(150), warm_up(900)]
STATES = [
    *AT_REST,
    *smoothed("paused", (150, 600)),
    *smoothed("power", (*TAUS_S, 2500)),
    *smoothed("power_onset", (8, 45)),
    *smoothed("power_strain", (30, 900)),
    asymmetric("power", 20, 60),
    asymmetric("power", 40, 300),
    *smoothed("cadence", TAUS_S),
    *smoothed("cadence_squared", (45,)),
    *smoothed("pedalling", (45,)),
    *smoothed("speed", TAUS_S),
    *smoothed("moving", (45, 300)),
    *smoothed("climbing", (20, 60, 400)),
    *smoothed("descending", (20, 100)),
    *smoothed("road_load", (15, 45, 400)),
]
MIN_ATHLETES = 3
OUTLIER_RATIO = 3.0  # a past workout whose error is this many times the usual one keeps half its weight
TYPICAL_ERROR_SD = 0.35  # of the target's spread


@component
class KineticSettings(ModelSettings):
    history_workouts: NonNegativeInt = 64
    max_epochs: NonNegativeInt = 14
    patience_epochs: PositiveInt = 8
    learning_rate: PositiveFloat = 0.1
    weight_decay: float = 0.05


class Kinetic(PersonalModel):
    Settings = KineticSettings
    folds = 5

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        size = len(self.states)
        self.trait = Memory(size, workouts=60.0, days=300.0, freedom=0.5, level=50.0, offset=3.0)
        self.form = Memory(size, workouts=4.0, days=20.0, freedom=0.02, level=0.5, offset=0.3)
        self.carry_over = CarryOver(len(AT_REST))
        self.output = Scales(
            headroom=0.4,
            knee=0.4,
            ceiling_doubt=3.0,
            floor=0.04,
            usual=0.8,
            doubt=0.02,
            early=0.1,
            stranger=0.3,
        )

    def all_states(self) -> list[State]:
        covered = {name for state in STATES for name in state.needs}
        extra = [name for name in self.settings.channels if name not in covered]
        return STATES + [state for name in extra for state in smoothed(name, (15, 300))]

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        super().prepare(train)
        for name in ("freedom", "level", "gain"):  # how athletes differ cannot be learned from one or two
            self.trait.scales.change[name].requires_grad_(len(self.athletes) >= MIN_ATHLETES)

    def forward(self, batch: Batch) -> Forecast:
        with full_precision(self.device):
            return self._forward(batch)

    def _forward(self, batch: Batch) -> Forecast:
        used, mask = self.usable_history(batch)
        pattern = pattern_of(used)
        usable = self.usable[pattern]
        grams, hours, peaks = self.unpack(batch.history)
        carried = self.carry_over(batch.history_age_days, hours, batch.history_mask) * self.target_sd
        grams = shifted(grams, carried[:, 1:])
        centre = batch.inputs.sum(1) / batch.steps[:, None]
        distance = ((grams[:, :, 0, :-1] - centre[:, None]) / self.input_sd * usable[:, None]) ** 2
        # In training the population leaves the athlete out, as it does for a stranger.
        start = self.population[self.fold_of(batch.athlete) if self.training else 0, batch.sport, pattern]
        has_power = (
            used[:, self.settings.channels.index("power")]
            if "power" in self.settings.channels
            else ~used.any(1)
        )
        room, response = usable / self.input_sd**2, pad(start[:, 1:], (1, 0)) / self.target_sd * 4

        prior = self.trait.prior(room, has_power, response)
        evidence = hours.clamp(max=2).sqrt()
        weight = self.trait.relevance(mask, batch.history_age_days, distance) * evidence
        trust = self._trust(grams, weight, start, prior)
        trait, covariance = shrunk_solve(start, prior, self.trait.pool(grams, weight * trust))
        recent = self.form.relevance(mask, batch.history_age_days, distance) * evidence * trust
        weights, _ = shrunk_solve(
            trait, self.form.prior(room, has_power, response), self.form.pool(grams, recent)
        )

        form_bpm = ((weights - trait) * centre).sum(1)
        weights = weights + pad(carried[:, 0], (0, weights.shape[1] - len(AT_REST)))

        ceiling = self._ceiling(peaks, mask & (trust > 0.5))
        knee = self.output["knee"] * self.target_sd
        mean = ceiling[:, None] - knee * softplus(
            (ceiling[:, None] - (batch.inputs @ weights[..., None])[..., 0]) / knee
        )
        sd = self._spread(
            batch, covariance.detach(), past_errors(grams, trait.detach()), (weight * trust).detach()
        )
        parameters = {"form_bpm": form_bpm, "ceiling_bpm": ceiling}
        return Forecast(mean, sd, used, mask.sum(1), parameters | self.named_weights(weights))

    @torch.no_grad()
    def _trust(self, grams: Tensor, weight: Tensor, start: Tensor, prior: Tensor) -> Tensor:
        """(B, K) in 0..1: a workout with a faulty sensor fits far worse than the rest, and is set aside."""
        typical = (TYPICAL_ERROR_SD * self.target_sd) ** 2
        trust = 1 / (1 + past_errors(grams, start) / (36 * typical)) ** 2
        for _ in range(2):
            errors = past_errors(grams, shrunk_solve(start, prior, self.trait.pool(grams, weight * trust))[0])
            usual = torch.exp(masked_mean((errors + typical / 4).log(), weight > 0)).clamp(
                typical / 2, 3 * typical
            )
            trust = 1 / (1 + (errors / usual[:, None] / OUTLIER_RATIO**2) ** 3)
        return trust

    def _ceiling(self, peaks: Tensor, trusted: Tensor) -> Tensor:
        """(B,) a little over the highest value seen, and far over it while few workouts have been."""
        highest = torch.where(trusted, peaks, self.target_mean).amax(1)
        margin = self.output["headroom"] + self.output["ceiling_doubt"] / (1 + trusted.sum(1))
        return highest + margin * self.target_sd

    def _spread(self, batch: Batch, covariance: Tensor, errors: Tensor, weight: Tensor) -> Tensor:
        """(B, T), from the athlete's past errors, doubt about the weights, and the unknown start."""
        own, seen = self.output, weight.sum(1, keepdim=True)
        usual = (errors / self.target_sd**2 * weight).sum(1, keepdim=True) / (seen + 0.5)
        doubt = ((batch.inputs @ covariance) * batch.inputs).sum(2).clamp(min=0).log1p()
        early = torch.exp(
            -torch.arange(batch.inputs.shape[1], device=self.device) * self.settings.step_s / 120
        )
        variance = own["floor"] + own["usual"] * usual + own["doubt"] * doubt + own["early"] * early
        return self.target_sd * (variance + own["stranger"] / (1 + seen) ** 2).sqrt()
