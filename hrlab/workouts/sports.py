"""One name for each sport, from a file's own word for it or from its data."""

import re
from functools import lru_cache

import numpy as np

from hrlab.workouts.workout import Records

# The first pattern found in a label names its sport.
SPORTS = {
    "e_biking": r"\be ?(bik|mountain)",
    "motorcycling": r"motor",
    "cycling": r"cycl|\bbik(e|ing)|\brid(e|es)\b|\bmtb\b|\bspinning|\brad(fahren)?\b|\bv[eé]lo\b|ciclismo",
    "running": r"\brun(s|ning)?\b|\bjog|treadmill|\blauf(en)?\b|course [aà] pied|carrera",
    "swimming": r"\bswim|schwimm|natation",
    "walking": r"\bwalk",
    "hiking": r"\bhik(e|ing)",
    "rowing": r"\browing|\brow$",
    "cross_country_skiing": r"(cross country|nordic|xc) ski",
}
NO_SPORT = re.compile(r"(other|generic|unknown|none|nan|all|multi ?sport|workout|\d*)( (in|out)door)?")
INDOOR = re.compile(r"indoor|virtual|treadmill|trainer|\bspin|zwift")

MIN_RIDE_MPS = 7.0  # held for a twentieth of the time, which runners do not
MIN_MEDIAN_RIDE_MPS = 5.6
RUN_MPS = (1.9, 5.0)
WALK_MPS = (0.8, 1.9)
STRIDE_RPM = (72, 105)
STEP_RPM = 135
MAX_STRIDE_SPREAD = 0.08  # a runner's cadence hardly changes: its quartiles lie within this share of it
SPEED_SPAN = 5  # records over which speed is taken from distance


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()))


def known_sport(label: str) -> str | None:
    """The common sport that `label` mentions."""
    words = _words(label)
    return next((sport for sport, pattern in SPORTS.items() if re.search(pattern, words)), None)


@lru_cache(maxsize=256)
def normalise_sport(label: str) -> str:
    """`Biking`, `VirtualRide` and `bike (transport)` are all `cycling`. A rare sport keeps its own words."""
    words = _words(label)
    return known_sport(label) or ("unknown" if NO_SPORT.fullmatch(words) else words.replace(" ", "_"))


@lru_cache(maxsize=256)
def is_indoor(label: str) -> bool:
    return bool(INDOOR.search(_words(label)))


def typical(values: np.ndarray, above: float = 0.0) -> float:
    """The middle one of the values over `above`, or NaN if there is none."""
    active = np.sort(values[values > above])
    return float(active[len(active) // 2]) if len(active) else np.nan


def _moving_speed(records: Records) -> np.ndarray:
    speed, distance, time_s = records.channel("speed"), records.channel("distance"), records.time_s
    if not (speed > 0).any() and len(distance) == len(time_s):
        speed = (distance[SPEED_SPAN:] - distance[:-SPEED_SPAN]) / (
            time_s[SPEED_SPAN:] - time_s[:-SPEED_SPAN]
        )
    return speed[(speed > 0.5) & (speed < 40)]


def _runs_in_step(records: Records, speed_mps: float) -> bool:
    """Whether cadence is a runner's, and any power too: about 1 W for each kg and m/s, and never coasting."""
    cadence, power = records.channel("cadence"), records.channel("power")
    if not (cadence > 0).any():
        return False
    low, middle, high = np.percentile(cadence[cadence > 0], [25, 50, 75])
    steady = STRIDE_RPM[0] <= middle <= STRIDE_RPM[1] and high - low <= MAX_STRIDE_SPREAD * middle
    return steady and (not (power > 0).any() or 45 <= typical(power) / speed_mps <= 120)


def infer_sport(records: Records) -> str:
    """The sport that speed, cadence and power point to, or `unknown`."""
    moving = _moving_speed(records)
    speed, fast = np.percentile(moving, [50, 95]) if len(moving) > len(records) / 10 else (np.nan, np.nan)
    cadence = typical(records.channel("cadence"))
    if cadence > STEP_RPM and not speed > MIN_RIDE_MPS:
        return "running"
    if fast > MIN_RIDE_MPS or speed > MIN_MEDIAN_RIDE_MPS:
        return "cycling"
    if RUN_MPS[0] <= speed <= MIN_MEDIAN_RIDE_MPS and _runs_in_step(records, speed):
        return "running"
    if (records.channel("power") > 0).any():
        return "cycling"
    if RUN_MPS[0] <= speed <= RUN_MPS[1] and fast < 1.5 * speed:
        return "running"
    return (
        "walking" if WALK_MPS[0] <= speed and fast < WALK_MPS[1] * 1.2 and speed < WALK_MPS[1] else "unknown"
    )
