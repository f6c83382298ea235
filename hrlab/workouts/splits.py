"""Assign workouts to train, val and test."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hrlab.errors import HrlabError, NothingToTrainOnError
from hrlab.outputs import read_csv
from hrlab.workouts.workout import Identity

SPLITS = ("train", "val", "test")
FRACTIONS = (0.7, 0.15, 0.15)
FIXED_SPLIT = "fixed_split"  # the key of a workout's `meta` that holds its data set's split


def split_in_time(groups: Sequence[object], fractions: Sequence[float] = FRACTIONS) -> list[str]:
    """Within each group, given in time order, the first workouts train and the last ones test."""
    if len(fractions) != 3 or min(fractions) < 0 or fractions[0] == 0 or abs(sum(fractions) - 1) > 1e-6:
        raise HrlabError("data.fractions must be three shares that add up to 1, such as [0.7,0.15,0.15]")
    by_group = pd.Series(groups).groupby(pd.Series(groups), sort=False)
    position, size = by_group.cumcount().to_numpy(), by_group.transform("size").to_numpy()
    train_end, val_end = (np.maximum(np.floor(size * share + 1e-6), 1) for share in np.cumsum(fractions[:2]))
    return [SPLITS[index] for index in (position >= train_end).astype(int) + (position >= val_end)]


def held_out_athletes(athletes: Iterable[str], n_folds: int, fold: int) -> set[str]:
    """The athletes that `fold` (from 0) tests. They are dealt out in order of name, so no seed changes a fold."""
    names = sorted(set(athletes))
    if len(names) < 2:
        raise NothingToTrainOnError(
            "data.protocol=by_athlete needs two athletes or more; use data.protocol=in_time"
        )
    if len(names) < n_folds:
        raise NothingToTrainOnError(
            f"{len(names)} athletes cannot fill {n_folds} folds; set data.n_folds={len(names)}"
        )
    return set(names[fold::n_folds])


def read_split_file(path: Path) -> dict[str, str]:
    """The split of each file, or of each workout where a `workout_id` column tells a file's workouts apart."""
    try:
        table = read_csv(path, ("file", "split", "workout_id")).rename(
            columns=lambda name: name.strip().lower()
        )
    except (OSError, ValueError) as error:
        raise HrlabError(f"data.split_file cannot be read: {error}") from error
    if not {"file", "split"} <= set(table):
        raise HrlabError(f"{path} needs the columns file and split, separated by commas")
    table = table[table[["file", "split"]].fillna("").map(str.strip).any(axis=1)]
    splits = table["split"].fillna("").str.strip().str.lower()
    if unknown := set(splits) - set(SPLITS):
        raise HrlabError(f"{path} has the split {min(unknown)!r}; use train, val or test")
    keys = table["file"].fillna("").str.strip().str.replace("\\", "/")
    if "workout_id" in table:
        keys = keys.where(~keys.duplicated(keep=False), table["workout_id"])
    if (clash := splits.groupby(keys).nunique() > 1).any():
        raise HrlabError(f"{path} puts {clash.idxmax()} in two splits; keep one")
    return dict(zip(keys, splits, strict=True))


def listed_splits(workouts: Iterable[Identity], path: str | Path) -> dict[str, str]:
    """The split of each workout id that the split file at `path` lists."""
    listed = read_split_file(Path(path).expanduser())
    return {w.workout_id: split for w in workouts if (split := listed.get(w.workout_id, listed.get(w.file)))}


def fix_splits(workouts: Iterable[Identity], by_file: Mapping[str, str]) -> None:
    """Mark each workout with the split that its data set gives its file."""
    for workout in workouts:
        if workout.file in by_file:
            workout.meta = workout.meta | {FIXED_SPLIT: by_file[workout.file]}


def fixed_splits(workouts: Sequence[Identity]) -> dict[str, str] | None:
    """The split of each workout id, if all of them come from a data set with a fixed split."""
    if workouts and all(FIXED_SPLIT in workout.meta for workout in workouts):
        return {workout.workout_id: workout.meta[FIXED_SPLIT] for workout in workouts}
    return None
