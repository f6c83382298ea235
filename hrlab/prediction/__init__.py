"""Heart-rate models: training them, and asking them what a workout's heart rate should be."""

from hrlab.prediction.predictor import Predictor, load_predictor
from hrlab.prediction.profile import Profile
from hrlab.prediction.stream import Sample, Stream

__all__ = ["Predictor", "Profile", "Sample", "Stream", "load_predictor"]
