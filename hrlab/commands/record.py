"""Moved to `hrlab.pipeline.record`."""

from hrlab.pipeline.record import config_when_started

__all__ = ["config_when_started"]
