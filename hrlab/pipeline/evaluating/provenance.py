"""Whom a model was trained on.

A model folder lists its athletes and workouts by name. The pretrained models are matched by heart rate instead,
because their public recordings go by many names, and a user's `runner-01` is probably someone else.
"""

import hashlib
import json
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.outputs import read_csv, safe_name
from hrlab.training.model_folder import locate
from hrlab.workouts import Cohort

# For each pretrained model, the signatures of the workouts that it learned from, and of their athletes' others.
PRETRAINED_ON = Path(__file__).with_name("pretrained_on.json")
SIGNED_CHANGES = 120  # of heart rate: enough to get past a warm-up, which can rise beat by beat for anyone
SIGNATURE_DIGITS = 10  # so that one of a million other workouts matches by chance less than 1% of the time


def signature(hr: np.ndarray) -> str:
    """Names a recording by its first changes of heart rate, which survive a new name, date or file format."""
    beats = np.round(hr[hr > 0]).astype("<i2")
    changes = beats[np.diff(beats, prepend=-1) != 0][:SIGNED_CHANGES]
    digest = hashlib.sha256(changes.tobytes()).hexdigest()[:SIGNATURE_DIGITS]
    return digest if len(changes) == SIGNED_CHANGES else ""


@cache
def _pretrained_on(name: str) -> tuple[set[str], set[str]]:
    listed = json.loads(PRETRAINED_ON.read_text(encoding="utf-8"))[name]
    return set(listed["workouts"].split()), set(listed["same_athletes"].split())


def _own_name(athlete: str, workout_id: str) -> tuple[str, str]:
    """A workout's id starts with its athlete's folder only if PATH was the folder above that."""
    return athlete, workout_id.removeprefix(safe_name(f"{athlete}/"))


@dataclass
class Provenance:
    """What a model has learned from, in training or in validation."""

    athletes: set[str] | None = field(default_factory=set)  # None: its folder does not say
    workouts: set[tuple[str, str]] = field(default_factory=set)
    pretrained: list[str] = field(default_factory=list)  # the pretrained models that it is, or started from

    @classmethod
    def of(cls, model_dir: str | Path) -> "Provenance":
        """From the folder's split.csv, and from what it says of the model that it started from."""
        folder = locate(model_dir)
        if not (folder / "split.csv").is_file():
            return cls(athletes=None)
        tables = [
            read_csv(path) for name in ("split", "earlier_split") if (path := folder / f"{name}.csv").exists()
        ]
        used = pd.concat(tables).query("split != 'test'")
        origin = folder / "started_from.txt"
        return cls(
            set(used["athlete"]),
            set(map(_own_name, used["athlete"], used["workout_id"])) if "workout_id" in used else set(),
            origin.read_text(encoding="utf-8").split() if origin.exists() else [],
        )

    def knows(self, athletes: pd.Series) -> pd.Series:
        """Whether each athlete is one of the model's by name, or missing values if that is not known."""
        known = pd.NA if self.athletes is None else athletes.isin(self.athletes)
        return pd.Series(known, athletes.index, dtype="boolean")

    def flags(self, table: pd.DataFrame, cohort: Cohort) -> pd.DataFrame:
        """`athlete_in_training` and `workout_in_training` for each row of a table of `cohort`'s workouts."""
        athletes = self.knows(table["athlete"])
        names = map(_own_name, table["athlete"], table["workout_id"])
        workouts = pd.Series([name in self.workouts for name in names], table.index, dtype="boolean")
        if self.pretrained:
            matched_athletes, matched_ids = self._matches(cohort)
            athletes |= table["athlete"].isin(matched_athletes)
            workouts |= table["workout_id"].isin(matched_ids)
        return pd.DataFrame(
            {"athlete_in_training": athletes, "workout_in_training": workouts.mask(athletes.isna())}
        )

    def _matches(self, cohort: Cohort) -> tuple[set[str], set[str]]:
        """The athletes and the workout ids that a pretrained model has seen."""
        signed = defaultdict(list)
        for entry in cohort.entries:
            signed[signature(cohort.records(entry).channel("hr"))].append(entry)
        athletes, ids = set(), set()
        for own, others in map(_pretrained_on, self.pretrained):
            athletes |= {entry.athlete for name in signed.keys() & (own | others) for entry in signed[name]}
            ids |= {entry.workout_id for name in signed.keys() & own for entry in signed[name]}
        return athletes, ids
