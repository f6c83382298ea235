"""The `fitness.*` keys."""

from dataclasses import dataclass, field
from itertools import pairwise

from hrlab.errors import HrlabError


@dataclass
class FitnessSettings:
    """The `fitness.*` keys, which say how fitness and training load are measured.

    Example:
        ```python
        settings = FitnessSettings(reference_speed_mps={"running": 3.33}, reference_hr_bpm=150)
        ```
    """

    reference_power_w: float | None = None  # the fixed effort with power; null: each athlete's usual one
    reference_speed_mps: dict[str, float] = field(default_factory=dict)  # the fixed speed: {running: 3.0}
    reference_hr_bpm: float | None = None  # the fixed heart rate; null: each athlete's usual one
    warm_up_s: float = 180.0  # the start of a workout, which says nothing of fitness
    min_usable_s: float = 300.0  # the time in motion with sound heart rate that measuring a workout needs
    drift_from_s: float = 600.0  # drift is measured from here on
    min_drift_s: float = 1200.0  # the usable time that a drift needs
    trend_days: float = 60.0  # the time scale on which the trend can turn
    min_trend_workouts: int = 5  # with fewer, there is no trend and no day is unusual
    unusual_sd: float = 2.5  # an unusual day is this many standard deviations from expected
    unusual_bpm: float = 8.0  # an unusual day is at least this far from expected

    default_resting_hr_bpm: float = 55.0  # used where neither the athlete table nor a file gives one
    default_max_hr_bpm: float = 185.0  # used where none is given; raised to what two workouts have reached
    zone_shares: list[float] = field(default_factory=lambda: [0.6, 0.7, 0.8, 0.9])  # zone limits, of max_hr
    trimp_factor: float = 0.64  # Banister's weighting for men; for women it is 0.86
    trimp_exponent: float = 1.92  # the same weighting's exponent; for women it is 1.67
    acute_days: float = 7.0  # the time constant of acute load
    chronic_days: float = 42.0  # the time constant of chronic load
    min_change_workouts: int = 6  # a change needs this many workouts within trend_days, at each of its ends

    def check(self) -> None:
        """Raise if a value makes no sense."""
        speeds = {f"reference_speed_mps.{sport}": speed for sport, speed in self.reference_speed_mps.items()}
        for key, value in (vars(self) | speeds).items():
            may_be_zero = key in ("warm_up_s", "drift_from_s", "unusual_bpm")
            if isinstance(value, int | float) and not (value > 0 or (may_be_zero and value == 0)):
                raise HrlabError(f"fitness.{key} must be above 0")
        if self.min_change_workouts < 2:
            raise HrlabError("fitness.min_change_workouts must be 2 or more")
        if not all(low < high for low, high in pairwise([0, *self.zone_shares, 1])):
            raise HrlabError(
                "fitness.zone_shares must rise from over 0 to under 1, such as [0.6,0.7,0.8,0.9]"
            )
        if self.default_resting_hr_bpm >= self.default_max_hr_bpm:
            raise HrlabError("fitness.default_resting_hr_bpm must be below fitness.default_max_hr_bpm")
