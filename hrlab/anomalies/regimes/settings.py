"""The `detector.*` keys of the default detector."""

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from hrlab.config import Share, component


@component
class RegimeSettings:
    """The settings of `RegimeDetector`. conf/detector/regime.yaml explains each."""

    min_confidence: Share = 0.5  # a weaker case is no finding
    min_rescale_confidence: Share = 0.95  # a weaker `scale` is reported, and power left as it is
    min_history_workouts: NonNegativeInt = 3  # to judge the scale of power
    min_change_bpm: PositiveFloat = 10.0  # a smaller error is no finding
    min_hr_bpm: PositiveFloat = 30.0
    max_hr_bpm: PositiveFloat = 230.0
    max_power_w: PositiveFloat = 2500.0
    max_fill_s: NonNegativeFloat = 900.0  # a longer dropout or stuck reading is reported and left empty
    max_blind_fill_s: NonNegativeFloat = 30.0  # the same, without an effort channel
    min_repair_confidence: Share = 0.8  # a weaker fault of heart rate is reported, and left as it is
    wrist_odds: PositiveFloat = 2.5  # how much likelier wrist sensors fail than in training; 1 for a strap
    fill_from_forecast: bool = False  # for a workout with no trusted sample, in place of leaving it empty
    weights: str | None = None  # a folder of `hrlab train experiment=faults`; none: the shipped network
    max_fill_sd_bpm: PositiveFloat = 15.0  # a dropout whose estimate is more doubtful is left empty
