"""Divide a cohort between the tasks of a job array."""

from dataclasses import dataclass, replace

import numpy as np

from hrlab.errors import HrlabError
from hrlab.workouts.cohort import Cohort


@dataclass
class Shard:
    """Part `index` of `count`, from 0. Parts are consecutive in cohort order, so their tables merge end to end."""

    index: int = 0  # which part of the input this job takes, from 0
    count: int = 1  # how many parts the input is divided into

    def of(self, cohort: Cohort, keep_together: str = "file") -> Cohort:
        """This part, of about equal recorded time, never dividing neighbours that share `keep_together`.

        The last part also gets the failures. A part can be empty.
        """
        if not 0 <= self.index < self.count:
            raise HrlabError(
                f"shard.index is {self.index}; it counts from 0 to shard.count - 1 = {self.count - 1}"
            )
        if self.count > 1:
            cohort.require_workouts()
        cost = np.array([entry.elapsed_s + 1 for entry in cohort.entries])
        parts = ((cost.cumsum() - cost) * self.count // max(cost.sum(), 1)).astype(int)
        keys = [(entry.athlete, getattr(entry, keep_together)) for entry in cohort.entries]
        for i in range(1, len(keys)):
            if keys[i] == keys[i - 1]:
                parts[i] = parts[i - 1]
        entries = [entry for entry, part in zip(cohort.entries, parts, strict=True) if part == self.index]
        return replace(
            cohort, entries=entries, failures=cohort.failures if self.index == self.count - 1 else []
        )
