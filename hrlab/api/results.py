"""What every result has: a table, a plot, and its workouts one by one."""

import copy
import operator
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import pandas as pd

from hrlab.wording import quantity
from hrlab.workouts import Cohort, Entry, Workout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Results(Generic[T]):
    """A result for each workout of `cohort`. Iterating gives the library's own object for each."""

    cohort: Cohort
    _items: Mapping[str, T]  # by workout id
    _written: Any = None  # the tables, if the job wrote them in an output folder

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each workout."""
        raise NotImplementedError

    @property
    def failures(self) -> pd.DataFrame:
        """The files that could not be used, each with its cause."""
        columns = ["file", "athlete", "workout_id", "error"]
        return pd.DataFrame(map(vars, self.cohort.failures), columns=columns)

    def plot(self, workout: int | str | None = None) -> "Figure":
        """Draw one workout, chosen as with `[]`. By default it is the one that has the most to show."""
        entry = max(self.cohort.entries, key=self._interest) if workout is None else self._entry(workout)
        figure = self._draw(entry)
        title = entry.file.replace("$", r"\$")
        figure.axes[0].set_title(title, loc="left", fontsize=9)
        return _shown(figure)

    def _draw(self, entry: Entry) -> "Figure":
        raise NotImplementedError

    def _interest(self, entry: Entry) -> float:
        return 0.0

    def _entry(self, key: int | str) -> Entry:
        entries = self.cohort.entries
        if not isinstance(key, str):
            return entries[operator.index(key)]
        from hrlab.recovery.session import named  # imports SciPy, which predicting one workout does without

        files = named(key, (entry.file for entry in entries))
        found = [e for e in entries if e.workout_id == key] or [e for e in entries if e.file in files]
        if len(found) == 1:
            return found[0]
        ids = [e.workout_id for e in found] or get_close_matches(key, [e.workout_id for e in entries], 3, 0)
        unknown = "is no workout's id or file (for a column, use .to_frame())"
        problem = "names several workouts" if found else unknown
        raise KeyError(f"{key!r} {problem}; try {', '.join(ids[:3])}")

    def __getitem__(self, key: int | str | slice) -> Self:
        """The result for one workout, by its position, its id or its file's name, or for a slice of them."""
        entries = self.cohort.entries[key] if isinstance(key, slice) else [self._entry(key)]
        if not entries:
            raise IndexError(f"that slice holds none of the {len(self)} workouts")
        cohort = copy.copy(self.cohort)
        cohort.entries, cohort.failures = entries, []
        return replace(self, cohort=cohort, _written=None)

    def __len__(self) -> int:
        return len(self.cohort.entries)

    def __iter__(self) -> Iterator[T]:
        return (self._items[entry.workout_id] for entry in self.cohort.entries)

    def _heading(self) -> str:
        failed = f", and {len(self.cohort.failures)} in .failures" if self.cohort.failures else ""
        return f"{type(self).__name__}: {quantity(len(self), 'workout')}{failed}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.summary!r}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self.summary._repr_html_() or ''}"


def stack(tables: Iterable[tuple[Workout, pd.DataFrame]]) -> pd.DataFrame:
    """Tables that have `secs`, end to end. Each row says whose it is, and when, if its workout has a date."""
    labelled = []
    for workout, table in tables:
        table = table.assign(sport=workout.sport, athlete=workout.athlete, workout_id=workout.workout_id)
        if workout.start:
            table["timestamp"] = workout.start + pd.to_timedelta(table["secs"], "s")
        labelled.append(table)
    return pd.concat(labelled, ignore_index=True)


def _shown(figure: "Figure") -> "Figure":
    """Hand `figure` to pyplot, so that `plt.show()` opens it. A notebook draws the returned figure, once."""
    from matplotlib import pyplot

    pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
    return figure
