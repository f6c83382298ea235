"""One heart-rate model a file. Importing this package makes them known to the loader."""

from hrlab.prediction.models.dbn_lstm import DbnLstm
from hrlab.prediction.models.kinetic import Kinetic
from hrlab.prediction.models.linear import Linear
from hrlab.prediction.models.ode_full import FullOde
from hrlab.prediction.models.ode_reduced import ReducedOde
from hrlab.prediction.models.ridge import Ridge

__all__ = ["DbnLstm", "FullOde", "Kinetic", "Linear", "ReducedOde", "Ridge"]
