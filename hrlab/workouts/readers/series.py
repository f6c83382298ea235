"""For formats that keep each sensor's samples apart, or as text: one set of records from them."""

import numpy as np
import pandas as pd

from hrlab.workouts.readers.document import Document

Series = dict[str, tuple[np.ndarray, np.ndarray]]  # each channel's times in seconds, and its values


def as_numbers(cells: pd.Series, name: str, document: Document) -> np.ndarray:
    """(N,) floats from the values of an XML or JSON field. Warns of those that are not numbers."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    text = cells.astype("string")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if len(unread := text[values.isna() & text.notna()]):
        document.warn(f"values of {name} such as {unread.iloc[0][:30]!r} are not numbers: left missing")
    return values.to_numpy(float, na_value=np.nan)


def merge(series: Series) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """One record for each second at which any channel has a sample. The others are NaN there."""
    seconds = {name: np.floor(time_s + 0.5) for name, (time_s, _) in series.items()}
    grid = np.unique(np.concatenate([np.empty(0), *seconds.values()]))
    grid = grid[np.isfinite(grid)]
    channels = {}
    for name, (_, values) in series.items():
        known = np.isfinite(seconds[name]) & np.isfinite(values)
        channels[name] = np.full(len(grid), np.nan)
        channels[name][np.searchsorted(grid, seconds[name][known])] = values[known]
    return grid, channels
