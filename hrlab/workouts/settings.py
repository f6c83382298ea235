"""How files are read."""

from dataclasses import dataclass


@dataclass
class ReadSettings:
    max_gap_s: float = 10.0  # a longer gap between records is a pause
