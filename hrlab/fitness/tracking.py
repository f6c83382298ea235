"""From an athlete's cleaned workouts to the rows of fitness.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hrlab.anomalies import Cleaned
from hrlab.anomalies.findings import covered, heart_rate_faults
from hrlab.anomalies.signals import typical
from hrlab.fitness import trend
from hrlab.fitness.effort import (
    BPM,
    Effort,
    daily_load,
    effort_by_minute,
    effort_channel,
    held_bpm,
    reported,
    seconds_by_bpm,
    trimp,
    usable_heart_rate,
    zone_seconds,
)
from hrlab.fitness.settings import FitnessSettings
from hrlab.recovery.effort import EASED, STOPPED, UNKNOWN
from hrlab.recovery.interval import counted
from hrlab.workouts.sports import ON_FOOT, normalise_sport

IDENTITY = ("file", "workout_id", "athlete", "sport", "start")
RESPONSE = (
    *("effort_channel", "reference_effort", "hr_at_effort", "hr_trend", "hr_trend_low", "hr_trend_high"),
    *("reference_hr", "effort_at_hr", "effort_trend", "effort_trend_low", "effort_trend_high"),
    *("bpm_per_effort", "deviation_bpm", "deviation_sd", "unusual", "drift_bpm_per_h"),
)
LOAD = ("trimp", "trimp_raw", "acute_load", "acute_load_raw", "chronic_load", "chronic_load_raw")
CONTEXT = (
    *("duration_s", "usable_s", "finding_s", "mean_effort", "temperature_c"),
    *("resting_hr", "max_hr", "assumed", "duplicate_of", "notes", "error", "excluded"),
)
TEXT = (*IDENTITY[:-1], "effort_channel", "unusual", "assumed", "duplicate_of", "notes", "error", "excluded")
TOO_FAR = "too far from the fixed effort"
RECOVERY_EFFORTS = (STOPPED, EASED, UNKNOWN)  # a recovery under continued effort says little
HRR60 = tuple(f"hrr60_{effort}" for effort in RECOVERY_EFFORTS)

PEAK_S = 30.0  # a heart rate counts as reached when a workout has this long at or above it
IDLE_W = 90.0  # turning the pedals with no load raises heart rate as this much power would
MIN_RESERVE_BPM = 15.0  # over resting; it keeps the expected slope positive whatever the resting value
# An athlete's usual effort and heart rate are rounded to these, so that they seldom change as workouts are added.
STEP_BPM, STEP_W, STEP_S_PER_KM, STEP_KMH = 5.0, 10.0, 15.0, 1.0


@dataclass(frozen=True)
class WorkoutFitness:
    """The little that is kept of a workout while its athlete's others are read."""

    row: dict[str, Any]
    seconds_raw: np.ndarray  # at each heart rate, as recorded
    seconds: np.ndarray  # and as repaired
    effort: Effort | None  # None if the workout cannot show fitness; the row's notes say why


def zone_columns(settings: FitnessSettings, suffix: str = "") -> list[str]:
    """The columns of seconds in each zone. With the suffix `_raw`, those of heart rate as recorded."""
    return [f"zone{number}{suffix}_s" for number in range(1, len(settings.zone_shares) + 2)]


def columns(settings: FitnessSettings) -> list[str]:
    """The columns of fitness.csv, in order."""
    zones = zone_columns(settings) + zone_columns(settings, "_raw")
    return [*IDENTITY, *RESPONSE, *LOAD, *zones, *HRR60, *CONTEXT]


def as_table(rows: Sequence[dict[str, Any]] | pd.DataFrame, settings: FitnessSettings) -> pd.DataFrame:
    """`rows` with the columns and types of fitness.csv. Text that is empty is missing."""
    table = pd.DataFrame(rows).reindex(columns=columns(settings))
    table["start"] = pd.to_datetime(table["start"], utc=True, format="ISO8601")
    for name in table.columns.drop("start"):
        cells = table[name]
        table[name] = (
            cells.astype(object).mask(cells.isna() | (cells == "")) if name in TEXT else cells.astype(float)
        )
    return table


def _why_unmeasured(cleaned: Cleaned, is_excluded: bool, effort: Effort | None, min_usable_s: float) -> str:
    reasons = {
        "not cleaned": cleaned.error,
        "excluded": is_excluded,
        "a copy of another workout": "duplicate_of" in cleaned.raw.meta,
        "no heart rate": not cleaned.raw.has("hr"),
        "no power or speed": effort is None,
        "too little movement with sound heart rate": effort and 60 * len(effort.minutes) < min_usable_s,
    }
    return next(filter(reasons.get, reasons), "")


def _heart_rate_for_load(cleaned: Cleaned) -> np.ndarray:
    """(T,) with the expected heart rate in place of a fault that nothing replaced, which was still time at work."""
    unreplaced = np.isnan(cleaned.workout.hr) | reported(cleaned, "hr")
    return np.where(np.isfinite(cleaned.raw.hr) & unreplaced, cleaned.expectation.hr, cleaned.workout.hr)


def measure(cleaned: Cleaned, settings: FitnessSettings) -> WorkoutFitness:
    """What `athlete_table` needs of one workout."""
    workout, hr = cleaned.workout, usable_heart_rate(cleaned)
    false_effort = reported(cleaned, "power") & (effort_channel(workout) == "power")
    effort = effort_by_minute(workout, np.where(false_effort, np.nan, hr), settings.warm_up_s)
    in_finding = covered(heart_rate_faults(cleaned.findings), len(workout)) & np.isfinite(cleaned.raw.hr)
    reason = cleaned.raw.meta.get("excluded")
    excluded = None if reason is None or reason is False else str(reason) or "no reason was given"
    row = {name: getattr(workout, name) for name in IDENTITY} | {
        "duration_s": (~workout.paused).sum(),
        "usable_s": 60 * len(effort.minutes) if effort else 0,
        "finding_s": in_finding.sum(),
        "temperature_c": typical(workout.channel("temperature")) if workout.has("temperature") else np.nan,
        "indoor": bool(workout.meta.get("indoor")) or not workout.has("gradient"),
        "peak_hr": held_bpm(seconds_by_bpm(np.where(in_finding, np.nan, hr)), PEAK_S),
        "resting_hr": workout.meta.get("resting_hr", np.nan),
        "max_hr": workout.meta.get("max_hr", np.nan),
        "duplicate_of": workout.meta.get("duplicate_of"),
        "excluded": excluded,
        "notes": _why_unmeasured(cleaned, bool(excluded), effort, settings.min_usable_s),
    }
    if cleaned.error:
        return WorkoutFitness(row | {"error": cleaned.error}, 0 * BPM, 0 * BPM, None)
    seconds_raw, seconds = map(seconds_by_bpm, (cleaned.raw.hr, _heart_rate_for_load(cleaned)))
    return WorkoutFitness(row, seconds_raw, seconds, None if row["notes"] else effort)


def _with_limits(table: pd.DataFrame, settings: FitnessSettings) -> pd.DataFrame:
    """Resting and maximum heart rate for every workout: its own, the latest before it or the next, or assumed."""
    known = table[["resting_hr", "max_hr"]].astype(float).where(table["excluded"].isna()).ffill().bfill()
    peaks = counted(table)["peak_hr"].sort_values(ascending=False)
    reached = peaks.iloc[1] if len(peaks) > 1 else 0.0  # the highest alone could be an unseen fault
    defaults = {
        "resting_hr": settings.default_resting_hr_bpm,
        "max_hr": max(settings.default_max_hr_bpm, reached),
    }
    return table.assign(**known.fillna(defaults), assumed=" ".join(known.columns[known.isna().any()]))


def _with_load(
    table: pd.DataFrame, workouts: Sequence[WorkoutFitness], settings: FitnessSettings
) -> pd.DataFrame:
    added: dict[str, Any] = {}
    for suffix in ("", "_raw"):
        cases = [
            (workout.seconds_raw if suffix else workout.seconds, resting, highest)
            for workout, resting, highest in zip(workouts, table["resting_hr"], table["max_hr"], strict=True)
        ]
        trimps = pd.Series([trimp(*case, settings) for case in cases])
        zones = np.array([zone_seconds(seconds, highest, settings) for seconds, _, highest in cases])
        daily = daily_load(table["start"], trimps[counted(table).index].reindex(table.index), settings)
        on_the_day = daily.reindex(table["start"].dt.floor("D"))
        added |= {f"trimp{suffix}": trimps, **dict(zip(zone_columns(settings, suffix), zones.T, strict=True))}
        added |= {f"{name}_load{suffix}": on_the_day[name].to_numpy() for name in ("acute", "chronic")}
    return table.assign(**added)


def _nearest(value: float, step: float) -> float:
    return max(round(value / step), 1) * step


def _reference(
    sport: str, channel: str, minutes: Sequence[pd.DataFrame], resting_hr: float, settings: FitnessSettings
) -> trend.ReferenceEffort:
    """The expected slope is that of a line from rest to the usual workout: heart-rate reserve follows effort."""
    hr, effort = (float(np.median([each[name].mean() for each in minutes])) for name in ("hr", "effort"))
    slope = max(hr - resting_hr, MIN_RESERVE_BPM) / (effort + IDLE_W * (channel == "power"))
    chosen = {normalise_sport(name): speed for name, speed in settings.reference_speed_mps.items()}
    if channel == "power":
        fixed = settings.reference_power_w or _nearest(effort, STEP_W)
    elif sport in ON_FOOT:
        fixed = chosen.get(sport) or 1000 / _nearest(1000 / effort, STEP_S_PER_KM)
    else:
        fixed = chosen.get(sport) or _nearest(3.6 * effort, STEP_KMH) / 3.6
    return trend.ReferenceEffort(fixed, settings.reference_hr_bpm or _nearest(hr, STEP_BPM), slope)


def _response(rows: pd.DataFrame, efforts: Sequence[Effort], settings: FitnessSettings) -> pd.DataFrame:
    """The columns of RESPONSE, for workouts of one sport and effort channel."""
    channel, minutes = efforts[0].channel, [effort.minutes for effort in efforts]
    reference = _reference(rows["sport"].iloc[0], channel, minutes, rows["resting_hr"].median(), settings)
    levels = trend.summarise(minutes, reference.slope, settings).set_axis(rows.index)
    levels = levels.join(rows[["temperature_c", "indoor", "max_hr"]])
    levels["day"] = (rows["start"] - rows["start"].min()) / pd.Timedelta(days=1)
    return trend.compare(levels, reference, settings).assign(
        effort_channel=channel,
        reference_effort=reference.effort,
        reference_hr=reference.hr,
        mean_effort=levels["effort"],
        drift_bpm_per_h=levels["drift_bpm_per_h"],
    )


def athlete_table(workouts: Sequence[WorkoutFitness], settings: FitnessSettings) -> pd.DataFrame:
    """The rows of one athlete, whose workouts are given in time order."""
    table = pd.DataFrame([workout.row for workout in workouts])
    table["start"] = pd.to_datetime(table["start"], utc=True)
    table = _with_load(_with_limits(table, settings), workouts, settings)
    efforts = {number: workout.effort for number, workout in enumerate(workouts) if workout.effort}
    channels = pd.Series({number: effort.channel for number, effort in efforts.items()}, dtype=object)
    responses = [
        _response(rows, [efforts[number] for number in rows.index], settings)
        for _, rows in table.loc[list(efforts)].groupby(["sport", channels])
    ]
    if responses:
        table = table.join(pd.concat(responses))
        table.loc[table["effort_channel"].notna() & table["hr_at_effort"].isna(), "notes"] = TOO_FAR
    return as_table(table, settings)


def with_recoveries(table: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """The table of fitness.csv, with its HRR60 columns taken from recoveries that were found already.

    Args:
        table: The result of `hrlab.track_fitness`.
        intervals: The table of intervals.csv, with any decisions applied.

    Example:
        ```python
        table = with_recoveries(hrlab.track_fitness("workouts"), pd.read_csv("out/intervals.csv"))
        ```
    """
    kept = table[table["excluded"].isna()] if "excluded" in table else table
    valid = intervals[
        intervals["hrr60_valid"].astype(bool) & intervals["workout_id"].isin(kept["workout_id"])
    ]
    medians = valid["hrr60"].astype(float).groupby([valid["workout_id"], valid["effort"]]).median().unstack()
    medians = medians.reindex(index=table["workout_id"], columns=RECOVERY_EFFORTS)
    return table.assign(**dict(zip(HRR60, medians.to_numpy(float).T, strict=True)))
