"""The one place where the fault engine is built from settings."""

from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from hrlab.anomalies import Detector, Engine, RegimeDetector, load_thresholds
from hrlab.anomalies.engine import History, Model
from hrlab.batch import stamp
from hrlab.config import build
from hrlab.training.model_folder import locate


@dataclass
class EngineSettings:
    detector: Any = field(default_factory=dict)  # how faults are found and repaired
    model_dir: str | None = None  # a trained model's folder; null: the pretrained models
    no_power_model_dir: str | None = None  # a second model, without power; null: the first with power hidden
    # how many of an athlete's workouts in a sport to learn from; null: all; fewer is faster
    max_history: int | None = None


@dataclass(frozen=True)
class _StoredModel:
    """A model that each process loads when it first needs it. One that only hands out work never imports torch."""

    folders: tuple[Path | None, ...]  # as `load_predictor` takes them
    plugins: tuple[str, ...]
    stamp: str

    def hindsight(self) -> History:
        return _loaded(self).hindsight()


@lru_cache(maxsize=1)
def _loaded(stored: _StoredModel) -> Model:
    from hrlab.prediction import load_predictor

    for name in stored.plugins:
        import_module(name)
    return load_predictor(*stored.folders)


def build_engine(settings: EngineSettings) -> Engine:
    """The model, the detector and the thresholds that `settings` name.

    `settings.detector` is a config node with a `_target_`, a `Detector`, or empty for the default.
    """
    detector = settings.detector
    if not isinstance(detector, Detector):
        detector = build(detector) if detector else RegimeDetector()
    folders = (settings.model_dir, settings.no_power_model_dir, getattr(detector, "weights", None))
    models = [locate(folder).absolute() if folder else None for folder in folders]
    own = stamp(detector, *models)
    model = _StoredModel(tuple(models[:2]), tuple(getattr(settings, "plugins", ())), own)
    return Engine(model, detector, load_thresholds(settings.model_dir), own).limited(settings.max_history)
