"""What a model takes from a workout beyond hrlab's own channels: the user's columns, covariates and transforms."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from hrlab.errors import HrlabError
from hrlab.workouts.channels import CHANNELS, label_for
from hrlab.workouts.cohort import Cohort
from hrlab.workouts.transforming import TRANSFORMED, Transform, rebuilt, transformed
from hrlab.workouts.workout import COVARIATES, Workout

UNKNOWN = "unknown"  # the level of a covariate that a workout lacks


def own_names(settings: Mapping[str, Any]) -> list[str]:
    """The channels and covariates in a model's settings that only the user's own columns or transforms can give."""
    named = [*settings.get("channels", ()), *settings.get("covariates", ())]
    return [name for name in map(str, named) if name not in CHANNELS]


def level_of(value: Any) -> str:
    """A covariate's value as the name of a group."""
    return UNKNOWN if value is None else f"{value:g}" if isinstance(value, float) else str(value).casefold()


def has_column(cohort: Cohort, name: str) -> bool:
    """Whether any workout has a channel or a covariate of this name before the transforms."""
    return any(
        name in e.channels or label_for(name, {*e.meta, *e.meta.get(COVARIATES, ())}) for e in cohort.entries
    )


def advice_on(name: str, cohort: Cohort) -> str:
    """What to tell a user who has named a column that is not there."""
    headers = {label for e in cohort.entries for label in (*e.headers, *e.meta.get(COVARIATES, ()))}
    if label_for(name, headers):
        return "a channel must be a column of numbers in the workouts, and a covariate constant within each"
    by_lower_case = {label.lower(): label for label in (*CHANNELS, *headers)}
    guess = get_close_matches(name.lower(), by_lower_case, 1)
    return f"did you mean {by_lower_case[guess[0]]!r}?" if guess else "`hrlab inspect` lists the columns"


@dataclass
class ModelInputs:
    """It is stored in the model's folder as it is."""

    columns: dict[str, str] = field(default_factory=dict)  # the labels of the columns to read, by name
    transforms: dict[str, Any] = field(default_factory=dict)  # each as `Watched.stored` gives it
    scales: dict[str, list[float]] = field(default_factory=dict)  # an own channel's mean and spread
    effects: dict[str, Any] = field(default_factory=dict)  # each covariate's `slope`, `mean` and `levels`
    needs_transforms: bool = False  # whether they make or change an input, beyond repairing it

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "ModelInputs":
        """From the config of a model folder. An earlier release did not say where a channel came from."""
        return cls(**config.get("inputs", {"columns": {n: n for n in own_names(config.get("settings", {}))}}))

    @cached_property
    def needed_transforms(self) -> list[Transform]:
        """Those without which the model's inputs would not be what it was trained on."""
        return rebuilt(self.transforms) if self.needs_transforms else []

    def completed(self, workout: Workout, target: str) -> Workout:
        """`workout` with the inputs that the transforms make, if it has not been through them."""
        is_ready = not self.needs_transforms or TRANSFORMED in workout.meta
        return workout if is_ready else transformed(workout, self.needed_transforms, target)[0]

    def shift(self, workout: Workout) -> float:
        """What the workout's covariates add to the target. A level that training did not have adds nothing."""
        values, total = workout.covariates(self.effects), 0.0
        for name, effect in self.effects.items():
            if "slope" in effect and isinstance(value := values.get(name), int | float):
                total += effect["slope"] * (value - effect["mean"])
            else:
                total += effect["levels"].get(level_of(values.get(name)), 0.0)
        return total


def require_inputs(missing: Iterable[str], cohort: Cohort) -> None:
    """Refuse to use a model on workouts of which none has one of its own channels or covariates."""
    if names := sorted(missing):
        raise HrlabError(
            f"the model needs {', '.join(names)}, which none of these workouts has; give it as a column, in "
            f"athletes= or by transforms= ({advice_on(names[0], cohort)})"
        )
