"""Made-up heart-rate traces, built from pieces."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from hrlab.pipeline.stages import LoadedWorkouts
from hrlab.pipeline.writing import store_sessions
from hrlab.recovery import RecoverySettings
from hrlab.review.recoveries import find_session
from hrlab.workouts import Records, resample


def ramp(start, end, seconds):
    return np.linspace(start, end, seconds, endpoint=False)


def fall(start, end, seconds, tau=45.0):
    return end + (start - end) * np.exp(-np.arange(seconds) / tau)


def bout(peak=170, floor=90):
    """400 s, with the peak at 150 s."""
    return np.concatenate([ramp(floor, peak, 150), fall(peak, floor, 250)])


def workout(*pieces, noise=0.0, seed=0, name="ride", **channels):
    hr = np.concatenate(pieces)
    hr = np.round(hr + np.random.default_rng(seed).normal(0, noise, len(hr))) if noise else hr
    identity = {"file": f"ann/{name}.csv", "workout_id": name, "athlete": "ann"}
    time_s, start = np.arange(len(hr), dtype=float), datetime(2024, 5, 1, tzinfo=UTC)
    return resample(Records(**identity, start=start, time_s=time_s, channels={"hr": hr} | channels))


def three_bouts(name="ride", last=180):
    """Peaks at 150, 550 and 950 s. The first is the smallest, so a higher prominence renumbers the others."""
    return workout(bout(125), bout(170), bout(last), name=name)


def write(path, *pieces):
    path.parent.mkdir(parents=True, exist_ok=True)
    hr = np.concatenate(pieces).round()
    pd.DataFrame({"secs": np.arange(len(hr)), "hr": hr}).to_csv(path, index=False)


def in_memory(*workouts):
    return LoadedWorkouts(list(workouts))


def extract(*workouts, settings=None, store=None):
    """Their sessions, as the last stage stores them. The store's decisions are applied only there."""
    sessions = [find_session(each, settings or RecoverySettings(), [], []) for each in workouts]
    if store:
        store_sessions(store, in_memory(*workouts), sessions, settings or RecoverySettings())
    return sessions
