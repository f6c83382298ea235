"""How each athlete is changing: heart rate at a fixed effort, drift, training load and unusual days."""

from hrlab.fitness.settings import FitnessSettings
from hrlab.fitness.tracking import with_recoveries

__all__ = ["FitnessSettings", "with_recoveries"]
