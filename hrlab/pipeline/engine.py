"""The one place where the fault engine is built from settings."""

import sys
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from hrlab.anomalies import Detector, Engine, RegimeDetector, load_thresholds
from hrlab.anomalies.engine import History, Model
from hrlab.config import build
from hrlab.errors import HrlabError
from hrlab.outputs.resume import stamp
from hrlab.training.model_folder import MANIFEST, locate
from hrlab.workouts import Workout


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

    folders: tuple[Path | None, ...]  # as `load_predictor` takes them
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
    from hrlab.training.networks import NamedNetwork

    NamedNetwork.known.update(stored.own_networks)
    for name in stored.plugins:
        import_module(name)
    return load_predictor(*stored.folders)


def _own_code(detector: Detector, plugins: tuple[str, ...]) -> list[Path]:
    """The files of a user's own detector and plugins, whose code finished work depends on as it does on hrlab's."""
    modules = (sys.modules.get(name) for name in (type(detector).__module__, *plugins))
    files = (getattr(module, "__file__", None) for module in modules)
    return [Path(file) for file in files if file]


def _own_networks(folders: list[Path | None]) -> tuple[tuple[str, type], ...]:
    """The user's own classes that these model folders name. Without their module imported, there are none."""
    networks = sys.modules.get("hrlab.training.networks")
    named = "".join((folder / MANIFEST).read_text(encoding="utf-8") for folder in folders if folder)
    known = networks.NamedNetwork.known.items() if networks else ()
    return tuple((name, cls) for name, cls in known if "." in name and f'"{name}"' in named)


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
    plugins = tuple(getattr(settings, "plugins", ()))
    own = stamp(detector, *models, plugins, *_own_code(detector, plugins))
    model = _StoredModel(tuple(models[:2]), plugins, own, _own_networks(models))
    thresholds, earlier_only = load_thresholds(settings.model_dir), settings.earlier_only
    engine = Engine(model, detector, thresholds, stamp(own, earlier_only), earlier_only=earlier_only)
    return engine.limited(settings.max_history)
