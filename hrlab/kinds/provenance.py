"""Whom a model was trained on, and the tables of an evaluation that say so.

A model folder lists its athletes and workouts by name. The pretrained models are matched by heart rate instead,
because their public recordings go by many names, and a user's `runner-01` is probably someone else.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv, safe_name
from hrlab.outputs.record import Record
from hrlab.training.kinds import PRETRAINED
from hrlab.training.model_folder import MANIFEST, locate, read_manifest
from hrlab.workouts import Cohort, Failure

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


def _named_athletes(folder: Path) -> set[str]:
    """Those that the manifests of a model folder list: its own, those of further sports, and its members'."""
    configs = [read_manifest(manifest.parent)["config"] for manifest in folder.rglob(MANIFEST)]
    parts = [part for config in configs for part in (config, *config.get("members", ()))]
    return {str(name) for part in parts for name in part.get("trained_on", part.get("athletes", ()))}


def _start_of(run: Path) -> str | None:
    """What the training run in `run` fine-tuned: `PRETRAINED`, a folder, or nothing that is known."""
    record = Record.read(run, ("train", "run"))
    config = record.stored
    start = config.get("start_from") or (config.get("model") or {}).get("start_from")
    if start in (PRETRAINED, "shipped"):
        return PRETRAINED
    return start and str(Path(record.facts.get("cwd", ""), Path(start).expanduser()))


@dataclass
class Provenance:
    """What a model has learned from, in training or in validation."""

    athletes: set[str] | None = field(default_factory=set)  # None: its folder does not say
    workouts: set[tuple[str, str]] = field(default_factory=set)
    is_pretrained: Any = False  # or started from a pretrained model; pd.NA where that cannot be told

    @classmethod
    def of(cls, model_dir: str | Path | None) -> "Provenance":
        """From the model's folder and the run around it, and likewise from the models that it started from."""
        if not model_dir:
            return cls(is_pretrained=True)
        workouts, start, visited = set[tuple[str, str]](), str(locate(model_dir)), set()
        athletes: set[str] = set()
        while start and start != PRETRAINED:
            try:
                folder = locate(start).resolve()
            except HrlabError:  # its athletes are among the later model's, but not those of a pretrained one
                return cls(athletes or None, workouts, pd.NA)
            if folder in visited:
                break
            visited.add(folder)
            athletes |= _named_athletes(folder)
            run = folder.parent if folder.name == "model" else folder
            for listing in filter(Path.is_file, (folder / "split.csv", run / "recordings.csv")):
                used = read_csv(listing).query("split != 'test'")
                used = used[~used["simulated"]] if "simulated" in used else used
                athletes |= set(used["athlete"])
                workouts |= set(map(_own_name, used["athlete"], used["workout_id"]))
            start = _start_of(run) or ""
        return cls(athletes or None, workouts, start == PRETRAINED)

    def knows(self, athletes: pd.Series) -> pd.Series:
        """Whether each athlete is one of the model's by name, or missing values if that is not known."""
        known = pd.NA if self.athletes is None else athletes.isin(self.athletes)
        return pd.Series(known, athletes.index, dtype="boolean")

    def flags(self, table: pd.DataFrame, cohort: Cohort, pretrained: pd.Series) -> pd.DataFrame:
        """`athlete_in_training` and `workout_in_training` for each row of a table of `cohort`'s workouts.

        `pretrained` names the pretrained model that each row has, or that its model would have started from.
        """
        athletes = self.knows(table["athlete"])
        names = map(_own_name, table["athlete"], table["workout_id"])
        workouts = pd.Series([name in self.workouts for name in names], table.index, dtype="boolean")
        if not self.workouts and self.is_pretrained is not True:  # the folder lists athletes at most
            workouts = workouts.mask(athletes.fillna(True))
        if self.is_pretrained is not False:
            signed = {
                e.workout_id: (e.athlete, signature(cohort.records(e).channel("hr"))) for e in cohort.entries
            }
            for name in pretrained.unique():
                own, others = _pretrained_on(name)
                seen = {athlete for athlete, mark in signed.values() if mark in own or mark in others}
                used = {workout_id for workout_id, (_, mark) in signed.items() if mark in own}
                applies = (pretrained == name).astype("boolean") & self.is_pretrained
                athletes |= applies & table["athlete"].isin(seen)
                workouts |= applies & table["workout_id"].isin(used)
        return pd.DataFrame({"athlete_in_training": athletes, "workout_in_training": workouts})


def by_athlete(table: pd.DataFrame, **figures: tuple[str, str]) -> pd.DataFrame:
    """The table of athletes.csv, from scores that have `athlete_in_training`. `figures` are as for `agg`."""
    return table.groupby("athlete", as_index=False).agg(in_training=("athlete_in_training", "max"), **figures)


def left_out_table(failures: Iterable[Failure]) -> pd.DataFrame:
    """The table of left_out.csv, with the columns that training gives it."""
    rows = [(each.file, each.workout_id, each.athlete, each.error) for each in failures]
    return pd.DataFrame(rows, columns=["file", "workout_id", "athlete", "reason"])
