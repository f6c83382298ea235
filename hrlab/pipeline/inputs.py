"""The keys that every command has."""

from dataclasses import dataclass, field
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.pipeline.combining import CombineSettings, combine_sessions
from hrlab.workouts import Cohort, ReadSettings, read_cohort


@dataclass
class CommandConfig:
    paths: list[str] = field(default_factory=list)  # the PATHs, which are usually given by position
    out: str = "outputs/${command:}/${now:%Y-%m-%d_%H-%M-%S}"  # the output folder
    seed: int = 0  # the seed of everything that is drawn at random
    plugins: list[str] = field(default_factory=list)  # modules to import first, such as your own models

    def inputs(self) -> list[Path]:
        """The positional paths, of which there must be at least one."""
        if not self.paths:
            raise HrlabError("no PATH given; name a file, an archive or a folder after the command")
        return [Path(path).expanduser() for path in self.paths]


@dataclass
class WorkoutsConfig(CombineSettings, CommandConfig):
    """For commands that read workouts."""

    read: ReadSettings = field(default_factory=ReadSettings)  # how files are read: columns, units, limits
    athletes: str | None = None  # a table of each athlete's resting, maximum and threshold values

    def cohort(self) -> Cohort:
        """The workouts that these settings name, with each session counted once."""
        return combine_sessions(self._recordings(), self)

    def _recordings(self) -> Cohort:
        if not self.athletes:
            return read_cohort(self.inputs(), self.read)
        from hrlab.workouts.athletes import apply_athletes, read_athletes  # imports pandas

        table, paths = Path(self.athletes).expanduser(), self.inputs()
        rows = read_athletes(table, self.read)  # a bad table is refused before any long work
        cohort = read_cohort(paths, self.read)
        cohort.failures = [  # the table may lie among the workouts
            failure
            for failure in cohort.failures
            if not any((path / failure.file).resolve() == table.resolve() for path in paths)
        ]
        return apply_athletes(cohort, rows)
