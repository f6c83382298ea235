"""Find the runs whose scores can be trusted, group them into experiments by their config, and name each."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hrlab.config.composing import listed_options
from hrlab.config.overrides import key_of, shown
from hrlab.errors import HrlabError
from hrlab.outputs.contents import METRICS, MODEL
from hrlab.outputs.record import FACTS, OWN, SCORING_COMMANDS, Record, dotted, read_mapping
from hrlab.outputs.sweeps import SWEEP, is_left_over
from hrlab.training.kinds import ModelKind
from hrlab.training.model_folder import MANIFEST

REPEATS = ("seed", "data.fold", "data.folds")  # runs that differ only in these are one experiment
WITHOUT_EFFECT = (
    *("out", "logger", "plugins", "mirror", "rerun", "workers", "allow_changed_code", "test"),
    *("read.cache_dir", "read.workers", "data.scratch_dir", "data.num_workers"),
)
NOT_IN_NAMES = ("model", "model_dir", "launcher", "logger")  # the first two begin a name in any case
# These are named even where they differ only from another model's, since they change what an error means.
ALWAYS_IN_NAMES = ("data.protocol", "model.target", "start_from", "quick")


@dataclass
class ScoredRun:
    """An output folder with scores. Where its record is missing, or is another command's, both are empty."""

    folder: Path
    facts: dict[str, Any]  # run.json
    config: dict[str, Any]  # config.yaml by dotted key, with absolute paths
    metrics: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> "ScoredRun":
        record = Record.read(folder, SCORING_COMMANDS)
        config, metrics = dotted(record.config), read_mapping(folder / METRICS)
        if metrics and "task" not in metrics:  # as in earlier releases
            stored = read_mapping(folder / MODEL / MANIFEST)
            metrics["task"] = config.get("task") or stored.get("kind", "heart_rate")
        return cls(folder, record.facts, config, metrics)

    @property
    def seed(self) -> int:
        return self.config.get("seed", self.facts.get("seed", 0))

    @property
    def fold(self) -> int | None:
        """The group of athletes that the run was tested on, if it is one fold of several."""
        return self.config.get("data.fold") if self.config.get("data.protocol") == "by_athlete" else None

    @property
    def folds(self) -> str:
        """The same as text, or the folds of a gesture run that trained only some of them."""
        some = self.config.get("data.folds") or ([] if self.fold is None else [self.fold])
        return " ".join(map(str, some))

    @property
    def relabelled_by(self) -> list[str]:
        """What may have changed the labels of an earlier release's run, which stored no checksum of them."""
        if "code" in self.facts or "versions" not in self.facts or self.metrics["task"] != "heart_rate":
            return []
        own = [value for key, value in self.config.items() if re.fullmatch(r"transforms\.\w+\._target_", key)]
        return [name for name in own if not name.endswith(".Select")] + ["run"] * (
            self.facts["command"] == "run"
        )

    @property
    def kind(self) -> ModelKind | None:
        """None if the run has no scores. An earlier job's tables may remain, but every job rewrites metrics.json."""
        if not self.metrics or self.config.get("task") not in (self.metrics["task"], None):
            return None
        kind = ModelKind.named(self.metrics["task"])
        return kind if (self.folder / kind.scores_file).exists() else None


def _is_replaced(run: ScoredRun, top: Path) -> bool:
    """Whether a later sweep, or a later single run, went into the folder of this run or of its sweep."""
    for folder in (run.folder, *run.folder.parents):
        if not folder.is_relative_to(top):
            break
        if is_left_over(run.folder, folder):
            return True
        sweep, single = read_mapping(folder / SWEEP), Record.read(folder).facts
        is_job = folder != run.folder and sweep and run.facts.get("sweep")
        is_later = is_job and single.get("started", "") > sweep["started"]
        if is_later and single.get("command") in SCORING_COMMANDS:
            return True
    return False


def _objection(run: ScoredRun, top: Path) -> str | None:
    if _is_replaced(run, top):
        return "it is from an earlier sweep or run in that folder; name its own folder to include it"
    if not run.facts.get("finished", True):
        return (
            f"its job failed ({error})" if (error := run.facts.get("error")) else "its job has not finished"
        )
    return None if run.kind else "it has no scores"


def find_runs(paths: Sequence[Path]) -> tuple[list[ScoredRun], list[str]]:
    """The finished runs in these run folders and sweep folders, and a line about each run that is left out."""
    runs, left_out = dict[Path, ScoredRun](), dict[Path, str]()
    for path in paths:
        folders = {file.parent for name in (FACTS, METRICS) for file in path.rglob(name)}
        in_order = sorted(folders, key=lambda folder: (len(str(folder)), folder))
        found = [ScoredRun.read(folder) for folder in in_order if OWN not in folder.parts]
        found = [run for run in found if run.facts or run.kind]
        if not found:
            raise HrlabError(f"{path} holds no finished run; give an out folder of `hrlab train`")
        for run in found:
            if objection := _objection(run, path):
                left_out[run.folder.resolve()] = f"{run.folder} is left out, because {objection}"
            else:
                runs.setdefault(run.folder.resolve(), run)
    lines = [line for folder, line in left_out.items() if folder not in runs]
    if not runs:
        raise HrlabError(f"there is no finished run to compare: {lines[0]}")
    return list(runs.values()), [f"{line}." for line in lines]


def _searched(run: ScoredRun) -> dict[str, str]:
    return run.facts.get("search") or {}


def _settings(run: ScoredRun) -> dict[str, Any]:
    """What decides a run's results, apart from its seed and its fold. A run with no config stands alone.

    The winners of a search are one experiment, whatever each fold has chosen.
    """
    ignored = tuple(f"{key}." for key in (*REPEATS, *WITHOUT_EFFECT, *_searched(run)))
    settings = {key: value for key, value in run.config.items() if not f"{key}.".startswith(ignored)}
    if not settings:
        return {"run": str(run.folder)}
    maker = {"command": run.facts.get("command"), "hrlab": run.facts.get("versions", {}).get("hrlab")}
    own = dotted({key: run.facts[key] for key in ("code", "search") if run.facts.get(key)})
    return maker | settings | own | run.facts.get("python_objects", {})


def _model(run: ScoredRun) -> str:
    if run.facts.get("command") == "evaluate":
        folder = Path(run.config.get("model_dir") or "pretrained")
        return (folder.name == "model" and folder.parent.name) or folder.name
    if run.config.get("training") == "finetune" and not run.config.get("start_from"):
        return "run"  # which chooses a model by itself
    configured = str(run.config.get("model._target_", "")).rpartition(".")[2]
    trained = str(run.metrics.get("model", configured)).rpartition(".")[2]
    if run.config.get("start_from") and trained != configured:  # a fine-tuned model keeps its own class
        return trained
    name = run.facts.get("choices", {}).get("model") or configured or run.folder.resolve().name
    return "search" if "model" in _searched(run) else name + " tuned" * bool(_searched(run))


def _features(run: ScoredRun) -> dict[str, str]:
    """The run's groups and settings, as they would be typed in the present directory."""
    choices = run.facts.get("choices", {}) | listed_options(run.facts.get("overrides", []))
    groups = {key: name for key, name in choices.items() if key not in (*NOT_IN_NAMES, *_searched(run))}
    here = f"{Path.cwd()}{os.sep}"
    return {key: shown(value).replace(here, "") for key, value in (_settings(run) | groups).items()}


def _names(runs: Sequence[ScoredRun]) -> list[str]:
    """For one run of each experiment: its model, and the overrides that tell it from the others of that model."""
    models, features = [_model(run) for run in runs], [_features(run) for run in runs]
    names = []
    for run, model, own in zip(runs, models, features, strict=True):
        peers = [other for name, other in zip(models, features, strict=True) if name == model]
        typed = set(map(key_of, run.facts.get("overrides", []))).difference(NOT_IN_NAMES) & own.keys()
        keys = {key for key in typed if any(other.get(key) != own[key] for other in peers)}
        always = own.keys() & ALWAYS_IN_NAMES
        keys |= {key for key in always if any(other.get(key, own[key]) != own[key] for other in features)}
        keys -= {key for key in keys - typed if own[key] in ("null", "false")}
        names.append(" ".join([model, *(f"{key}={own[key]}" for key in sorted(keys))]))
    return _told_apart(names, [_settings(run) for run in runs])


def _told_apart(names: list[str], settings: list[dict[str, Any]]) -> list[str]:
    """Add settings to names that are alike, as when a YAML file was edited between two runs."""
    names = names.copy()
    while twice := next((name for name in names if names.count(name) > 1), None):
        twins = {number: settings[number] for number, name in enumerate(names) if name == twice}
        first = next(iter(twins.values()))
        keys = dict.fromkeys(key for own in twins.values() for key in own)
        key = next(
            key for key in keys if any(own.get(key, ...) != first.get(key, ...) for own in twins.values())
        )
        for number, own in twins.items():
            names[number] += f" {key}={shown(own[key])}" if key in own else ""
    return names


def group_runs(runs: Sequence[ScoredRun]) -> dict[str, list[ScoredRun]]:
    """The runs of each experiment, by its name."""
    settings, groups = [_settings(run) for run in runs], defaultdict(list)
    for run, own in zip(runs, settings, strict=True):
        groups[settings.index(own)].append(run)
    return dict(zip(_names([runs[first] for first in groups]), groups.values(), strict=True))


def missing_folds(experiments: dict[str, list[ScoredRun]]) -> list[str]:
    """A line for each seed of an experiment that lacks some of its folds."""
    lines = []
    for name, runs in experiments.items():
        for seed in sorted({run.seed for run in runs if run.fold is not None}):
            present = {run.fold for run in runs if run.seed == seed}
            if missing := [
                f"data.fold={n}" for n in range(runs[0].config["data.n_folds"]) if n not in present
            ]:
                lines.append(f"{name} with seed {seed} has no run for {', '.join(missing)}.")
    return lines
