"""One name for each sport, from a file's own word for it or from its data."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from hrlab.workouts.workout import Records

ON_FOOT = ("running", "walking", "hiking")

# The first pattern found in a label names its sport.
SPORTS = {
    "e_biking": r"\be ?(bik|mountain)",
    "motorcycling": r"motor",
    "cycling": r"cycl|\bbik(e|ing)|\brid(e|es)\b|\bmtb\b|\bspinning|\brad(fahren|fahrt)?\b|\bv[eé]lo\b|ciclismo",
    "running": r"\brun(s|ning)?\b|\bjog|treadmill|\blauf(en)?\b|course [aà] pied|carrera",
    "swimming": r"\bswim|schwimm|natation",
    "walking": r"\bwalk",
    "hiking": r"\bhik(e|ing)",
    "rowing": r"\brow(ing|er)\b|\brow$|\bsculling|\brudern\b|\baviron\b|\bremo\b|\broeien\b",
    "cross_country_skiing": r"(cross country|nordic|xc) ski",
}
NO_SPORT = re.compile(r"(other|generic|unknown|none|nan|all|multi ?sport|workout|\d*)( (in|out)door)?")
INDOOR = re.compile(r"indoor|virtual|treadmill|trainer|\bspin|zwift")

MIN_RIDE_MPS = 7.0  # held for a twentieth of the time, which runners do not
MIN_MEDIAN_RIDE_MPS = 5.6
RUN_MPS = (1.9, 4.5)
MAX_RUN_SURGE = 1.5
RUN_W_PER_MPS = (45, 140)  # running costs about 1 W for each kg and m/s
WALK_MPS = (0.8, 2.3)
MIN_STRIDE_RPM, STRIDE_RPM_PER_MPS = 62, 4.5
STEP_RPM = 135
MAX_STRIDE_SPREAD = 0.08  # a runner's cadence hardly changes: its quartiles lie within this share of it
STROKE_RPM = (14, 42)  # slower than anyone pedals or runs for half the time
ROW_MPS = (1.9, 6.5)
SPEED_SPAN = 5  # records over which speed is taken from distance


def _words(label: str) -> str:
    label = unicodedata.normalize("NFKC", label)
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


def _is_runners_cadence(cadence: np.ndarray, speed_mps: float) -> bool:
    """Whether cadence is as steady as a runner's, and as quick as a runner needs at this speed."""
    low, middle, high = np.percentile(cadence[cadence > 0], [25, 50, 75])
    return (
        middle >= MIN_STRIDE_RPM + STRIDE_RPM_PER_MPS * speed_mps and high - low <= MAX_STRIDE_SPREAD * middle
    )


def infer_sport(records: Records) -> str:
    """The sport that speed, cadence and power point to, or `unknown`."""
    moving, cadence = _moving_speed(records), records.channel("cadence")
    speed, fast = np.percentile(moving, [50, 95]) if len(moving) > len(records) / 10 else (np.nan, np.nan)
    power, turns = typical(records.channel("power")), typical(cadence)
    if (
        STROKE_RPM[0] <= turns <= STROKE_RPM[1]
        and power > 0
        and not (speed < ROW_MPS[0] or speed > ROW_MPS[1])
    ):
        return "rowing"
    unlike_a_runner = power / speed < RUN_W_PER_MPS[0] or power / speed > RUN_W_PER_MPS[1]
    if fast > MIN_RIDE_MPS or speed > MIN_MEDIAN_RIDE_MPS or unlike_a_runner:
        return "cycling"
    if turns > STEP_RPM or (turns > 0 and speed >= RUN_MPS[0] and _is_runners_cadence(cadence, speed)):
        return "running"
    if power > 0 or (turns > 0 and speed > RUN_MPS[1]):
        return "cycling"
    if RUN_MPS[0] <= speed <= RUN_MPS[1] and fast < MAX_RUN_SURGE * speed:
        return "running"
    return "walking" if WALK_MPS[0] <= speed < RUN_MPS[0] and fast < WALK_MPS[1] else "unknown"
