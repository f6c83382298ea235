"""The keys that commands share, and the workouts that they name."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hrlab.datasets.dataset import load_dataset
from hrlab.errors import HrlabError
from hrlab.outputs.contents import RESULTS
from hrlab.pipeline.combining import CombineSettings, combine_sessions
from hrlab.training.model_folder import read_manifest
from hrlab.workouts import Cohort, ReadSettings, read_cohort
from hrlab.workouts.model_inputs import ModelInputs, has_column, require_inputs
from hrlab.workouts.reading import read_further


@dataclass
class CommandConfig:
    """The keys that every command has."""

    paths: list[str] = field(default_factory=list)  # the PATHs, which are usually given by position
    out: str = "outputs/${command:}/${started:}"  # the output folder
    seed: int = 0  # the seed of everything that is drawn at random
    plugins: list[str] = field(default_factory=list)  # modules to import first, such as your own models
    allow_changed_code: bool = False  # use a model, or repeat a run, although your code has changed since

    PRIVATE = ()  # type: tuple[str, ...]  # the keys that are left out of the command's record

    def outputs(self, command: str) -> tuple[str, ...]:
        """The patterns of the files that `command` may write with these settings."""
        return RESULTS[command]

    def inputs(self) -> list[Path]:
        """The positional paths, of which there must be at least one."""
        if not self.paths:
            raise HrlabError("no PATH given; name a file, an archive or a folder")
        return [Path(path).expanduser() for path in self.paths]


@dataclass
class WorkoutsConfig(CombineSettings, CommandConfig):
    """For commands that read workouts."""

    dataset: str | None = None  # a data set that `hrlab fetch` has put in the cache, in place of PATH
    read: ReadSettings = field(default_factory=ReadSettings)  # how files are read: columns, units, limits
    athletes: str | None = None  # a table of athletes' resting, maximum and threshold values, and covariates

    def has_inputs(self) -> bool:
        """Whether a PATH or a data set is given."""
        return bool(self.paths or self.dataset)

    def inputs(self) -> list[Path]:
        """The positional paths, or the folder of the data set."""
        if not self.dataset:
            return super().inputs()
        if self.paths:
            raise HrlabError(f"dataset={self.dataset} takes the place of PATH; give one or the other")
        return [load_dataset(self.dataset, self.read.cache_dir).verified_folder()]

    def own_columns(self) -> dict[str, str]:
        """The label of each column of the user's own that the job's models take, by its name."""
        return self._stored_columns()

    def _stored_columns(self, keys: Iterable[str] = ("model_dir", "no_power_model_dir")) -> dict[str, str]:
        configs = (read_manifest(folder)["config"] for key in keys if (folder := getattr(self, key, None)))
        return {name: label for config in configs for name, label in ModelInputs.of(config).columns.items()}

    def cohort(self, source: Any = None) -> Cohort:
        """The workouts that these settings name, with each session counted once.

        A Python function can give `source` in place of `paths`: a path, a DataFrame, a list of them, or a
        `Cohort`, which is left unchanged.
        """
        if source is not None and self.has_inputs():
            raise HrlabError("dataset= takes the place of the workouts; give one or the other")
        read = replace(self.read, columns=self.own_columns() | self.read.columns)
        cohort = read_further(self._with_athletes(source, read), read.own_columns)
        if hasattr(self, "detector") and cohort.entries:  # elsewhere, a transform may give what is missing
            require_inputs((name for name in self._stored_columns() if not has_column(cohort, name)), cohort)
        return combine_sessions(cohort, self)

    def _with_athletes(self, source: Any, read: ReadSettings) -> Cohort:
        if self.athletes is None or (isinstance(self.athletes, str) and not self.athletes):
            return self._recordings(source)
        from hrlab.workouts.athletes import apply_athletes, read_athletes  # imports pandas

        table = Path(self.athletes).expanduser() if isinstance(self.athletes, str | Path) else self.athletes
        rows = read_athletes(table, read)  # a bad table is refused before any long work
        cohort = self._recordings(source)
        if isinstance(table, Path):  # it may lie among the workouts
            given = source if isinstance(source, list | tuple) else [source, *self.paths]
            folders = [Path(path).expanduser() for path in given if isinstance(path, str | Path)]
            cohort.failures = [
                failure
                for failure in cohort.failures
                if not any((folder / failure.file).resolve() == table.resolve() for folder in folders)
            ]
        return apply_athletes(cohort, rows)

    def _recordings(self, source: Any) -> Cohort:
        if isinstance(source, Cohort):
            return source.select(replace(entry, meta=dict(entry.meta)) for entry in source.entries)
        if not self.dataset:
            return read_cohort(self.inputs() if source is None else source, self.read)
        dataset = load_dataset(self.dataset, self.read.cache_dir)
        if dataset.holds != "workouts":
            raise HrlabError(f"{dataset.name} holds {dataset.holds}, not workouts; try `{dataset.example}`")
        from hrlab.workouts.splits import fix_splits  # imports pandas

        cohort = read_cohort(self.inputs(), self.read)
        fix_splits(cohort.entries, dataset.splits())
        return cohort


@dataclass
class CacheSettings:
    """Where downloaded data sets are kept."""

    cache_dir: str | None = None  # else $HRLAB_CACHE_DIR, else the user's cache folder


@dataclass
class FetchConfig(CommandConfig):
    """The keys of `hrlab fetch`."""

    dataset: str | None = None  # the NAME, which is usually given by position
    mirror: str | None = None  # a folder or URL with each file under its SHA-256; null: the owners' sites
    to_mirror: str | None = None  # a folder to copy the files into afterwards, for use as a mirror elsewhere
    read: CacheSettings = field(default_factory=CacheSettings)
