"""Whom a model was trained on, and the tables of an evaluation that say so.

Recordings are matched by their heart rate, since files get renamed, and one recording identifies its athlete. A
saved model knows its athletes by name too. The pretrained ones do not, as a user's `runner-01` is someone else.
"""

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
from hrlab.workouts.duplicates import signature

# For each pretrained model, the signatures of the workouts that it learned from, and of their athletes' others.
PRETRAINED_ON = Path(__file__).with_name("pretrained_on.json")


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
    workouts: set[Any] = field(default_factory=set)  # their signatures, or else their names
    same_athletes: set[str] = field(default_factory=set)  # the signatures of all its athletes' workouts
    is_pretrained: Any = False  # or started from a pretrained model; pd.NA where that cannot be told

    @classmethod
    def of(cls, model_dir: str | Path | None) -> "Provenance":
        """From the model's folder and the run around it, and likewise from the models that it started from."""
        if not model_dir:
            return cls(is_pretrained=True)
        athletes, workouts, others = set[str](), set[Any](), set[str]()
        start, visited = str(locate(model_dir)), set()
        while start and start != PRETRAINED:
            try:
                folder = locate(start).resolve()
            except HrlabError:  # its athletes are among the later model's, but not those of a pretrained one
                return cls(athletes or None, workouts, others, pd.NA)
            if folder in visited:
                break
            visited.add(folder)
            athletes |= _named_athletes(folder)
            run = folder.parent if folder.name == "model" else folder
            for listing in filter(Path.is_file, (folder / "split.csv", run / "recordings.csv")):
                rows = read_csv(listing, ("athlete", "workout_id", "signature"))
                rows = rows[~rows["simulated"]] if "simulated" in rows else rows
                names = pd.Series([*map(_own_name, rows["athlete"], rows["workout_id"])], rows.index)
                marks, used = rows.get("signature", names).fillna(names), rows["split"] != "test"
                athletes |= set(rows["athlete"][used])
                workouts |= set(marks[used])
                others |= set(marks[rows["athlete"].isin(athletes)])
            start = _start_of(run) or ""
        return cls(athletes or None, workouts, others, start == PRETRAINED)

    def knows(self, athletes: pd.Series) -> pd.Series:
        """Whether each athlete is one of the model's by name, or missing values if that is not known."""
        known = pd.NA if self.athletes is None else athletes.isin(self.athletes)
        return pd.Series(known, athletes.index, dtype="boolean")

    def flags(self, table: pd.DataFrame, cohort: Cohort, pretrained: pd.Series) -> pd.DataFrame:
        """`athlete_in_training` and `workout_in_training` for each row of a table of `cohort`'s workouts.

        `pretrained` names the pretrained model that each row has, or that its model would have started from.
        """
        signed = pd.Series({e.workout_id: signature(cohort.records(e).channel("hr")) for e in cohort.entries})
        owners = pd.Series({entry.workout_id: entry.athlete for entry in cohort.entries})
        marks = table["workout_id"].map(signed)

        def recorded_any(signatures: set[str]) -> pd.Series:
            return table["athlete"].isin(owners[signed.isin(signatures)])

        athletes = self.knows(table["athlete"]) | recorded_any(self.same_athletes)
        is_named = [name in self.workouts for name in map(_own_name, table["athlete"], table["workout_id"])]
        workouts = (marks.isin(self.workouts) | np.array(is_named)).astype("boolean")
        if not self.workouts and self.is_pretrained is not True:  # the folder lists athletes at most
            workouts = workouts.mask(athletes.fillna(True))
        for name in pretrained.unique():
            own, others = _pretrained_on(name)
            applies = (pretrained == name).astype("boolean") & self.is_pretrained
            athletes |= applies & recorded_any(own | others)
            workouts |= applies & marks.isin(own)
        return pd.DataFrame({"athlete_in_training": athletes, "workout_in_training": workouts})


def by_athlete(table: pd.DataFrame, **figures: tuple[str, str]) -> pd.DataFrame:
    """The table of athletes.csv, from scores that have `athlete_in_training`. `figures` are as for `agg`."""
    return table.groupby("athlete", as_index=False).agg(in_training=("athlete_in_training", "max"), **figures)


def left_out_table(failures: Iterable[Failure]) -> pd.DataFrame:
    """The table of left_out.csv, with the columns that training gives it."""
    rows = [(each.file, each.workout_id, each.athlete, each.error) for each in failures]
    return pd.DataFrame(rows, columns=["file", "workout_id", "athlete", "reason"])
