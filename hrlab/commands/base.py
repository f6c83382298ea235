"""The keys that every command has."""

from dataclasses import dataclass, field
from pathlib import Path

from hrlab.errors import HrlabError
from hrlab.workouts import Cohort, ReadSettings, read_cohort


@dataclass
class CommandConfig:
    paths: list[str] = field(default_factory=list)
    out: str = "outputs/${command:}/${now:%Y-%m-%d_%H-%M-%S}"
    seed: int = 0
    plugins: list[str] = field(default_factory=list)  # modules to import first, such as your own models

    def inputs(self) -> list[Path]:
        """The positional paths, of which there must be at least one."""
        if not self.paths:
            raise HrlabError("no PATH given; name a file, an archive or a folder after the command")
        return [Path(path).expanduser() for path in self.paths]


@dataclass
class WorkoutsConfig(CommandConfig):
    """For commands that read workouts."""

    read: ReadSettings = field(default_factory=ReadSettings)

    def cohort(self) -> Cohort:
        return read_cohort(self.inputs(), self.read)
