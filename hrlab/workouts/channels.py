"""Each channel's name, unit and bounds, and the other units that files use, as factors to hrlab's own."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

EFFORT = ("power", "cadence", "speed")
POSITION = ("latitude", "longitude")
# Heart rate from sensors recorded beside `hr`. No model or output takes them, so they are not in UNITS.
SECOND_SENSORS = ("hr_reference", "hr_wrist", "hr_external", "hr_other")
HEART_RATES = ("hr", *SECOND_SENSORS)

MILE_M = 1609.344
FOOT_M = 0.3048
KMH_MPS, MPH_MPS = 1 / 3.6, MILE_M / 3600
SEMICIRCLE_DEG = 180 / 2**31
FAHRENHEIT = 5 / 9

# The spellings of each unit, and what one of it is in hrlab's unit.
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
_RATE = {"bpm 1/min /min beats/min beatsperminute s/min spm ppm lpm count/min уд/мин": 1.0}
_ANGLE = {"deg degree degrees": 1.0, "semicircles": SEMICIRCLE_DEG}
_TURNS = {
    "rpm 1/min /min u/min tr/min rev/min spm strides/min strokes/min strokesperminute count/min": 1.0,
    "steps/min stepsperminute": 0.5,
}
_SPEED = {
    "m/s mps m/sec ms-1 meterspersecond metrespersecond": 1.0,
    "km/h kph kmph km/hr km/u km/t kmperhour км/ч": KMH_MPS,
    "mph mi/h mi/hr miles/h milesperhour": MPH_MPS,
    "knots kn kt": 1852 / 3600,
    "m/min": 1 / 60,
    "kmh*10": KMH_MPS / 10,
}
_PACE = {
    "min/km /km minperkm": 60 / 1000,
    "min/mi min/mile /mi minpermile": 60 / MILE_M,
    "s/km sec/km": 1 / 1000,
    "min/500m /500m /500": 60 / 500,
    "s/500m sec/500m seconds/500m secondsper500m": 1 / 500,
    "min/100m /100m": 60 / 100,
}
_POWER = {"w watt watts вт": 1.0, "kw": 1000.0}
_SLOPE = {"percent % perc pct": 0.01, "m/m ratio fraction": 1.0}
_TEMPERATURE = {"c degc celsius": 1.0, "f degf fahrenheit": FAHRENHEIT}


@dataclass(frozen=True)
class Channel:
    """What hrlab knows of a channel. The bounds are in `unit`. The defaults suit one that it does not know."""

    unit: str = ""
    factors: dict[str, float] = field(default_factory=dict)  # the units that a file may give it in
    plausible: tuple[float, float] = (-np.inf, np.inf)  # a model takes no value beyond these
    max_typical: float = np.inf  # over what anyone holds for half the time
    max_reading: float = 1e12  # no sensor gives so much; it is damage, or a marker for "missing" such as -255


# A workout may have other channels too, so look a name up with `channel_named`.
CHANNELS = {
    "hr": Channel("bpm", _RATE, plausible=(30.0, 220.0), max_typical=260, max_reading=65535),
    **dict.fromkeys(SECOND_SENSORS, Channel("bpm", _RATE)),
    "power": Channel("W", _POWER, plausible=(0, 1500), max_typical=2500),
    # Cadence is in crank turns, or in strides of one leg: a runner's steps are twice this.
    "cadence": Channel("rpm", _TURNS, plausible=(0, 160), max_typical=300),
    "speed": Channel("m/s", _SPEED, plausible=(0, 30), max_typical=100),
    "distance": Channel("m", _LENGTH),
    "altitude": Channel("m", _LENGTH),
    "gradient": Channel("m/m", _SLOPE, plausible=(-0.35, 0.35)),
    "temperature": Channel("°C", _TEMPERATURE, max_reading=125),
    "latitude": Channel("°", _ANGLE),
    "longitude": Channel("°", _ANGLE),
}
UNITS = {name: channel.unit for name, channel in CHANNELS.items() if name not in SECOND_SENSORS}
# Every quantity that has units. A pace becomes speed, and the intervals between beats become heart rate.
FACTORS = {"time": _TIME, "pace": _PACE, "rr": _TIME} | {name: own.factors for name, own in CHANNELS.items()}


def channel_named(name: str) -> Channel:
    """The row of `CHANNELS` for `name`, or one without a unit or bounds."""
    return CHANNELS.get(name) or Channel()


def squash(text: str) -> str:
    """`text` in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", re.sub("[º˚]", "", text)).lower())


def label_for(name: str, labels: Iterable[str]) -> str | None:
    """The one of `labels` that a user means by `name`, which may leave out capitals, punctuation and the unit."""
    labels, wanted = list(labels), squash(name)
    whole = [label for label in labels if squash(label) == wanted]
    found = whole or [label for label in labels if squash(re.split(r"[(\[%]", label)[0]) == wanted]
    return name if name in labels else found[0] if len(found) == 1 else None


@cache
def _spellings(quantity: str) -> dict[str, float]:
    factors = FACTORS.get(quantity, {})
    return {squash(name): value for names, value in factors.items() for name in names.split()}


def factor(quantity: str, unit: str) -> float | None:
    """What one `unit` of `quantity` is in hrlab's units, or None if it is not a unit of that."""
    return _spellings(quantity).get(squash(unit))


def convert(quantity: str, values: np.ndarray, scale: float) -> np.ndarray:
    """`values` in hrlab's units, given their `factor`."""
    return (values - 32) * scale if (quantity, scale) == ("temperature", FAHRENHEIT) else values * scale
