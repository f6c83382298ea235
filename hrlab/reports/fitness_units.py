"""Effort in the unit that a sport's athletes use."""

from dataclasses import dataclass

from hrlab.workouts.sports import ON_FOOT


@dataclass(frozen=True)
class EffortUnit:
    """Power, pace or speed, as a report shows it."""

    name: str
    symbol: str
    scale: float = 1.0  # from W or m/s to a chart's axis

    @classmethod
    def of(cls, sport: str, channel: str) -> "EffortUnit":
        """The unit for a sport whose effort is measured by `channel`."""
        if channel == "power":
            return cls("power", "W")
        return cls("pace", "min/km") if sport in ON_FOOT else cls("speed", "km/h", 3.6)

    def number(self, effort: float) -> str:
        """`effort`, which is in W or m/s, in this unit."""
        if not effort > 0:
            return "–"
        if self.name == "pace":
            return "{}:{:02d}".format(*divmod(round(1000 / effort), 60))
        return f"{effort:.0f}" if self.name == "power" else f"{effort * self.scale:.1f}"

    def text(self, effort: float) -> str:
        """The number with its unit."""
        return f"{self.number(effort)} {self.symbol}"
