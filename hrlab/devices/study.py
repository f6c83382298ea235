"""A validation study: devices that recorded beside a reference, and the table of their agreement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from hrlab.devices.agreement import SUMS, agreement, pair_sums
from hrlab.devices.alignment import is_one_heart
from hrlab.devices.matching import MAX_DELAY_S, SIDE_BY_SIDE, match_course, match_level, without_bias

SCOPES = ("participant", "sport", "intensity")
COUNTS = ("expected", "missing", "suspect")


@dataclass
class Trial:
    """One device beside the reference, in one recording of one participant. Each array is (N,)."""

    device: str
    participant: str
    recording: str  # the device's file, or the place in a table
    time_s: np.ndarray | None  # None for a table without times
    reading: np.ndarray  # bpm, NaN where missing
    reference: np.ndarray  # bpm, NaN where missing
    is_measured: (
        np.ndarray
    )  # whether it counts as an observation, which a value between two readings does not
    is_suspect: np.ndarray  # whether the reference looks faulty
    sport: np.ndarray  # text
    intensity: np.ndarray | None = None  # text, if the study has its own levels
    shift_s: int = 0  # added to the device's clock
    lag_s: float = np.nan  # by which the device's reading trails the reference's
    evidence: str = ""  # for the shift


@dataclass
class Study:
    """All the trials, and what was found of no use."""

    reference: str
    trials: list[Trial]
    is_aligned: bool  # whether the clocks were shifted to match
    skipped: list[tuple[str, str]] = field(default_factory=list)  # a file or a column, and the reason


def delay_s(reading: np.ndarray, reference: np.ndarray, within_s: int = 2 * MAX_DELAY_S) -> float:
    """By how many seconds one 1 Hz heart rate trails another. NaN if they match at no delay."""
    course = match_course(reading, reference, 0, within_s)
    if course.correlation >= SIDE_BY_SIDE:
        return course.offset_s
    level = match_level(reading, without_bias(reading, reference, 0, within_s), 0, within_s)
    return level.offset_s if is_one_heart(level) else np.nan


def band_names(edges_bpm: Sequence[float]) -> list[str]:
    """The names of the bands of heart rate that these rising edges part."""
    between = [f"{low:g} to {high:g} bpm" for low, high in pairwise(edges_bpm)]
    return [f"under {edges_bpm[0]:g} bpm", *between, f"{edges_bpm[-1]:g} bpm and over"]


def observations(
    trial: Trial, window_s: float | None, edges_bpm: Sequence[float], without_suspect: bool
) -> pd.DataFrame:
    """A row for each sample at which the reference has a value, or for each window of `window_s`.

    `reading` and `reference` are the pair to compare, or NaN. A window's pair is the mean over its paired samples,
    if at least half of them are. The COUNTS are of samples, before any averaging.
    """
    is_missing = np.isnan(trial.reading)
    is_paired = trial.is_measured & ~is_missing & ~(trial.is_suspect & without_suspect)
    rows = pd.DataFrame(
        {
            "reading": np.where(is_paired, trial.reading, np.nan),
            "reference": np.where(is_paired, trial.reference, np.nan),
            "level": trial.reference,
            "sport": trial.sport,
            "intensity": "" if trial.intensity is None else trial.intensity,
            "expected": 1,
            "missing": is_missing,
            "suspect": trial.is_suspect,
            "lost": is_missing | (trial.is_suspect & without_suspect),
        }
    )[np.isfinite(trial.reference)]
    if window_s and trial.time_s is not None:
        window = (trial.time_s[rows.index] - np.nanmin(trial.time_s)) // window_s
        how = dict.fromkeys(("reading", "reference", "level", "lost"), "mean") | dict.fromkeys(COUNTS, "sum")
        rows = (
            rows.groupby(["sport", "intensity", window], sort=False)
            .agg(how)
            .reset_index(["sport", "intensity"])
        )
        rows.loc[rows["lost"] > 0.5, ["reading", "reference"]] = np.nan
    if trial.intensity is None:
        rows["intensity"] = np.array(band_names(edges_bpm), object)[np.digitize(rows["level"], edges_bpm)]
    return rows.drop(columns=["level", "lost"]).reset_index(drop=True)


def cell_sums(trial: Trial, rows: pd.DataFrame) -> Iterator[dict[str, object]]:
    """The sums of a trial's `observations` in each of its sports and intensities."""
    for (sport, intensity), own in rows.groupby(["sport", "intensity"], sort=False):
        about = {
            "device": trial.device,
            "participant": trial.participant,
            "sport": sport,
            "intensity": intensity,
        }
        sums = pair_sums(own["reading"].to_numpy(), own["reference"].to_numpy())
        yield (
            about
            | {"recording": trial.recording, "lag_s": trial.lag_s}
            | sums
            | own[list(COUNTS)].sum().to_dict()
        )


def _row(cells: pd.DataFrame) -> dict[str, float]:
    lags_s = cells.drop_duplicates(["participant", "recording"])["lag_s"].dropna()
    return agreement(cells.groupby("participant")[list(SUMS)].sum()) | {
        "missing_percent": 100 * cells["missing"].sum() / cells["expected"].sum(),
        "lag_s": lags_s.median() if len(lags_s) else np.nan,
        "reference_suspect_percent": 100 * cells["suspect"].sum() / cells["expected"].sum(),
    }


def agreement_table(cells: pd.DataFrame, edges_bpm: Sequence[float]) -> pd.DataFrame:
    """For each device, a row for everything and one for each participant, sport and intensity."""
    bands = {name: number for number, name in enumerate(band_names(edges_bpm))}
    rows = []
    for device, own in cells.groupby("device"):
        rows.append({"device": device, "scope": "all"} | dict.fromkeys(SCOPES) | _row(own))
        for scope in SCOPES:
            groups = sorted(own.groupby(scope, sort=False), key=lambda group: bands.get(group[0], 0))
            rows += [{"device": device, "scope": scope, scope: name} | _row(part) for name, part in groups]
    return pd.DataFrame(rows)
