"""An athlete's response to a standard session, which makes any model's fit readable."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from hrlab.prediction.profile import Profile
from hrlab.workouts import Workout

PROBES = {"cycling": ("power", 120.0, 200.0, 85.0), "running": ("speed", 2.4, 3.2, 82.0)}
EASY_END_S, HARD_END_S, STEADY_END_S = 900, 1200, 4500


def _session(athlete: str, sport: str, day: float, hard: bool) -> Workout:
    channel, low, high, cadence = PROBES[sport]
    effort = np.full(STEADY_END_S, low, np.float32)
    if hard:
        effort[EASY_END_S:HARD_END_S] = high
    channels = {channel: effort, "cadence": np.full_like(effort, cadence)}
    start = datetime.fromtimestamp(day * 86400, UTC) if np.isfinite(day) else None
    return Workout(athlete=athlete, sport=sport, start=start, channels=channels, paused=effort < 0)


def describe_athlete(profile: Profile, athlete: str, sport: str) -> dict[str, float]:
    """Heart rate when easy and after five hard minutes, half-times of rise and fall, drift, and the parameters."""
    if sport not in PROBES or PROBES[sport][0] not in profile.model.settings.channels:
        return {}
    profile, day = replace(profile, no_power=None), profile.past[-1].day + 1
    session = _session(athlete, sport, day, hard=True)
    steady = profile.expect(_session(athlete, sport, day, hard=False)).hr
    extra = profile.expect(session).hr - steady
    half = extra[HARD_END_S] / 2
    return {
        "easy_bpm": steady[EASY_END_S],
        "hard_bpm": steady[HARD_END_S] + extra[HARD_END_S],
        "rise_half_s": int(np.argmax(extra[EASY_END_S:] >= half)),
        "fall_half_s": int(np.argmax(extra[HARD_END_S:] <= half)),
        "drift_bpm_per_hour": steady[-1] - steady[EASY_END_S],
    } | profile.parameters(session)
