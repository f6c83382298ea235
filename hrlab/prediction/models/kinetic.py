"""The default model: fast, slow and asymmetric ODE states, weighted for each athlete in closed form.

The weights are solved twice from earlier workouts. `trait` starts from the population and remembers for
months; `form` starts from the trait and follows the last few workouts. Training learns how far each
weight may move and how fast each forgets, by the error on the workout that comes next.

Shapes: B workouts, T steps, K earlier workouts of each, C channels and F states.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt
from torch import Tensor
from torch.nn.functional import pad, softplus

from hrlab.config import component
from hrlab.errors import HrlabError
from hrlab.prediction.batch import SPORTS, Batch, Example, Forecast, PastWorkout, sport_number
from hrlab.prediction.models.history import (
    AthletePrior,
    CarryOver,
    Evidence,
    Level,
    Scales,
    Timescale,
    Variation,
    pack_prior,
    whitened_gram,
)
from hrlab.prediction.models.personal import PersonalModel, pattern_of, shrunk_mean, shrunk_solve
from hrlab.prediction.models.states import CONSTANT, State, asymmetric, drive_of, smoothed, warm_up
from hrlab.prediction.module import ModelSettings, TrainingItem, full_precision, masked_mean, soft_spearman
from hrlab.workouts import Workout
from hrlab.workouts.channels import UNITS

MIN_ATHLETES = 3
MAX_EPOCHS, ENOUGH_EXAMPLES = 14, 3700  # validation error stops falling after about this many workouts
OUTLIER_RATIO = 3.0  # a past workout whose error is this many times the usual one keeps half its weight
TYPICAL_ERROR_SD = 0.35  # of the target's spread
QUIET_BPM2, USUAL_NOISE_BPM2 = 2.0, 36.0  # a workout's error about its own offset: the least, and the usual
NOISE_EXPONENT = 0.7  # 1 would weigh a workout by its inverse variance, which is itself only an estimate
RANK_WEIGHT, RANK_FLOOR = 0.2, 0.05  # of the loss's term that lets a workout that is nearly right still count
MAX_EVIDENCE_HOURS = 2.0  # a longer workout tells no more
START_S = 120.0  # over which the unknown heart rate at the start is forgotten
UNSTEADINESS_STEP = 0.05  # scales its parameters, so that one learning rate suits them too
MIN_STATE_SD = 0.05  # a state that hardly varied in training must not get a huge weight
THRESHOLD_VARIANCE_SHARE = 0.4  # of a stranger's variance, left when their threshold is known

# Stored weights depend on the order of the states, so these lists never change.
TAUS_S = (15, 45, 150, 900)
AT_REST = [CONSTANT, warm_up(40), warm_up(150), warm_up(900)]
FIRST_STATES = [  # revision 1 has these too
    *AT_REST,
    *smoothed("paused", (150, 600)),
    *smoothed("power", (*TAUS_S, 2500)),
    *smoothed("power_onset", (8, 45)),
    *smoothed("power_strain", (30, 900)),
    asymmetric("power_smooth", 20, 60),
    asymmetric("power_smooth", 40, 300),
    *smoothed("cadence", TAUS_S),
    *smoothed("cadence_squared", (45,)),
    *smoothed("pedalling", (45,)),
    *smoothed("speed", TAUS_S),
    *smoothed("moving", (45, 300)),
    *smoothed("climbing", (20, 60, 400)),
    *smoothed("descending", (20, 100)),
]
STATES = [
    *FIRST_STATES,
    # These keep their names, which are columns of athletes.csv.
    *(replace(state, name=f"road_{state.name}") for state in smoothed("load", (15, 45, 400))),
    *smoothed("load", (2500,)),
    asymmetric("load", 15, 50),
    asymmetric("load", 60, 600),
    *smoothed("load_onset", (8, 30)),
    *smoothed("load_strain", (60, 1500)),
    *smoothed("running_speed", (30, 120)),
    *smoothed("running_cadence", (45,)),
    *smoothed("brisk_cadence", (20, 90, 600)),
    *smoothed("heat", (30, 1200)),
    warm_up(400),
    *smoothed("power_surge", (12, 50)),
    *smoothed("cadence_surge", (12, 50)),
    *smoothed("load_surge", (12, 50)),
    *smoothed("slight_climb", (10, 40, 150)),
    *smoothed("brisk_load", (30, 200)),
    *smoothed("heat_load", (900,)),
    *smoothed("rough_speed", (30,)),
    *smoothed("rough_cadence", (20, 100)),
]


@component
class KineticSettings(ModelSettings):
    """The keys of `conf/model/kinetic.yaml`."""

    channels: tuple[str, ...] = Field(("power", "cadence", "speed", "gradient", "temperature"), min_length=1)
    history_workouts: NonNegativeInt = 64
    max_epochs: NonNegativeInt | None = None  # type: ignore[assignment]
    patience_epochs: PositiveInt = 8
    learning_rate: PositiveFloat = 0.1
    weight_decay: float = 0.05
    revision: Literal[1, 2] = 2  # with 1, hrlab builds `KineticRevision1` in place of `Kinetic`
    temperature_on_rides: bool = False  # for unseen riders it gains nothing, and some rides get much worse


class AthleteFit(NamedTuple):
    """All that turns states into heart rate, for one athlete on one day. Variances are in bpm²."""

    weights: Tensor  # (B, F)
    form: Tensor  # (B, F) the part of them that is recent
    ceiling: Tensor  # (B, 1)
    knee: Tensor  # () how far below the ceiling the bend begins
    covariance: Tensor  # (B, F, F) of the trait
    variance: Tensor  # (B, 1) of the error at any time
    doubt_variance: Tensor  # () added for doubt about the weights
    start_variance: Tensor  # () added at the start
    unsteadiness: Tensor  # (B, F) weights of the states in a factor on the spread, as in a stop
    used: Tensor  # (B, C) bool
    n_history: Tensor  # (B,)
    knows_threshold: Tensor  # (B,) bool

    def expected(self, states: Tensor) -> Tensor:
        """(B, T): the weighted sum of (B, T, F) states, bending softly under the ceiling."""
        linear = (states @ self.weights[..., None])[..., 0]
        return self.ceiling - self.knee * softplus((self.ceiling - linear) / self.knee)

    def spread(self, states: Tensor, start_share: Tensor | float) -> Tensor:
        """(B, T), from the athlete's past errors, doubt about the weights, and what is left of the unknown start."""
        doubt = ((states @ self.covariance) * states).sum(2).relu().log1p()
        variance = self.variance + self.doubt_variance * doubt + self.start_variance * start_share
        return variance.sqrt() * (states @ self.unsteadiness[..., None])[..., 0].tanh().exp()


class Kinetic(PersonalModel):
    """The default heart-rate model. Its keyword arguments are the keys of `conf/model/kinetic.yaml`.

    Example:
        ```python
        model = Kinetic(channels=["speed", "gradient"], history_workouts=32)
        ```
    """

    Settings = KineticSettings
    settings: KineticSettings
    folds = 5
    min_state_sd = MIN_STATE_SD
    revision, own_states = 2, STATES

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{"revision": self.revision} | settings)
        if self.settings.revision != self.revision:
            raise HrlabError(
                f"{type(self).__name__} is of revision {self.revision}; "
                "revision 1 is the class KineticRevision1, and revision 2 is Kinetic"
            )
        size, shape = len(self.states), self._history_shape()
        self.trait = Timescale(*shape, workouts=80.0, days=200.0, freedom=0.7, level=80.0, offset=8.0)
        self.form = Timescale(*shape, workouts=4.0, days=15.0, freedom=0.06, level=0.15, offset=1.0)
        self.carry_over = CarryOver(len(AT_REST))
        spread = {"floor": 0.03, "usual": 0.7, "doubt": 0.03, "early": 0.04, "stranger": 0.5}
        self.output = Scales(headroom=0.4, knee=0.4, ceiling_doubt=3.0, **spread)
        self.variation, self.level = Variation(size), Level()
        self.unsteadiness = torch.nn.Parameter(torch.zeros(len(SPORTS), size))

    def _history_shape(self) -> tuple[tuple[int, int], Tensor]:
        """The shape of a timescale's freedom, and the first weight of each way in which workouts are `_unlike`."""
        return (2 * len(SPORTS), len(self.states)), torch.full((len(self.settings.channels),), 0.3)

    @property
    def _in_bpm(self) -> bool:
        """Whether the constants that are in bpm apply."""
        return self.settings.target == "hr"

    def training_epochs(self, n_workouts: int) -> int:
        wanted = self.settings.max_epochs
        return min(MAX_EPOCHS, max(1, round(ENOUGH_EXAMPLES / n_workouts))) if wanted is None else wanted

    def all_states(self) -> list[State]:
        states = self.own_states
        covered = {name for state in states for name in state.needs}
        extra = [name for name in self.settings.channels if name not in covered]
        return states + [state for name in extra for state in smoothed(drive_of(name), (15, 300))]

    def signal(self, workout: Workout, name: str) -> np.ndarray:
        """With its gaps left in, for the states to bridge without looking ahead."""
        is_bridged = name in UNITS or name in self.own_inputs.scales
        return workout.channel(name) if is_bridged else super().signal(workout, name)

    def ignored_channels(self, sport: str) -> tuple[str, ...]:
        """Those of its channels that the model does not look at in `sport`."""
        return ("temperature",) if sport == "cycling" and not self.settings.temperature_on_rides else ()

    def example(self, workout: Workout, history: Sequence[PastWorkout] = ()) -> Example:
        seen = workout.without(*self.ignored_channels(workout.sport))
        example, learned = super().example(seen, history), [sport_number(sport) for sport in self.sports]
        # A sport for which nothing was learned borrows what was learned for another.
        return replace(example, sport=min(learned)) if learned and example.sport not in learned else example

    def gram(self, rows: np.ndarray) -> np.ndarray:
        return whitened_gram(rows, self.settings.step_s) if self._in_bpm else super().gram(rows)

    def athlete_prior(self, workout: Workout) -> np.ndarray:
        if not self._in_bpm:
            return np.zeros(0)
        return pack_prior(workout, self.settings.channels, len(self.states), self.features)

    def prepare(self, train: Iterable[TrainingItem]) -> None:
        super().prepare(train)
        enough = len(self.athletes) >= MIN_ATHLETES  # how athletes differ cannot be learned from one or two
        for name in ("freedom", "level", "gain"):
            self.trait.scales.change[name].requires_grad_(enough)
        self.variation.requires_grad_(enough)

    def loss(self, forecast: Forecast, target: Tensor) -> Tensor:
        """The error is mostly one offset a workout, which says little of the shape. So the shape counts apart."""
        miss = 1 - soft_spearman(forecast.mean, target)
        return super().loss(forecast, target) + (miss + RANK_WEIGHT * (miss / RANK_FLOOR).log1p())

    def forward(self, batch: Batch) -> Forecast:
        with full_precision(self.device):
            mean_states = batch.inputs.sum(1) / batch.steps[:, None]  # (B, F)
            fit = self.fit_athlete(batch, mean_states)
            seconds = torch.arange(batch.inputs.shape[1], device=self.device) * self.settings.step_s
            mean = fit.expected(batch.inputs)
            sd = fit.spread(batch.inputs, torch.exp(-(seconds / START_S).clamp(max=30)))
        parameters = {"form_bpm": (fit.form * mean_states).sum(1), "ceiling_bpm": fit.ceiling[:, 0]}
        parameters |= self.named_weights(fit.weights)
        return Forecast(mean, sd, fit.used, fit.n_history, parameters, fit.knows_threshold)

    def fit_athlete(self, batch: Batch, mean_states: Tensor | None = None) -> AthleteFit:
        """Solve the weights from the history. Only revision 1 reads the workout's (B, F) `mean_states`."""
        used, mask = self.usable_history(batch)  # (B, C), (B, K)
        used, start, max_bpm, knows_threshold = self._starting_point(batch, used, mask)
        usable = self.usable[pattern_of(used)]  # (B, F)
        grams, hours, peaks = self.unpack(batch.history)  # (B, K, F + 1, F + 1), (B, K), (B, K)

        room, row = usable / self.input_sd**2, self._freedom_row(batch, used)
        response = 4 * pad(start[:, 1:], (1, 0)) / self.target_sd  # (B, F) what a change of gain scales
        prior = self.trait.prior(room, row, response) + self.variation.covariance(
            batch.sport, usable / self.input_sd
        )

        if self.training or batch.history_mask.any():
            carried = self.carry_over(batch.history_age_days, hours, batch.history_mask) * self.target_sd
            evidence = Evidence.of(grams, carried[:, 1:])
            unlike = self._unlike(batch, evidence, usable, mean_states)
            amount = hours.clamp(max=MAX_EVIDENCE_HOURS).sqrt()  # (B, K)
            lasting = self.trait.relevance(mask, batch.history_age_days, unlike) * amount
            trust, precision = self._trust(evidence, lasting, start, prior)
            trait, covariance = shrunk_solve(
                start, prior, self.trait.pool(evidence, lasting * trust * precision)
            )

            recent = self.form.relevance(mask, batch.history_age_days, unlike) * amount * trust * precision
            weights = shrunk_mean(
                trait, self.form.prior(room, row, response), self.form.pool(evidence, recent)
            )
            level = self.level(evidence.offsets(weights), batch.history_age_days, mask)
            weights = weights + pad(level[:, None], (0, weights.shape[1] - 1))
            form, errors = weights - trait, evidence.errors(trait)
            weights = weights + pad(carried[:, 0], (0, weights.shape[1] - len(AT_REST)))
        else:  # with no earlier workout, the solves would only return where they start
            weights, form, covariance = start, 0 * start, prior
            lasting = trust = errors = torch.zeros_like(hours)

        return AthleteFit(
            weights=weights,
            form=form,
            ceiling=self._ceiling(peaks, mask & (trust > 0.5), max_bpm)[:, None],
            knee=self.output["knee"] * self.target_sd,
            covariance=covariance.detach(),
            variance=self._variance(errors, (lasting * trust).detach(), knows_threshold)[:, None],
            doubt_variance=self.output["doubt"] * self.target_sd**2,
            start_variance=self.output["early"] * self.target_sd**2,
            unsteadiness=self._centred(UNSTEADINESS_STEP * self.unsteadiness[batch.sport], usable),
            used=used,
            n_history=mask.sum(1),
            knows_threshold=knows_threshold,
        )

    def _starting_point(
        self, batch: Batch, used: Tensor, mask: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Before any workout: (B, C) channels to use, (B, F) weights, (B,) maximum or NaN, (B,) threshold known."""
        # In training the population leaves the athlete out, as it does for a stranger.
        fold = self.fold_of(batch.athlete) if self.training else 0
        if not batch.prior.shape[1]:
            weights = self._population(fold, batch.sport, used)
            return used, weights, torch.full_like(weights[:, 0], torch.nan), torch.zeros_like(used[:, 0])
        known = AthletePrior.unpack(batch.prior, used.shape[1])
        # A threshold ties heart rate to one channel. Until a workout shows the athlete's usual cadence and the
        # like, those would only pull the level away from it.
        anchored = (known.threshold_channel & used).any(1)
        slope = used.new_tensor([name == "gradient" for name in self.settings.channels])
        used = used & (~anchored[:, None] | mask.any(1, keepdim=True) | known.threshold_channel | slope)
        weights = alone = self._population(fold, batch.sport, used)
        if known.threshold_channel.any():
            alone = self._population(fold, batch.sport, known.threshold_channel)
        return used, known.adjust(weights, alone), known.max_bpm, anchored

    def _population(self, fold: Tensor | int, sport: Tensor, channels: Tensor) -> Tensor:
        """(B, F) a typical athlete's weights, for the (B, C) channels."""
        pattern = pattern_of(channels)
        correction = self._centred(self.variation.centre(sport), self.usable[pattern])
        return self.population[fold, sport, pattern] + correction

    def _centred(self, slopes: Tensor, usable: Tensor) -> Tensor:
        """(B, F) weights that have these slopes for each standard deviation, and give 0 at the mean states."""
        weights = slopes * usable / self.input_sd
        return weights - pad((weights * self.input_mean).sum(1, keepdim=True), (0, weights.shape[1] - 1))

    def _unlike(self, batch: Batch, evidence: Evidence, usable: Tensor, mean_states: Tensor | None) -> Tensor:
        """(B, K, C) how each earlier workout differs from this one in its sensors."""
        return (batch.history_present != batch.present[:, None]).float()

    def _freedom_row(self, batch: Batch, used: Tensor) -> Tensor:
        """(B,): weights move by amounts learned apart with and without power, and for each sport."""
        channels = self.settings.channels
        has_power = used[:, channels.index("power")] if "power" in channels else ~used.any(1)
        return has_power.long() + 2 * batch.sport

    @torch.no_grad()
    def _trust(
        self, evidence: Evidence, weight: Tensor, start: Tensor, prior: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Two (B, K) weights of the earlier workouts.

        Trust, in 0..1, sets aside one that fits far worse than the rest, as with a faulty sensor.
        Precision, about 1, lets one whose course is followed closely count for more.
        """
        typical = (TYPICAL_ERROR_SD * self.target_sd) ** 2
        trust = 1 / (1 + evidence.errors(start) / (36 * typical)) ** 2
        for _ in range(2):
            fitted = shrunk_mean(start, prior, self.trait.pool(evidence, weight * trust))
            errors = evidence.errors(fitted)
            usual = torch.exp(masked_mean((errors + typical / 4).log(), weight > 0)).clamp(
                typical / 2, 3 * typical
            )
            trust = 1 / (1 + (errors / usual[:, None] / OUTLIER_RATIO**2) ** 3)
        if not self._in_bpm:
            return trust, torch.ones_like(trust)
        noise = (((errors - evidence.offsets(fitted) ** 2).relu() + QUIET_BPM2) / USUAL_NOISE_BPM2).log()
        noise = noise - masked_mean(noise, weight > 0)[:, None] / 2  # half of it is the athlete's own
        return trust, torch.exp(-NOISE_EXPONENT * noise.clamp(-2, 3))

    def _ceiling(self, peaks: Tensor, trusted: Tensor, max_bpm: Tensor) -> Tensor:
        """(B,) a little over the highest value seen, and far over it while few workouts have been.

        A known maximum takes the place of that doubt.
        """
        highest = torch.where(trusted, peaks, self.target_mean).amax(1)
        doubt = self.output["ceiling_doubt"] * self.target_sd / (1 + trusted.sum(1))
        highest = torch.where(max_bpm.isnan(), highest + doubt, torch.fmax(highest, max_bpm))
        return highest + self.output["headroom"] * self.target_sd

    def _variance(self, errors: Tensor, weight: Tensor, knows_threshold: Tensor) -> Tensor:
        """(B,) from the (B, K) squared errors on earlier workouts, and larger while those are few."""
        own, seen = self.output, weight.sum(1)
        usual = (errors / self.target_sd**2 * weight).sum(1) / (seen + 0.5)
        stranger = own["stranger"] * torch.where(knows_threshold, THRESHOLD_VARIANCE_SHARE, 1.0)
        return self.target_sd**2 * (own["floor"] + own["usual"] * usual + stranger / (1 + seen) ** 2)
