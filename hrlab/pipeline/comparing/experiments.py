"""Group runs into experiments by their resolved config, and name each by what sets it apart."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hrlab.config.composing import listed_options
from hrlab.config.overrides import key_of, shown
from hrlab.pipeline.comparing.runs import Run

REPEATS = ("seed", "data.fold", "data.folds")  # runs that differ only in these are one experiment
WITHOUT_EFFECT = (
    *("out", "logger", "plugins", "mirror", "rerun", "workers"),
    *("read.cache_dir", "read.workers", "data.scratch_dir", "data.num_workers"),
)
NOT_IN_NAMES = ("model", "model_dir", "launcher", "logger")  # the first two begin a name in any case
# These are named even where they differ only from another model's, since they change what an error means.
ALWAYS_IN_NAMES = ("data.protocol", "model.target", "start_from", "quick")


def _settings(run: Run) -> dict[str, Any]:
    """What decides a run's results, apart from its seed and its fold. A run with no config stands alone."""
    ignored = tuple(f"{key}." for key in REPEATS + WITHOUT_EFFECT)
    settings = {key: value for key, value in run.config.items() if not f"{key}.".startswith(ignored)}
    if not settings:
        return {"run": str(run.folder)}
    maker = {"command": run.facts.get("command"), "hrlab": run.facts.get("versions", {}).get("hrlab")}
    return maker | settings | run.facts.get("python_objects", {})


def _model(run: Run) -> str:
    if run.facts.get("command") == "evaluate":
        folder = Path(run.config.get("model_dir") or "pretrained")
        return (folder.name == "model" and folder.parent.name) or folder.name
    if run.config.get("training") == "finetune" and not run.config.get("start_from"):
        return "run"  # which chooses a model by itself
    configured = str(run.config.get("model._target_", "")).rpartition(".")[2]
    trained = str(run.metrics.get("model", configured)).rpartition(".")[2]
    if run.config.get("start_from") and trained != configured:  # a fine-tuned model keeps its own class
        return trained
    return run.facts.get("choices", {}).get("model") or configured or run.folder.resolve().name


def _features(run: Run) -> dict[str, str]:
    """The run's groups and settings, as they would be typed in the present directory."""
    choices = run.facts.get("choices", {}) | listed_options(run.facts.get("overrides", []))
    groups = {key: name for key, name in choices.items() if key not in NOT_IN_NAMES}
    here = f"{Path.cwd()}{os.sep}"
    return {key: shown(value).replace(here, "") for key, value in (_settings(run) | groups).items()}


def _names(runs: Sequence[Run]) -> list[str]:
    """For one run of each experiment: its model, and the overrides that tell it from the others of that model."""
    models, features = [_model(run) for run in runs], [_features(run) for run in runs]
    names = []
    for run, model, own in zip(runs, models, features, strict=True):
        peers = [other for name, other in zip(models, features, strict=True) if name == model]
        typed = {key_of(word) for word in run.facts.get("overrides", [])}.difference(
            NOT_IN_NAMES
        ) & own.keys()
        keys = {key for key in typed if any(other.get(key) != own[key] for other in peers)}
        keys |= {
            key
            for key in own.keys() & ALWAYS_IN_NAMES
            if any(o.get(key, own[key]) != own[key] for o in features)
        }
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


def group_runs(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """The runs of each experiment, by its name."""
    settings, groups = [_settings(run) for run in runs], defaultdict(list)
    for run, own in zip(runs, settings, strict=True):
        groups[settings.index(own)].append(run)
    return dict(zip(_names([runs[first] for first in groups]), groups.values(), strict=True))


def missing_folds(experiments: dict[str, list[Run]]) -> list[str]:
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
