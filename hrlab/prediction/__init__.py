"""Heart-rate models: training them, and asking them what a workout's heart rate should be."""

from hrlab.prediction.predictor import Predictor, Profile, load_predictor

__all__ = ["Predictor", "Profile", "load_predictor"]
