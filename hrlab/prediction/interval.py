"""Doubts that no training set shows a model: a new athlete, missing effort, and a sport that it never saw."""

from collections.abc import Collection
from typing import Any

import numpy as np

from hrlab.prediction.models.drives import rate_of
from hrlab.prediction.module import HeartRateModel
from hrlab.workouts import Workout
from hrlab.workouts.sports import ON_FOOT

PLAUSIBLE_BPM = (35.0, 230.0)
STRANGER_SD_BPM = 14.0  # between people at the same effort, which a small training cohort understates
THRESHOLD_SD_BPM = 8.0  # what is left of that when their threshold is known
UNKNOWN_EFFORT_SD_BPM, UNKNOWN_EFFORT_RATE = 20.0, rate_of(30)
UNSEEN_SPORT_FACTOR = 1.5  # a judgement: such a sport's channels may mean something else altogether


def main_effort(used: Collection[str], sport: str) -> str | None:
    """The channel among `used` whose gaps leave the model blind."""
    order = ("speed", "power", "cadence") if sport in ON_FOOT else ("power", "cadence", "speed")
    return next((name for name in order if name in used), None)


def widened(
    sd: Any, model: HeartRateModel, workout: Workout, n_history: int, knows_threshold: bool, blind: Any
) -> Any:
    """A model's spread in bpm, a number or (T,), raised to the least that is honest.

    `blind`, a number or (T,), is the share of the last moments in which the effort was missing.
    """
    between_people = THRESHOLD_SD_BPM if knows_threshold else STRANGER_SD_BPM
    stranger = (workout.athlete not in model.athletes) * between_people / (1 + n_history)
    sd = np.maximum(np.maximum(sd, stranger), UNKNOWN_EFFORT_SD_BPM * blind)
    return sd * (UNSEEN_SPORT_FACTOR if model.never_saw(workout.sport) else 1.0)
