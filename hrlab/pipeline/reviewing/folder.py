"""Open the output folder of `run`, `clean`, `qc` or `hrr` again: its inputs, its settings and its store."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from hrlab.anomalies import Engine
from hrlab.errors import HrlabError
from hrlab.outputs.record import Record
from hrlab.pipeline import stores
from hrlab.pipeline.combining import CombineSettings
from hrlab.pipeline.engine import EngineSettings, build_engine
from hrlab.pipeline.processing import SIMULATED, CleanConfig
from hrlab.pipeline.reviewing.run import Run
from hrlab.recovery import RecoverySettings
from hrlab.recovery.extraction import WorkoutSource
from hrlab.recovery.polar import PolarSessions
from hrlab.review import Store
from hrlab.review.store.location import is_file
from hrlab.workouts import ReadSettings

COMMANDS = ("run", "clean", "qc", "hrr")


@dataclass
class _Job:
    """What a command recorded of itself."""

    out: Path
    command: str
    config: dict[str, Any]
    cwd: Path

    @classmethod
    def read(cls, out: Path) -> "_Job":
        record = Record.read(out, (*COMMANDS, "merge"))
        record = record if record.command else Record.read(out)
        facts, config = record.facts, record.stored
        if not config or "command" not in facts:
            raise HrlabError(
                f"{out} is not an output folder of hrlab; give that of `hrlab run`, or none to drop files"
            )
        job = cls(out, facts["command"], config, Path(facts.get("cwd", ".")))
        if job.command == "merge":
            return job._first_shard()
        if job.command not in COMMANDS:
            raise HrlabError(f"`hrlab {job.command}` wrote {out}; give a folder of {', '.join(COMMANDS)}")
        if not facts.get("finished"):
            raise HrlabError(f"`hrlab {job.command}` has not finished in {out}; wait for it, or run it again")
        return job

    def _first_shard(self) -> "_Job":
        for path in map(self.path, self.config["paths"]):
            for file in sorted([*path.glob("run.json"), *path.glob("*/run.json")]):
                if Record.read(file.parent).command in COMMANDS:
                    return _Job.read(file.parent)
        raise HrlabError(
            f"the shards that were merged into {self.out} are gone, and their settings with them"
        )

    def path(self, recorded: str) -> Path:
        """From where the command ran, or else from here, for a project that has moved as a whole."""
        path = Path(recorded).expanduser()
        places = [self.cwd / path, path]
        return next((place for place in places if place.exists()), places[0] if self.cwd.is_dir() else path)

    @property
    def is_simulated(self) -> bool:
        return self.command == "run" and (self.out / SIMULATED).is_dir() and not self._has_inputs

    @property
    def _has_inputs(self) -> bool:
        return bool(self.config["paths"] or self.config.get("dataset"))

    @property
    def store(self) -> str:
        return stores.remembered_store(self.out) or stores.default_store()

    def _keys(self, settings: type, config: dict[str, Any]) -> dict[str, Any]:
        """Those of `config` that the dataclass `settings` has."""
        return {each.name: config[each.name] for each in fields(settings) if each.name in config}

    @cached_property
    def settings(self) -> CleanConfig:
        """How the job read its workouts and found their faults, with each path made to work from here."""
        config = self.config | stores.read_record(self.out)
        keys = self._keys(EngineSettings, config) | self._keys(CombineSettings, config)
        read = ReadSettings(**self._keys(ReadSettings, config["read"]))
        settings = CleanConfig(
            **keys, read=read, athletes=config.get("athletes"), dataset=config.get("dataset")
        )
        detector = settings.detector = dict(settings.detector or {})
        for owner, names in [
            (vars(settings), ("model_dir", "no_power_model_dir", "athletes")),
            (vars(read), ("cache_dir",)),
            (detector, ("weights",)),
        ]:
            owner.update({name: str(self.path(owner[name])) for name in names if owner.get(name)})
        return settings

    def workouts(self, inputs: Sequence[str | Path]) -> WorkoutSource:
        config, settings = self.config, self.settings
        if not (inputs or self._has_inputs) and self.command == "hrr":
            source = config["source"] or self.store
            source = self.path(source) if is_file(source) else stores.with_password(source)
            return PolarSessions(source, config["source_athlete"], settings.read.max_gap_s)
        paths = [Path(path).expanduser() for path in inputs] or [self.path(path) for path in config["paths"]]
        if not (paths or settings.dataset or self.is_simulated):
            raise HrlabError(
                f"{self.out} was made from workouts in memory; say where they are with recordings=PATH"
            )
        paths = paths or ([self.out / SIMULATED] if self.is_simulated else [])
        if gone := [path for path in paths if not path.exists()]:
            raise HrlabError(f"the recordings are not at {gone[0]}; say where they are with recordings=PATH")
        settings.paths, settings.dataset = list(map(str, paths)), None if paths else settings.dataset
        if settings.combine:
            self._require_own_detector()
        return settings.cohort()

    def _require_own_detector(self) -> None:
        """A folder may come from someone else, so only hrlab's own classes are built from its config."""
        if foreign := [n for n in _targets(self.settings.detector) if not n.startswith("hrlab.anomalies.")]:
            raise HrlabError(
                f"the detector {foreign[0]} is not hrlab's; open the folder of `hrlab clean` instead"
            )

    @cached_property
    def engine(self) -> Engine:
        """For a folder that has no cleaned workouts."""
        self._require_own_detector()
        return build_engine(self.settings)


def _targets(node: Any) -> list[str]:
    if isinstance(node, dict):
        return ([str(node["_target_"])] if "_target_" in node else []) + _targets(list(node.values()))
    if isinstance(node, list):
        return [name for item in node for name in _targets(item)]
    return [node] if isinstance(node, str) and "${" in node else []  # an interpolation could name any class


def open_run(
    out: str | Path, db: str | Path | None = None, recordings: str | Path | Sequence[str | Path] | None = None
) -> Run:
    """The results of `run`, `clean`, `qc` or `hrr`, to look at and to decide on.

    Args:
        out: The command's output folder.
        db: A review store, in place of the one that the command used.
        recordings: Where the recordings are now, if they have moved.

    Example:
        >>> run = open_run("results")
        >>> run.workout(run.queue()["workout_id"][0]).reject(1, "a real sprint")
    """
    out = Path(out).expanduser().absolute()
    job, given = (
        _Job.read(out),
        [recordings] if isinstance(recordings, str | Path | int) else recordings or [],
    )
    run = Run(
        out,
        job.workouts([str(path) for path in given]),
        Store(stores.find_store(db) or job.store),
        engine=lambda: job.engine,
        recovery=RecoverySettings(**job.config.get("recovery", {})),
        faults_void_recoveries=job.config.get("find_faults", True),
        simulated=job.is_simulated,
    )
    if not run.entries:
        raise HrlabError(
            f"none of the workouts in {out} is among its inputs; say where they are with recordings=PATH"
        )
    return run
