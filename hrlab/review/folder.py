"""Open the output folder of `run`, `clean`, `qc` or `hrr` again: its inputs, its settings and its store."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hrlab.anomalies import Engine, RegimeDetector, load_thresholds
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.recovery import PolarSessions, RecoverySettings
from hrlab.review.decisions import Workouts
from hrlab.review.run import Run
from hrlab.review.store.location import DEFAULT_FILE, is_file
from hrlab.review.store.store import Store
from hrlab.workouts import ReadSettings, read_cohort
from hrlab.workouts.athletes import apply_athletes, read_athletes

COMMANDS = ("run", "clean", "qc", "hrr")
SIMULATED = "simulated"
HIDDEN_PASSWORD = re.compile(r":\*\*\*(?=@)|password=\*\*\*&?")


@dataclass
class _Job:
    """What a command recorded of itself."""

    out: Path
    command: str
    config: dict[str, Any]
    cwd: Path

    @classmethod
    def read(cls, out: Path) -> "_Job":
        try:
            facts = json.loads((out / "run.json").read_text(encoding="utf-8"))
            config: Any = OmegaConf.to_container(OmegaConf.load(out / "config.yaml"))
            job = cls(out, facts["command"], config, Path(facts.get("cwd", ".")))
        except (OSError, ValueError, KeyError):
            raise HrlabError(
                f"{out} is not an output folder of hrlab; give that of `hrlab run`, or none to drop files"
            ) from None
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
                if json.loads(file.read_text(encoding="utf-8")).get("command") in COMMANDS:
                    return _Job.read(file.parent)
        raise HrlabError(
            f"the shards that were merged into {self.out} are gone, and their settings with them"
        )

    def path(self, recorded: str) -> Path:
        """From where the command ran, or else from here, for a project that has moved as a whole."""
        path = Path(recorded).expanduser()
        places = [self.cwd / path, path]
        return next((place for place in places if place.exists()), places[0] if self.cwd.is_dir() else path)

    def database(self, recorded: str) -> str | Path:
        """A URL was recorded without its password, which now comes from HRLAB_DB, PGPASSWORD or ~/.pgpass."""
        if is_file(recorded):
            return self.path(recorded)
        pattern = ".*".join(map(re.escape, recorded.split("***")))
        given = os.environ.get("HRLAB_DB", "")
        return given if re.fullmatch(pattern, given) else HIDDEN_PASSWORD.sub("", recorded)

    @property
    def is_simulated(self) -> bool:
        return self.command == "run" and not self.config["paths"]

    def store_location(self) -> str | Path:
        recorded = self.config.get("db", os.environ.get("HRLAB_DB", DEFAULT_FILE))
        return self.out / DEFAULT_FILE if self.is_simulated or not recorded else self.database(recorded)

    def workouts(self, inputs: Sequence[str | Path]) -> Workouts:
        config = self.config
        read = ReadSettings(
            **{f.name: config["read"][f.name] for f in fields(ReadSettings) if f.name in config["read"]}
        )
        read.cache_dir = read.cache_dir and str(self.path(read.cache_dir))
        paths = [Path(path).expanduser() for path in inputs] or [self.path(path) for path in config["paths"]]
        if not paths and self.command == "hrr":
            source = self.database(config["source"] or config["db"])
            return PolarSessions(source, config["source_athlete"], read.max_gap_s)
        paths = paths or [self.out / SIMULATED]
        if gone := [path for path in paths if not path.exists()]:
            raise HrlabError(f"the recordings are not at {gone[0]}; say where they are with recordings=PATH")
        cohort = read_cohort(paths, read)
        if config.get("athletes"):
            cohort = apply_athletes(cohort, read_athletes(self.path(config["athletes"]), read))
        return cohort

    @cached_property
    def engine(self) -> Engine:
        """For a folder that has no cleaned workouts. Only hrlab's own classes are built from its config."""
        from hrlab.prediction import load_predictor  # imports torch

        node = dict(self.config.get("detector") or {})
        if foreign := [name for name in _targets(node) if not name.startswith("hrlab.anomalies.")]:
            raise HrlabError(
                f"the detector {foreign[0]} is not hrlab's; open the folder of `hrlab clean` instead"
            )
        if node.get("weights"):
            node["weights"] = str(self.path(node["weights"]))
        folders = [self.config.get(key) for key in ("model_dir", "no_power_model_dir")]
        model_dir, no_power_dir = (str(self.path(folder)) if folder else None for folder in folders)
        detector = build(node) if node else RegimeDetector()
        engine = Engine(load_predictor(model_dir, no_power_dir), detector, load_thresholds(model_dir))
        return engine.limited(self.config.get("max_history"))


def _targets(node: Any) -> list[str]:
    if isinstance(node, dict):
        return ([str(node["_target_"])] if "_target_" in node else []) + _targets(list(node.values()))
    if isinstance(node, list):
        return [name for item in node for name in _targets(item)]
    return [node] if isinstance(node, str) and "${" in node else []  # an interpolation could name any class


def open_run(
    out: str | Path, db: str | Path | None = None, recordings: str | Path | Sequence[str | Path] | None = None
) -> Run:
    """The results in the output folder `out`, for review.

    `db` and `recordings` take the place of the store and the PATHs that the command was given.
    """
    out = Path(out).expanduser().absolute()
    job, given = (
        _Job.read(out),
        [recordings] if isinstance(recordings, str | Path | int) else recordings or [],
    )
    run = Run(
        out,
        job.workouts([str(path) for path in given]),
        Store(db or job.store_location()),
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
