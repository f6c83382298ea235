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
    min_hr_bpm: float = 30.0  # a sample outside this range is missing
    max_hr_bpm: float = 230.0
    max_gap_s: int = 5  # a shorter dropout is interpolated, and a longer one ends a recovery
    smoothing_s: int = 5


@component
class PeakSettings(_Checked):
    prominence_bpm: float = 10.0
    min_above_resting_bpm: float = 25.0
    shoulder_rise_bpm: float = 1.0  # the least bump that counts as the end of a plateau
    shoulder_fall_s: int = 30  # in which heart rate must fall from it by prominence_bpm
    shoulder_lead_s: int = 60  # in which it must not already have fallen as far
    double_peak_s: int = 30
    min_lead_s: int = 10  # of data before a peak; with less, the true peak may be in the gap


@component
class AnchorSettings(_Checked):
    noise_bpm: float = 1.0  # a sample this close to the maximum is at the maximum
    backward_lookback_s: int = 60
    backward_threshold_bpm: float = 3.0
    trigger_r2: float = 0.5  # r2_0_30 or r2_15_45 under this starts the forward search
    forward_search_s: int = 180
    max_plateau_drop_bpm: float = 10.0  # any further below the peak, and it is no longer the plateau
    slope_window_s: int = 5
    slope_run_s: int = 5
    slope_bpm_per_s: float = -0.3
    geometry_window_s: int = 20  # of the fall, after the plateau
    max_disagreement_s: int = 10  # beyond it, slope is trusted over geometry
    onset_slope_bpm_per_s: float = -0.15
    high_confidence_s: int = 5
    medium_confidence_s: int = 15


@component
class MeasureSettings(_Checked):
    end_rise_bpm: float = 3.0
    end_rise_s: int = 5
    max_duration_s: int = 300
    min_tau_s: float = 1.0
    max_tau_s: float = 300.0
    fault_lead_s: int = 5  # a sensor fault that ends this near the onset may be what made the peak

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_tau_s >= self.max_tau_s:
            raise HrlabError(f"min_tau_s={self.min_tau_s} must be less than max_tau_s={self.max_tau_s}")


@component
class EffortSettings(_Checked):
    window_s: int = 60  # either side of the onset
    stopped_ratio: float = 0.15  # of the mean after to the mean before
    eased_ratio: float = 0.75


@component
class GateSettings(_Checked):
    max_late_slope_bpm_per_s: float = 0.1
    min_best_r2: float = 0.75
    min_r2_30_60: float = 0.75
    min_r2_0_30: float = 0.5
    clipped_tau_s: float = 299.0
    min_total_drop_bpm: float = 9.0
    min_clear_drop_bpm: float = 24.0  # heart rate often wanders by less than this at a steady effort
    min_r2_30_90: float = 0.75  # decides hrr120_valid, and rejects nothing
    late_rise_bpm_per_s: float = 0.0
    low_signal_bpm: float = 25.0


@component
class RecoverySettings(_Checked):
    resting_hr_bpm: float | None = None  # when set, it replaces the workout's own
    default_resting_hr_bpm: float = 55.0
    match_tolerance_s: int = 10  # how far an onset may move and keep its manual decisions
    trace: TraceSettings = field(default_factory=TraceSettings)
    peaks: PeakSettings = field(default_factory=PeakSettings)
    anchor: AnchorSettings = field(default_factory=AnchorSettings)
    measure: MeasureSettings = field(default_factory=MeasureSettings)
    effort: EffortSettings = field(default_factory=EffortSettings)
    gates: GateSettings = field(default_factory=GateSettings)
