"""The units that files use, as factors to hrlab's own."""

import re
import unicodedata
from functools import cache

import numpy as np

from hrlab.workouts.workout import SECOND_SENSORS

MILE_M = 1609.344
FOOT_M = 0.3048
SEMICIRCLE_DEG = 180 / 2**31
FAHRENHEIT = 5 / 9

_LENGTH = {
    "m meter meters metre metres": 1.0,
    "km kms kilometer kilometers kilometre kilometres": 1000.0,
    "mi mile miles": MILE_M,
    "ft feet foot": FOOT_M,
    "yd yard yards": 3 * FOOT_M,
}
_TIME = {
    "s sec secs second seconds sek l_sec": 1.0,
    "ms msec millis millisecond milliseconds": 1e-3,
    "min m mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
    "us μs microseconds": 1e-6,
    "ns nanoseconds": 1e-9,
    "d day days": 86400.0,
}
_HEART_RATE = {"bpm 1/min /min beats/min beatsperminute s/min spm ppm lpm count/min уд/мин": 1.0}
_ANGLE = {"deg degree degrees": 1.0, "semicircles": SEMICIRCLE_DEG}

# For each quantity, the spellings of each unit and what one of it is in `UNITS`.
FACTORS: dict[str, dict[str, float]] = {
    "time": _TIME,
    "hr": _HEART_RATE,
    **dict.fromkeys(SECOND_SENSORS, _HEART_RATE),
    "power": {"w watt watts вт": 1.0, "kw": 1000.0},
    "cadence": {
        "rpm 1/min /min u/min tr/min rev/min spm strides/min strokes/min strokesperminute count/min": 1.0,
        "steps/min stepsperminute": 0.5,
    },
    "speed": {
        "m/s mps m/sec ms-1 meterspersecond metrespersecond": 1.0,
        "km/h kph kmph km/hr km/u km/t kmperhour км/ч": 1 / 3.6,
        "mph mi/h mi/hr miles/h milesperhour": MILE_M / 3600,
        "knots kn kt": 1852 / 3600,
        "m/min": 1 / 60,
    },
    "pace": {
        "min/km /km minperkm": 60 / 1000,
        "min/mi min/mile /mi minpermile": 60 / MILE_M,
        "s/km sec/km": 1 / 1000,
        "min/500m /500m /500": 60 / 500,
        "s/500m sec/500m seconds/500m secondsper500m": 1 / 500,
        "min/100m /100m": 60 / 100,
    },
    "distance": _LENGTH,
    "altitude": _LENGTH,
    "gradient": {"percent % perc pct": 0.01, "m/m ratio fraction": 1.0},
    "temperature": {"c degc celsius": 1.0, "f degf fahrenheit": FAHRENHEIT},
    "latitude": _ANGLE,
    "longitude": _ANGLE,
    "rr": _TIME,
}


def squash(text: str) -> str:
    """`text` in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", re.sub("[º˚]", "", text)).lower())


@cache
def _spellings(quantity: str) -> dict[str, float]:
    return {squash(name): value for names, value in FACTORS[quantity].items() for name in names.split()}


def factor(quantity: str, unit: str) -> float | None:
    """What one `unit` of `quantity` is in hrlab's units, or None if it is not a unit of that."""
    return _spellings(quantity).get(squash(unit))


def convert(quantity: str, values: np.ndarray, scale: float) -> np.ndarray:
    """`values` in hrlab's units, given their `factor`."""
    return (values - 32) * scale if (quantity, scale) == ("temperature", FAHRENHEIT) else values * scale
