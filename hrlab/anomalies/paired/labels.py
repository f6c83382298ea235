"""Spans that a person called faulty or sound, as `hrlab review` exports them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError
from hrlab.outputs import read_csv
from hrlab.workouts import Entry, Workout

NEEDED = ("workout_id", "start_s", "end_s", "faulty")
ANSWERS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}


class Labels:
    """The table of labels at `path`, which needs the columns of NEEDED."""

    def __init__(self, path: str | Path) -> None:
        try:
            table = read_csv(Path(path).expanduser(), ("file", "workout_id", "athlete", "start", "faulty"))
        except (OSError, ValueError) as error:
            raise HrlabError(f"the labels in {path} cannot be read: {error}") from error
        if missing := [name for name in NEEDED if name not in table]:
            raise HrlabError(f"{path} lacks the column {missing[0]}; export labels with `hrlab review`")
        table = table[table["channel"] == "hr"] if "channel" in table else table
        values = {name: pd.to_numeric(table[name], errors="coerce") for name in ("start_s", "end_s")}
        values["faulty"] = table["faulty"].str.strip().str.lower().map(ANSWERS)
        for name, column in values.items():
            if (wrong := ~(column >= 0)).any():
                row = wrong.idxmax()
                raise HrlabError(f"{path}, line {row + 2}: {name} cannot be {table[name][row]!r}")
        starts = pd.to_datetime(table.get("start", pd.NaT), utc=True, errors="coerce", format="ISO8601")
        self._table = table.assign(**values, start=starts, athlete=table.get("athlete", ""))

    def _rows(self, workout: Workout | Entry) -> pd.DataFrame:
        """By its id, or by its athlete and start, which outlast a renamed file."""
        table = self._table
        same_start = (table["athlete"] == workout.athlete) & (table["start"] == workout.start)
        return table[(table["workout_id"] == workout.workout_id) | same_start]

    def cover(self, entry: Entry) -> bool:
        """Whether any label is about this workout."""
        return len(self._rows(entry)) > 0

    def of(self, workout: Workout) -> np.ndarray | None:
        """(T,) 1 where it is faulty, 0 where it is sound, NaN where nobody decided; None without any label."""
        rows, labels = self._rows(workout), np.full(len(workout), np.nan)
        for row in rows.sort_values("faulty").itertuples():
            labels[int(row.start_s) : int(row.end_s)] = row.faulty
        return labels if len(rows) else None
