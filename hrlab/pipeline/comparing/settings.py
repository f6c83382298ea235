"""The keys of `hrlab compare`."""

from dataclasses import dataclass

from hrlab.pipeline.inputs import CommandConfig


@dataclass
class CompareConfig(CommandConfig):
    """Which workouts the runs are compared on."""

    split: str = "test"  # the workouts to compare on; use val to choose between models
