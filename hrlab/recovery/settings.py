"""Every threshold of the detector, grouped by the step that uses it."""

import math
from dataclasses import field

from hrlab.config import component
from hrlab.errors import HrlabError


class _Checked:
    """Refuses values that no threshold can mean. Only slopes are signed, and a duration is at least 1 s."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            lowest = -math.inf if name.endswith("_per_s") else 1 if name.endswith("_s") else 0
            highest = 1 if "r2" in name or name.endswith("_ratio") else math.inf
            if isinstance(value, int | float) and not lowest <= value <= highest:
                raise HrlabError(f"{name}={value} is out of range; choose a value in [{lowest}, {highest}]")


@component
class TraceSettings(_Checked):
    """How heart rate is prepared."""

    min_hr_bpm: float = 30.0  # a lower sample is missing
    max_hr_bpm: float = 230.0  # a higher sample is missing
    max_gap_s: int = 5  # a shorter dropout is interpolated, and a longer one ends a recovery
    smoothing_s: int = 5  # the window of the running mean and median


@component
class PeakSettings(_Checked):
    """Which peaks may start a recovery."""

    prominence_bpm: float = 10.0  # how far a peak must stand above its surroundings
    min_above_resting_bpm: float = 25.0  # how far a peak must be above resting heart rate
    shoulder_rise_bpm: float = 1.0  # the least bump that counts as the end of a plateau
    shoulder_fall_s: int = 30  # the time in which heart rate must fall from a plateau's end by prominence_bpm
    shoulder_lead_s: int = 60  # the time before a plateau's end in which it must not have fallen as far
    double_peak_s: int = 30  # a peak is skipped if heart rate is higher within this time
    min_lead_s: int = 10  # the data needed before a peak; with less, the true peak may be in a gap


@component
class AnchorSettings(_Checked):
    """Where, near its peak, a recovery starts."""

    noise_bpm: float = 1.0  # a sample this close to the maximum is at the maximum
    backward_lookback_s: int = 60  # how far back to look for a higher onset
    backward_threshold_bpm: float = 3.0  # how much higher an earlier onset must be
    trigger_r2: float = 0.5  # r2_0_30 or r2_15_45 under this starts the forward search
    forward_search_s: int = 180  # how far ahead to look for the fall from a plateau
    max_plateau_drop_bpm: float = 10.0  # any further below the peak, and it is no longer the plateau
    slope_window_s: int = 5  # the time over which a slope is taken
    slope_run_s: int = 5  # how many slopes in a row make a fall
    slope_bpm_per_s: float = -0.3  # the slope of a fall from a plateau
    geometry_window_s: int = 20  # how much of the fall is used to find the plateau's corner
    max_disagreement_s: int = 10  # when slope and corner are further apart, slope places the onset
    onset_slope_bpm_per_s: float = -0.15  # the slope of the fall that confirms an onset
    high_confidence_s: int = 5  # onset confidence is high if that fall begins within this time
    medium_confidence_s: int = 15  # onset confidence is medium if that fall begins within this time


@component
class MeasureSettings(_Checked):
    """Where a recovery ends, and how it is fitted."""

    end_rise_bpm: float = 3.0  # a rise this far above the lowest value ends a recovery
    end_rise_s: int = 5  # how long that rise must last
    max_duration_s: int = 300  # the longest recovery
    min_tau_s: float = 1.0  # the least time constant that is fitted
    max_tau_s: float = 300.0  # the greatest time constant that is fitted
    fault_lead_s: int = 5  # a sensor fault that ends this near the onset may be what made the peak

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_tau_s >= self.max_tau_s:
            raise HrlabError(f"min_tau_s={self.min_tau_s} must be less than max_tau_s={self.max_tau_s}")


@component
class EffortSettings(_Checked):
    """Whether effort stopped, eased or continued."""

    window_s: int = 60  # effort is averaged for this long on either side of the onset
    stopped_ratio: float = 0.15  # effort has stopped if at most this share of it remains
    eased_ratio: float = 0.75  # effort has eased if at most this share of it remains
    crest_gradient_fall: float = 0.03  # a gradient that falls this much is a crest or a descent, and eases


@component
class GateSettings(_Checked):
    """What rejects or flags an interval."""

    max_late_slope_bpm_per_s: float = 0.1  # a steeper rise at 90-120 s is activity_resumed
    min_best_r2: float = 0.75  # a worse fit of every window is poor_fit_quality
    min_r2_30_60: float = 0.75  # a worse fit at 30-60 s rejects the interval
    min_r2_0_30: float = 0.5  # a worse fit at 0-30 s is double_peak
    clipped_tau_s: float = 299.0  # a time constant this long is tau_clipped
    min_total_drop_bpm: float = 9.0  # a smaller drop is insufficient_drop
    min_clear_drop_bpm: float = 24.0  # a smaller drop is unclear_drop: a steady effort often wanders so far
    min_r2_30_90: float = 0.75  # decides hrr120_valid, and rejects nothing
    late_rise_bpm_per_s: float = 0.0  # a steeper rise at 90-120 s is flagged LATE_RISE
    low_signal_bpm: float = 25.0  # a peak less far above resting is flagged LOW_SIGNAL
    require_easing: bool = True  # a fall while the effort goes on is effort_continued; false lets it count


@component
class RecoverySettings(_Checked):
    """The `recovery.*` keys. A group can be given as a dict of the keys that differ from their defaults.

    Example:
        ```python
        settings = RecoverySettings(resting_hr_bpm=48, gates={"require_easing": False})
        ```
    """

    resting_hr_bpm: float | None = None  # replaces every workout's own resting heart rate
    default_resting_hr_bpm: float = 55.0  # for a workout that states no resting heart rate
    match_tolerance_s: int = 10  # how far an onset may move and keep its manual decisions
    trace: TraceSettings = field(default_factory=TraceSettings)
    peaks: PeakSettings = field(default_factory=PeakSettings)
    anchor: AnchorSettings = field(default_factory=AnchorSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    effort: EffortSettings = field(default_factory=EffortSettings)
    gates: GateSettings = field(default_factory=GateSettings)
