"""The heart-rate models. Importing this package makes them known to the loader."""

from hrlab.prediction.models.baselines import Linear, Ridge
from hrlab.prediction.models.dbn_lstm import DbnLstm
from hrlab.prediction.models.kinetic import Kinetic
from hrlab.prediction.models.ode import FullOde, ReducedOde
from hrlab.prediction.models.revision_1 import KineticRevision1

__all__ = ["DbnLstm", "FullOde", "Kinetic", "KineticRevision1", "Linear", "ReducedOde", "Ridge"]
