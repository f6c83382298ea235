"""The one place where the fault engine is built from settings."""

import sys
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from hrlab.anomalies import Detector, Engine, RegimeDetector, load_thresholds
from hrlab.anomalies.engine import History, Model
from hrlab.config import build, own_code
from hrlab.config.own_code import import_plugins
from hrlab.errors import HrlabError
from hrlab.outputs.resume import stamp
from hrlab.training.model_folder import NETWORKS, code_of, locate, own_networks, read_manifest
from hrlab.workouts import Workout
from hrlab.workouts.model_inputs import ModelInputs


@dataclass
class EngineSettings:
    """The keys that say how faults are found."""

    detector: Any = field(default_factory=dict)  # how faults are found and repaired
    model_dir: str | None = None  # a trained model's folder; null: the pretrained models
    no_power_model_dir: str | None = None  # a second model, without power; null: the first with power hidden
    # how many of an athlete's workouts in a sport to learn from; null: all; fewer is faster
    max_history: int | None = None
    earlier_only: bool = False  # judge each workout by earlier ones alone, as a training transform must


@dataclass(frozen=True)
class _StoredModel:
    """A model that each process loads when it first needs it. One that only hands out work never imports torch."""

    folders: tuple[Path | None, Path | None]  # as `load_predictor` takes them
    plugins: tuple[str, ...]
    stamp: str
    own_networks: tuple[tuple[str, type], ...]  # by name, as a worker cannot import those of a notebook

    def hindsight(self) -> History:
        return _loaded(self).hindsight()

    def profile(self, workout: Workout) -> Any:
        return _loaded(self).profile(workout)


@lru_cache(maxsize=1)
def _loaded(stored: _StoredModel) -> Model:
    from hrlab.prediction import load_predictor

    NETWORKS.update(stored.own_networks)
    import_plugins(stored.plugins)
    return load_predictor(*stored.folders, allow_changed_code=True)  # the job has checked it


def build_engine(settings: EngineSettings) -> Engine:
    """The model, the detector and the thresholds that `settings` name.

    `settings.detector` is a config node with a `_target_`, a `Detector`, or empty for the default.
    """
    if settings.earlier_only and settings.max_history is not None:
        raise HrlabError("earlier_only=true learns from every earlier workout; leave max_history out")
    detector = settings.detector
    if not isinstance(detector, Detector):
        detector = build(detector) if detector else RegimeDetector()
    folders = (settings.model_dir, settings.no_power_model_dir, getattr(detector, "weights", None))
    models = [locate(folder).absolute() if folder else None for folder in folders]
    configs = {str(number): read_manifest(folder)["config"] for number, folder in enumerate(models) if folder}
    transforms = [each for config in configs.values() for each in ModelInputs.of(config).needed_transforms]
    modules = {name.rpartition(".")[0] for name in own_code.targets(configs) if transforms}
    plugins = (*getattr(settings, "plugins", ()), *sorted(modules & sys.modules.keys()))
    own = stamp(detector, *models, plugins, own_code.sources([type(detector), *plugins]), code_of(configs))
    model = _StoredModel((models[0], models[1]), plugins, own, tuple(own_networks(configs).items()))
    thresholds, earlier_only = load_thresholds(settings.model_dir), settings.earlier_only
    engine = Engine(model, detector, thresholds, stamp(own, earlier_only), earlier_only=earlier_only)
    return engine.limited(settings.max_history)
