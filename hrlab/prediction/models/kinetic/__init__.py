"""The default heart-rate model. `model.py` is today's, and `revision_1.py` keeps the first release's working."""

from hrlab.prediction.models.kinetic import revision_1  # noqa: F401  (it registers itself with Kinetic)
from hrlab.prediction.models.kinetic.model import START_S, AthleteFit, Kinetic, KineticSettings

__all__ = ["START_S", "AthleteFit", "Kinetic", "KineticSettings"]
