"""One sequence from a pandas or polars frame, without importing polars."""

from typing import Any

import numpy as np
import pandas as pd

from hrlab.gestures.reading.sources import SequenceTable, require_columns
from hrlab.gestures.schema import Schema, Sequence


def _numbers(frame: Any, columns: list[str]) -> np.ndarray:
    """A column that is null throughout may have any type, so this does not count on floats."""
    if not isinstance(frame, pd.DataFrame):
        return np.column_stack([frame.get_column(name).to_numpy().astype(np.float32) for name in columns])
    # Selecting hundreds of columns in pandas takes longer than converting all of them.
    values = (
        frame.to_numpy()[:, frame.columns.get_indexer(columns)] if columns[1:] else frame[columns].to_numpy()
    )
    return (np.where(pd.isna(values), np.nan, values) if values.dtype == object else values).astype(
        np.float32
    )


def _first(frame: Any, column: str) -> str:
    return str(next(iter(frame[column]), "")) if column in frame.columns else ""


def _handedness(demographics: Any, subject_column: str, subject: str) -> dict[str, float] | None:
    if demographics is None or "handedness" not in demographics.columns:
        return None
    hands = _numbers(demographics, ["handedness"])[:, 0]
    if subject and subject_column in demographics.columns:
        hands = hands[np.array([str(name) == subject for name in demographics[subject_column]], bool)]
    return {"handedness": float(hands[0])} if len(hands) == 1 else None


def from_frame(frame: Any, demographics: Any, schema: Schema, source: SequenceTable) -> Sequence:
    """`frame` holds one sequence's rows. `demographics` holds its subject's row, or is None."""
    present, columns = set(np.asarray(frame.columns).tolist()), schema.columns
    require_columns("the sequence", present, schema.imu_columns)
    values = np.full((len(frame), len(columns)), np.nan, np.float32)
    values[:, [name in present for name in columns]] = _numbers(frame, [n for n in columns if n in present])
    if source.counter in present:
        values = values[np.argsort(_numbers(frame, [source.counter])[:, 0], kind="stable")]
    subject = _first(frame, source.subject)
    facts = _handedness(demographics, source.subject, subject)
    return Sequence(_first(frame, source.sequence), subject, values, demographics=facts)
