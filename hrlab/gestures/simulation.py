"""Simulated recordings in the competition's schema, with its labels and its missing-value patterns.

The signal is made up so that each modality has something of its own to say. The IMU tells gestures apart
only down to groups of four. Within a group, the thermopiles tell one pair from the other, and the
time-of-flight grids tell the two of a pair apart. Both also follow the wrist's motion, so can be imputed.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import yaml
from scipy.spatial.transform import Rotation

from hrlab.errors import HrlabError
from hrlab.gestures.preprocessing.motion import mirror
from hrlab.gestures.reading import SIMULATED_MARKER
from hrlab.gestures.schema import NO_ECHO, TOF_GRID, Schema
from hrlab.outputs import atomic, write_csv, write_text

OTHER_GESTURES = {  # with the number of orientations in which each is recorded; a target has all four
    "Text on phone": 4,
    "Wave hello": 3,
    "Write name in air": 3,
    "Pull air toward your face": 3,
    "Write name on leg": 1,
    "Glasses on/off": 1,
    "Feel around in tray and pull out an object": 1,
    "Scratch knee/leg skin": 1,
    "Drink from bottle/cup": 1,
    "Pinch knee/leg skin": 1,
}
SEATED = ("Seated Straight", "Seated Lean Non Dom - FACE DOWN")
ORIENTATIONS = (*SEATED, "Lie on Back", "Lie on Side - Non Dominant")
STARTS = ("Moves hand to target location", "Relaxes and moves hand to target location")
TRAIN_ONLY = ["sequence_type", "orientation", "behavior", "phase", "gesture"]
ROW_COLUMNS = ["row_id", "sequence_type", "sequence_id", "sequence_counter", "subject", *TRAIN_ONLY[1:]]
FIRST_SUBJECT = 900_000  # clear of the real subjects' ids


@cache
def competition_schema() -> Schema:
    """The competition's channels and labels, from conf/data/gestures.yaml."""
    text = (resources.files("hrlab.conf") / "data" / "gestures.yaml").read_text(encoding="utf-8")
    return Schema(**yaml.safe_load(text)["schema"])


def _imu(group: int, reach: np.ndarray, swing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(T, 7): the wrist turns to the group's pose, and then swings about it."""
    pose = np.array([np.cos(1.3 * group), np.sin(1.3 * group), 0.3]) + rng.normal(0, 0.12, 3)
    axis = np.roll([1.0, 0.5, 0.0], group)
    attitude = Rotation.from_rotvec(
        rng.normal(0, 0.1, 3) + np.outer(reach, pose) + np.outer(swing, 0.15 * axis)
    )
    acceleration = (
        attitude.inv().apply([0, 0, 9.81]) + np.outer(swing, axis) + rng.normal(0, 0.2, (len(reach), 3))
    )
    return np.hstack([acceleration, attitude.as_quat(canonical=True)[:, [3, 0, 1, 2]]])


def _thermopiles(cue: int, reach: np.ndarray, swing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(T, 5): skin warms one sensor most."""
    warming = 1.5 + 4.0 * (np.arange(5) == (2, 4)[cue])
    room = rng.normal(25.5, 0.6)
    return room + np.outer(reach + 0.1 * swing, warming) + rng.normal(0, 0.15, (len(reach), 5))


def _grids(cue: int, reach: np.ndarray, swing: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(T, 320): a round object comes near, to the left or the right of centre."""
    rows, columns = np.indices(TOF_GRID)
    centre = rng.normal([3.5, (1.5, 5.5)[cue]], 0.4, (5, 2))[..., None, None]
    off_centre = np.hypot(rows - centre[:, 0], columns - centre[:, 1])
    distance = (265 - 170 * reach + 10 * swing)[:, None, None, None] + 42 * off_centre
    distance = (distance + rng.normal(0, 4, distance.shape)).round().clip(0)
    return np.where(distance > 254, NO_ECHO, distance).reshape(len(reach), -1)


def _lose_readings(values: np.ndarray, schema: Schema, rng: np.random.Generator) -> None:
    """Sensors fail for whole sequences, at the rates of the real training set."""
    extras, sensors = values[:, len(schema.imu_columns) :], schema.sensors
    failures = (
        (0.012, list(sensors)),
        (0.041, ["thm_5", "tof_5"]),
        (0.005, ["thm_5"]),
        (0.002, ["thm_2"]),
        (0.001, ["thm_1"]),
    )
    if rng.random() < 0.01:
        extras[:, sensors["thm_3"]] = 0.0  # a faulty reading rather than a missing one
    for share, names in failures:
        if rng.random() < share:
            for name in names:
                extras[:, sensors[name]] = np.nan
    if rng.random() < 0.0064:
        values[:, 3:7] = np.nan


def _sequence(gesture: str, left_handed: bool, rng: np.random.Generator) -> tuple[np.ndarray, list[int]]:
    """The readings, and the frames spent moving to the target, resting there and making the gesture."""
    schema = competition_schema()
    index = [*schema.targets, *OTHER_GESTURES].index(gesture)
    lengths = [int(min(3 + rng.lognormal(2.9, 0.95), 650)), 6, int(rng.integers(24, 39))]
    frames = np.arange(sum(lengths))
    reach = np.clip(frames / lengths[0], 0, 1)
    hertz = (0.8 + 0.5 * (index // 4)) * rng.uniform(0.9, 1.1)
    swing = np.sin(2 * np.pi * hertz * frames / schema.rate_hz) * (frames >= sum(lengths[:2]))
    parts = ((_imu, index // 4), (_thermopiles, index // 2 % 2), (_grids, index % 2))
    values = np.hstack([part(cue, reach, swing, rng) for part, cue in parts])
    values = mirror(values, schema) if left_handed else values
    _lose_readings(values, schema, rng)
    return values.round(6), lengths


def _demographics(n_subjects: int, rng: np.random.Generator) -> pd.DataFrame:
    adult = rng.random(n_subjects) < 0.52
    height_cm = rng.normal(np.where(adult, 172, 160), 8).round()
    return pd.DataFrame(
        {
            "subject": [f"SUBJ_{FIRST_SUBJECT + i:06d}" for i in range(n_subjects)],
            "adult_child": adult.astype(int),
            "age": np.where(adult, rng.integers(18, 54, n_subjects), rng.integers(10, 18, n_subjects)),
            "sex": rng.integers(0, 2, n_subjects),
            "handedness": (np.arange(n_subjects) % 8 != 1).astype(int),
            "height_cm": height_cm,
            "shoulder_to_wrist_cm": (0.31 * height_cm).round().astype(int),
            "elbow_to_wrist_cm": (0.15 * height_cm).round(),
        }
    )


def _trials(n_trials: int) -> list[tuple[str, str, str]]:
    """Gesture, orientation and starting behaviour. A full session has 102; the first 18 hold each gesture."""
    repeats = dict.fromkeys(competition_schema().targets, 4) | OTHER_GESTURES
    pairs = [
        (g, orientation) for i, orientation in enumerate(ORIENTATIONS) for g in repeats if i < repeats[g]
    ]
    return list(islice(cycle((*pair, start) for start in STARTS for pair in pairs), n_trials))


def _session(person: Any, n_trials: int, is_test: bool, rng: np.random.Generator) -> pa.Table:
    """The rows of one subject, who is a row of the demographics."""
    schema, readings, rows = competition_schema(), [], []
    for trial, (gesture, orientation, start) in enumerate(_trials(n_trials)):
        values, lengths = _sequence(gesture, person.handedness == 0, rng)
        if is_test and trial % 2:
            values[:, len(schema.imu_columns) :] = np.nan
        readings.append(values)
        name = f"SEQ_{person.Index * n_trials + trial:06d}"
        kind = "Target" if gesture in schema.targets else "Non-Target"
        steps = [
            (start, "Transition"),
            ("Hand at target location", "Transition"),
            ("Performs gesture", "Gesture"),
        ]
        for i, step in enumerate(np.repeat([0, 1, 2], lengths)):
            rows.append(
                (f"{name}_{i:06d}", kind, name, i, person.subject, orientation, *steps[step], gesture)
            )
    channels = [pa.array(channel, from_pandas=True) for channel in np.vstack(readings).T.copy()]
    n_cells = len(schema.extra_columns) - len(schema.thm)
    grids = [cell.cast(pa.int16()).cast(pa.decimal128(6, 1)) for cell in channels[-n_cells:]]  # as "-1.0"
    columns = [*map(pa.array, zip(*rows, strict=True)), *channels[:-n_cells], *grids]
    table = pa.table(columns, ROW_COLUMNS + schema.columns)
    return table.drop_columns(TRAIN_ONLY) if is_test else table


def _write(path: Path, sessions: Iterator[pa.Table]) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with atomic(path) as temporary, temporary.open("wb") as file:
        for session in sessions:
            if not file.tell():
                file.write(",".join(session.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(session, file, options)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def simulate(folder: str | Path, n_subjects: int = 16, sequences_each: int = 102, seed: int = 0) -> None:
    """Write train.csv, test.csv and their demographics. The test subject is new, and half IMU-only.

    The real download has the same names, so only files that an earlier simulation wrote are replaced.
    """
    folder, rng = Path(folder), np.random.default_rng(seed)
    files = [folder / f"{part}{kind}.csv" for part in ("train", "test") for kind in ("", "_demographics")]
    marker = folder / SIMULATED_MARKER
    written = marker.read_text(encoding="utf-8") if marker.exists() else ""
    for file in files:
        if file.exists() and _checksum(file) not in written:
            raise HrlabError(f"{file} may hold real recordings; simulate into another folder, or delete it")
    everyone = _demographics(n_subjects + 1, rng)
    for part, people in (("train", everyone[:-1]), ("test", everyone[-1:])):
        sessions = (_session(person, sequences_each, part == "test", rng) for person in people.itertuples())
        _write(folder / f"{part}.csv", sessions)
        write_csv(folder / f"{part}_demographics.csv", people)
    checksums = "".join(f"{_checksum(file)}  {file.name}\n" for file in files)
    write_text(marker, f"Simulated by hrlab. No row comes from a real person.\n{checksums}")
