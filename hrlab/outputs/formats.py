"""The version of everything that hrlab stores, and the migration of the settings that earlier releases stored."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hrlab.errors import HrlabError
from hrlab.outputs.files import write_json

VERSIONS = {
    "checkpoint": 1,
    "files": 1,  # the list of what hrlab wrote in an output folder
    "model": 1,
    "pipeline": 1,
    "progress": 2,
    "qc": 1,  # its JSON Lines, tensors and plots
    "run": 3,  # run.json; format 1 has no such field, and before format 3 a checkpoint knew its data by size
    "sweep": 1,
    "thresholds": 1,
    "undecided": 1,
}
MOVED_TARGETS = {
    "hrlab.qc.QualityControl": "hrlab.datamodules.transforms.QualityControl",
    "hrlab.recovery.Recoveries": "hrlab.datamodules.transforms.Recoveries",
}
DROPPED_KEYS = {  # by section; they had stopped acting
    "history": ("max_workouts", "max_effort_ratio"),
    "shift": (
        *("min_stretch_s", "min_spike_bpm", "max_rivals", "min_step_to_error", "min_jump_to_error"),
        *("doubtful_change_bpm", "clear_change_bpm", "max_fall_bpm"),
        *("typical_running_bpm", "typical_other_bpm"),
        *("trust_start_bpm", "trust_start_with_baseline_bpm"),
    ),
}
# What a class did before it had these keys.
IMPLIED_KEYS = {"hrlab.prediction.models.Kinetic": {"revision": 1, "temperature_on_rides": True}}


def require_known(kind: str, version: int, path: Path) -> None:
    """Refuse the file at `path` if its `version` is newer than this release's for that `kind` of file."""
    if version > VERSIONS[kind]:
        raise HrlabError(f"a newer hrlab wrote {path}, in format {version}; upgrade hrlab")


def write_stored(path: Path, kind: str, content: Mapping[str, Any]) -> None:
    """Write `content` as JSON, under the present version of that `kind` of file."""
    write_json(path, {"format_version": VERSIONS[kind], **content})


def read_stored(path: Path, kind: str, advice: str = "delete it") -> dict[str, Any]:
    """What `write_stored` wrote, which is empty if the file is missing. `advice` is given if it is damaged."""
    try:
        content = json.loads(path.read_bytes())
        version = int(content["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError) as error:
        raise HrlabError(f"{path} is damaged ({error}); {advice}") from error
    require_known(kind, version, path)
    return content


def with_implied_keys(classes: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The stored `settings` of a class, with the keys that it has gained. `classes` names it and its bases."""
    implied = {key: value for name in classes for key, value in IMPLIED_KEYS.get(name, {}).items()}
    return {**implied, **settings}


def _migrated_section(name: str, section: Mapping[str, Any]) -> dict[str, Any]:
    kept = {
        key: _migrated_section(key, value) if isinstance(value, Mapping) else value
        for key, value in section.items()
        if key not in DROPPED_KEYS.get(name, ())
    }
    if isinstance(target := kept.get("_target_"), str):
        kept = with_implied_keys([target], kept) | {"_target_": MOVED_TARGETS.get(target, target)}
    return kept


def migrated(config: Mapping[str, Any], facts: Mapping[str, Any]) -> dict[str, Any]:
    """A stored config.yaml in today's terms, so that it means what it meant then. `facts` is its run.json."""
    config = _migrated_section("", config)
    if facts.get("command") == "run" and "training" not in config:
        typed = {word.lstrip("+~").partition("=")[0].partition(".")[0] for word in facts.get("overrides", ())}
        is_chosen = typed & {"model", "experiment"} and not config.get("start_from")
        config["training"] = "none" if config.get("model_dir") else "scratch" if is_chosen else "finetune"
    return config
