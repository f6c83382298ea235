"""The old address of `hysteresis`."""

from hrlab.anomalies.regimes.extent import hysteresis

__all__ = ["hysteresis"]
