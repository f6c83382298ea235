"""What a data set's channels and labels are, and one sequence of it."""

import hashlib
import math
from dataclasses import field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from hrlab.config import component

TOF_GRID = (8, 8)
NO_ECHO = -1.0
NEVER_INPUTS = frozenset({"sequence_type", "orientation", "behavior", "phase", "gesture", "subject"})


@component
class Modality:
    """A kind of sensor beyond the IMU, which a sequence may lack: a series, or with `grid` a grid of cells."""

    # a column for each series, or the cells of one grid in row order, or grids NAME with columns NAME_v0, NAME_v1...
    columns: Annotated[list[str], Field(min_length=1)]
    grid: tuple[PositiveInt, PositiveInt] | None = None  # its rows and columns
    title: str = ""  # what reports call it, if not by its key
    min_value: float | None = None  # a lower reading is a fault
    far_value: float | None = None  # takes the place of -1, where that means "no echo"

    def sensors(self, name: str) -> dict[str, list[str]]:
        """The columns of each single sensor. A grid that lists its own cells is called `name`."""
        if not self.grid:
            return {column: [column] for column in self.columns}
        if len(self.columns) == (n_cells := math.prod(self.grid)):
            return {name: self.columns}
        return {sensor: [f"{sensor}_v{cell}" for cell in range(n_cells)] for sensor in self.columns}


def _places(widths: dict[str, int]) -> dict[str, slice]:
    """Where each part lies, when they follow each other."""
    edges = pairwise(accumulate(widths.values(), initial=0))
    return {name: slice(*edge) for name, edge in zip(widths, edges, strict=True)}


@component
class Schema:
    """Channels and labels. `thm` and `tof` are short forms of the competition's two `extras`."""

    rate_hz: PositiveFloat
    max_length_s: PositiveFloat  # a longer sequence keeps its end, where the gesture is
    targets: list[str] = field(default_factory=list)  # without any, the task is plain classification
    acceleration: list[str] = field(default_factory=list)  # x, y, z, with gravity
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
    # further sensors by name, each with its `columns`, and `grid: [ROWS, COLUMNS]` unless it is a series
    extras: dict[Annotated[str, Field(pattern=r"^\w+$")], Modality] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.acceleration) != 3 or len(self.gyroscope) not in (0, 3):
            raise ValueError("acceleration needs three columns, and gyroscope three or none")
        if len(self.quaternion) not in (0, 4):
            raise ValueError("quaternion needs the four columns w, x, y, z, or none")
        if taken := {"imu", "person", "thm", "tof"}.intersection(self.extras):
            raise ValueError(f"the name {min(taken)} is taken; give that sensor of extras another")
        if len(set(self.columns)) < len(self.columns):
            raise ValueError("a column is listed as two channels; keep one")
        if leaked := NEVER_INPUTS.intersection(self.columns):
            raise ValueError(f"{min(leaked)} gives the answer away and cannot be a channel; remove it")

    def imu_only(self) -> "Schema":
        """The same schema without the extra sensors."""
        return replace(self, thm=[], tof=[], extras={})

    @property
    def max_frames(self) -> int:
        """The frames of a window, and the most that are kept of a sequence."""
        return max(1, round(self.max_length_s * self.rate_hz))

    @cached_property
    def declared(self) -> dict[str, Modality]:
        """Every modality by name: `thm` and `tof` if the device has them, and then `extras`."""
        short = {}
        if self.thm:
            short["thm"] = Modality(self.thm, title=self.thm_name, min_value=self.thm_min_celsius)
        if self.tof:
            short["tof"] = Modality(self.tof, TOF_GRID, "time of flight", far_value=self.tof_far_counts)
        return short | {name: replace(m, title=m.title or name) for name, m in self.extras.items()}

    @cached_property
    def _sensor_columns(self) -> list[tuple[str, list[str]]]:
        return [
            sensor for name, modality in self.declared.items() for sensor in modality.sensors(name).items()
        ]

    @cached_property
    def imu_columns(self) -> list[str]:
        """The columns of acceleration, then the quaternion, then the gyroscope."""
        return [*self.acceleration, *self.quaternion, *self.gyroscope]

    @cached_property
    def extra_columns(self) -> list[str]:
        """The columns of every extra sensor, in the order of `modalities`."""
        return [column for _, columns in self._sensor_columns for column in columns]

    @cached_property
    def columns(self) -> list[str]:
        """Every channel, in the order of `Sequence.values`."""
        return self.imu_columns + self.extra_columns

    @cached_property
    def modalities(self) -> dict[str, slice]:
        """Where each modality lies among the extra columns."""
        return _places({name: sum(map(len, m.sensors(name).values())) for name, m in self.declared.items()})

    @cached_property
    def sensors(self) -> dict[str, slice]:
        """Where each single sensor lies among the extra columns."""
        return _places({name: len(columns) for name, columns in self._sensor_columns})

    def for_each_extra(self, name: str) -> np.ndarray:
        """(extra columns,): the number `name` of each column's modality, and NaN where it has none."""
        values = np.array([getattr(modality, name) for modality in self.declared.values()], np.float32)
        return values.repeat([place.stop - place.start for place in self.modalities.values()])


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
    def signature(self) -> str:
        """Names it by its acceleration, which survives a new id or subject."""
        return hashlib.sha256(self.values[:, :3].tobytes()).hexdigest()[:16]

    @property
    def left_handed(self) -> bool:
        """Unknown handedness counts as right."""
        return (self.demographics or {}).get("handedness") == 0
