"""Workouts from a pandas DataFrame: read as a table in a file is, but held in memory."""

import hashlib
import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlab.workouts import packs
from hrlab.workouts.settings import ReadSettings
from hrlab.workouts.sources import Source

if TYPE_CHECKING:
    import pandas as pd

FRAME = "DataFrame"  # stands for the file's name


@dataclass(frozen=True)
class InMemory:
    """The pack of a DataFrame. It takes the place of a `Cached`."""

    pack: bytes
    key: str

    @classmethod
    def of(cls, frame: "pd.DataFrame", settings: ReadSettings) -> "InMemory":
        from hrlab.workouts.parsing import write_pack
        from hrlab.workouts.readers.document import Document
        from hrlab.workouts.readers.tables.workouts import read_frame

        stream = io.BytesIO()
        document = Document(Source(Path(FRAME)), settings, format="table")
        write_pack(stream, document, lambda document: read_frame(document, _with_index(frame)))
        return cls(stream.getvalue(), hashlib.sha256(stream.getvalue()).hexdigest()[:32])

    @property
    def path(self) -> Path:
        """Only a name, as nothing is on disk."""
        return Path(f"{self.key}.pack")

    def index(self) -> dict[str, Any]:
        return packs.read_index(self.pack)

    def arrays(self, place: tuple[int, int, int], _settings: ReadSettings) -> dict[str, np.ndarray]:
        return packs.read_arrays(self.pack, place)


def _with_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """An index that has a name, or that holds times, is a column like any other."""
    if frame.index.name is None and frame.index.dtype.kind in "Mm":
        frame = frame.rename_axis("timestamp" if frame.index.dtype.kind == "M" else "elapsed")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)
