"""A recovery interval: what was measured, and what was made of it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from math import isnan, nan

import pandas as pd

PASS, FLAGGED, REJECTED = "pass", "flagged", "rejected"
STOPPED, EASED, CONTINUED, UNKNOWN = "stopped", "eased", "continued", "unknown"  # the values of `effort`
EFFORT_CHANNELS = ("power", "speed")  # in order of preference


class Flag:
    """The values of `quality_flags`."""

    LATE_RISE = "LATE_RISE"
    ONSET_DISAGREEMENT = "ONSET_DISAGREEMENT"
    LOW_SIGNAL = "LOW_SIGNAL"
    SENSOR_FAULT = "SENSOR_FAULT"
    BACKWARD_SHIFTED = "BACKWARD_SHIFTED"
    PLATEAU_RESOLVED = "PLATEAU_RESOLVED"
    CREST = "CREST"
    MANUAL_ADJUSTED = "MANUAL_ADJUSTED"
    HUMAN_OVERRIDE = "HUMAN_OVERRIDE"


# The other flags only record history.
REVIEW_FLAGS = {Flag.LATE_RISE, Flag.ONSET_DISAGREEMENT, Flag.LOW_SIGNAL, Flag.SENSOR_FAULT}
AUDIT_FLAGS = {Flag.MANUAL_ADJUSTED, Flag.HUMAN_OVERRIDE}  # never cleared
LISTS = ("quality_flags", "failed_gates")  # the fields that a table joins by |


@dataclass(kw_only=True)
class Interval:
    """One fall of heart rate from a peak. Its fields are the columns of intervals.csv.

    Heart rates are in bpm, slopes in bpm/s, and times in seconds. What could not be measured is NaN.
    """

    interval_order: int = 0
    start_s: int
    duration_s: int
    hr_peak: float
    hrr60: float = nan
    hrr120: float = nan
    tau_seconds: float = nan
    quality_status: str = PASS
    quality_flags: tuple[str, ...] = ()
    auto_reject_reason: str | None = None
    hrr60_valid: bool = False
    hrr120_valid: bool = False
    review_priority: int = 3
    effort: str = UNKNOWN
    effort_channel: str | None = None
    effort_before: float = nan
    effort_after: float = nan
    detected_s: int = 0  # start_s before any manual shift
    onset_confidence: str = "high"
    hr_nadir: float = nan
    total_drop: float = nan
    hr_reserve: float = nan
    slope_90_120: float = nan
    fit_baseline: float = nan
    fit_amplitude: float = nan
    fit_r2: float = nan
    best_r2: float = nan
    r2_0_30: float = nan
    r2_15_45: float = nan
    r2_30_60: float = nan
    r2_0_60: float = nan
    r2_30_90: float = nan
    r2_0_90: float = nan
    r2_0_120: float = nan
    r2_0_180: float = nan
    r2_0_240: float = nan
    r2_0_300: float = nan
    failed_gates: tuple[str, ...] = ()  # the reason of each, in the gates' order
    fault_s: float = nan  # from the onset to the first second with a sensor fault

    @property
    def accepted(self) -> bool:
        """Whether it passed every gate, or a person passed it."""
        return self.quality_status != REJECTED

    @property
    def tau_valid(self) -> bool:
        """τ is fitted over the whole interval, so a fault anywhere in it spoils it."""
        return self.accepted and isnan(self.fault_s)


def interval_row(interval: Interval) -> dict[str, object]:
    """The interval's fields, with its flags and its failed gates joined by `|`."""
    return vars(interval) | {name: "|".join(getattr(interval, name)) for name in LISTS}


def interval_table(intervals: Iterable[Interval]) -> pd.DataFrame:
    """A row for each interval, with its flags and its failed gates joined by `|`.

    Example:
        ```python
        table = interval_table(detect_recoveries(workout))
        table.loc[table["hrr60_valid"], ["start_s", "hrr60", "effort"]]
        ```
    """
    return pd.DataFrame(map(interval_row, intervals), columns=[field.name for field in fields(Interval)])


def counted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table that a summary counts: all but those marked as `excluded` or as a `duplicate_of` another."""
    marks = table.reindex(columns=["excluded", "duplicate_of"]).astype(object)
    return table[(marks.isna() | (marks == "")).all(axis=1)]
