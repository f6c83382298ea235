"""What a data set's channels and labels are, and one sequence of it."""

from dataclasses import field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat

from hrlab.config import component

GRID_SIDE = 8
GRID_CELLS = GRID_SIDE**2
NO_ECHO = -1.0
NEVER_INPUTS = frozenset({"sequence_type", "orientation", "behavior", "phase", "gesture", "subject"})


def grid_columns(sensor: str) -> list[str]:
    """The columns of one time-of-flight sensor, in row order."""
    return [f"{sensor}_v{cell}" for cell in range(GRID_CELLS)]


@component
class Schema:
    """Channels and labels. `thm` and `tof` are the extra sensors, which a sequence may lack."""

    rate_hz: PositiveFloat
    max_length_s: PositiveFloat  # a longer sequence keeps its end, where the gesture is
    targets: list[str]
    acceleration: list[str]  # x, y, z, with gravity
    quaternion: list[str] = field(default_factory=list)  # w, x, y, z
    gyroscope: list[str] = field(default_factory=list)  # x, y, z
    thm: list[str] = field(default_factory=list)  # one column a sensor
    tof: list[str] = field(default_factory=list)  # each NAME has the columns NAME_v0 to NAME_v63
    thm_name: str = "thermopiles"  # what reports call the `thm` channels
    thm_min_celsius: float | None = None  # a lower reading is a fault
    tof_far_counts: float = 320.0  # stands for "no echo": beyond every real distance
    gravity_m_per_s2: PositiveFloat = 9.81
    gravity_smoothing_s: PositiveFloat = 0.5  # estimates gravity where there is no quaternion
    mirror_negates: list[str] = field(default_factory=list)  # columns whose sign depends on the wrist
    mirror_swaps: list[tuple[str, str]] = field(default_factory=list)  # sensors that change places
    reversed_subjects: list[str] = field(default_factory=list)  # wore the device turned half a turn
    reversed_negates: list[str] = field(default_factory=list)  # as for the mirror, for that half turn
    reversed_swaps: list[tuple[str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.acceleration) != 3 or len(self.gyroscope) not in (0, 3):
            raise ValueError("acceleration needs three columns, and gyroscope three or none")
        if len(self.quaternion) not in (0, 4):
            raise ValueError("quaternion needs the four columns w, x, y, z, or none")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("a column is listed as two channels; keep one")
        if leaked := NEVER_INPUTS.intersection(self.columns):
            raise ValueError(f"{min(leaked)} gives the answer away and cannot be a channel; remove it")

    def imu_only(self) -> "Schema":
        """The same schema without thermopiles and time-of-flight sensors."""
        return replace(self, thm=[], tof=[])

    @cached_property
    def imu_columns(self) -> list[str]:
        """The columns of acceleration, then the quaternion, then the gyroscope."""
        return [*self.acceleration, *self.quaternion, *self.gyroscope]

    @cached_property
    def extra_columns(self) -> list[str]:
        """The columns of the thermopiles, then of every time-of-flight pixel."""
        return [*self.thm, *(column for sensor in self.tof for column in grid_columns(sensor))]

    @cached_property
    def columns(self) -> list[str]:
        """Every channel, in the order of `Sequence.values`."""
        return self.imu_columns + self.extra_columns

    @cached_property
    def modalities(self) -> dict[str, slice]:
        """Where `thm` and `tof` lie among the extra columns, for those that the device has."""
        grids = slice(len(self.thm), len(self.thm) + GRID_CELLS * len(self.tof))
        places = {"thm": slice(0, len(self.thm)), "tof": grids}
        return {name: place for name, place in places.items() if place.stop > place.start}

    @cached_property
    def sensors(self) -> dict[str, slice]:
        """Where each single sensor lies among the extra columns."""
        stops = np.cumsum([0] + [1] * len(self.thm) + [GRID_CELLS] * len(self.tof)).tolist()
        return {name: slice(stops[i], stops[i + 1]) for i, name in enumerate(self.thm + self.tof)}


class Sequence(NamedTuple):
    """One movement. `values` is (frames, `Schema.columns`), with NaN where there is no reading."""

    id: str
    subject: str
    values: np.ndarray
    gesture: str | None = None
    demographics: dict[str, float] | None = None
    previous_id: str | None = None  # of the window just before, in a continuous recording

    @property
    def has_acceleration(self) -> bool:
        """Whether any acceleration was recorded."""
        return bool(np.isfinite(self.values[:, :3]).any())

    @property
    def left_handed(self) -> bool:
        """Unknown handedness counts as right."""
        return (self.demographics or {}).get("handedness") == 0
