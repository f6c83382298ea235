"""Learn the scale of the user's own channels and the effect of each covariate, and check that every input acts."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import yaml

from hrlab.config.composing import CONF
from hrlab.errors import HrlabError
from hrlab.prediction.module import HeartRateModel, TrainingItem
from hrlab.prediction.signals import has_channel, input_signal, target_signal
from hrlab.workouts import Cohort, Workout
from hrlab.workouts.channels import CHANNELS
from hrlab.workouts.model_inputs import UNKNOWN, advice_on, level_of

# The variance of one athlete's workouts about their own level, as a share of two others.
OF_ATHLETES = 0.25  # that between athletes: about 6 bpm against 12
OF_EFFECTS = 0.1  # that of a covariate's possible effect, which shrinks only where few workouts show it
MAX_LEVELS = 30  # with more, a column of text is an id


def _columns_of(name: str, values: list[Any], cohort: Cohort) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A covariate's centred columns for the regression, and what is needed to read their coefficients."""
    levels, known = pd.Series([*map(level_of, values)]), [value for value in values if value is not None]
    if not known:
        raise HrlabError(f"no training workout has the covariate {name!r}; {advice_on(name, cohort)}")
    if levels.nunique() == 1:
        raise HrlabError(f"the covariate {name!r} is {known[0]} in every training workout; leave it out")
    if all(isinstance(value, int | float) for value in known) and np.ptp(np.array(known, float)):
        mean, sd, numbers = np.mean(known), np.std(known), pd.Series(values, dtype=float)
        columns = pd.DataFrame({UNKNOWN: numbers.isna(), "slope": ((numbers - mean) / sd).fillna(0)})
        return columns.astype(float), {"mean": mean, "sd": sd}
    if levels.nunique() > MAX_LEVELS:
        raise HrlabError(f"the covariate {name!r} is text with {levels.nunique()} values; group them first")
    return pd.get_dummies(levels, dtype=float), {}


def _effects(table: pd.DataFrame, efforts: pd.DataFrame, covariates: dict[str, Any]) -> dict[str, Any]:
    """Regress each workout's mean target on its covariates, sport and mean effort, with a level for each athlete."""
    own = pd.concat({name: columns for name, (columns, _) in covariates.items()}, axis=1)
    efforts = pd.concat([((efforts - efforts.mean()) / efforts.std()).fillna(0), efforts.isna()], axis=1)
    by_sport = [efforts.assign(level=1).mul(table["sport"] == s, axis=0) for s in table["sport"].unique()]
    rows = pd.DataFrame(np.column_stack([own, *by_sport, table["target"]]).astype(float))
    by_athlete = (rows := rows - rows.mean()).groupby(table["athlete"])
    pooling = 1 - np.sqrt(OF_ATHLETES / (OF_ATHLETES + by_athlete.transform("size")))
    x, y = np.hsplit((rows - by_athlete.transform("mean").mul(pooling, axis=0)).to_numpy(), [-1])
    solved = np.linalg.solve(x.T @ x + OF_EFFECTS * np.eye(x.shape[1]), x.T @ y)[: own.shape[1], 0]
    effects = {}
    for name, (columns, scale) in covariates.items():
        weights = pd.Series(solved, own.columns)[name]
        line = {"slope": weights.pop("slope") / scale["sd"], "mean": scale["mean"]} if scale else {}
        effects[name] = line | {"levels": (weights - (0 if scale else columns.mean() @ weights)).to_dict()}
    return effects


def learn_inputs(model: HeartRateModel, train: Iterable[Workout], cohort: Cohort) -> None:
    """Fill in `model.own_inputs.scales` and `.effects`, from the transformed training workouts of `cohort`."""
    settings, rows, of_each, within_each, values = model.settings, [], [], [], []
    for workout in train:
        signals = {n: input_signal(workout, n) for n in settings.channels if has_channel(workout, n)}
        of_each.append({name: signal.mean() for name, signal in signals.items()})
        within_each.append({name: signal.var() for name, signal in signals.items()})
        rows.append((workout.athlete, workout.sport, np.nanmean(target_signal(workout, settings.target))))
        values.append(workout.covariates(settings.covariates))
    means, variances = pd.DataFrame(of_each), pd.DataFrame(within_each)
    for name in (name for name in means if name not in CHANNELS):
        if not (sd := np.sqrt(means[name].var(ddof=0) + variances[name].mean())):
            raise HrlabError(f"the channel {name!r} never changes in the training workouts; leave it out")
        model.own_inputs.scales[name] = [means[name].mean(), sd]
    if covariates := {n: _columns_of(n, [own.get(n) for own in values], cohort) for n in settings.covariates}:
        table = pd.DataFrame(rows, columns=["athlete", "sport", "target"])
        model.own_inputs.effects = _effects(table, means, covariates)


def _is_stock(name: str, model: HeartRateModel) -> bool:
    """Whether a channel came with a whole list that serves any data, and so was not asked for by itself."""
    shipped = (yaml.safe_load(file.read_bytes()).get("channels", ()) for file in CONF.glob("model/*.yaml"))
    lists = (model.Settings.channels, *shipped)
    return any(name in each and set(each) <= set(model.settings.channels) for each in lists)


def idle_channels(model: HeartRateModel, train: Iterable[TrainingItem], cohort: Cohort) -> list[str]:
    """The channels that the model can learn nothing from. One that the user has asked for is refused."""
    present = np.any([item.example.present for item in train], axis=0)
    used = {name for needs in compress(model.feature_needs, model.usable_features(present)) for name in needs}
    idle = [name for name in model.settings.channels if name not in used]
    for name in idle:
        if name not in CHANNELS or not (model.sports or _is_stock(name, model)):
            is_there = any(name in entry.channels for entry in cohort.entries)
            advice = "leave it out" if is_there or name in CHANNELS else advice_on(name, cohort)
            raise HrlabError(
                f"no training workout has the channel {name!r} in a way that the model can use; {advice}"
            )
    if model.settings.covariates and not model.own_inputs.effects:
        raise HrlabError(f"this datamodule takes no covariates, unless it calls {__name__}.learn_inputs")
    return idle
