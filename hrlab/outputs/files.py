"""Write files atomically, and keep users' text from becoming a formula, a path or a stored password."""

import hashlib
import json
import math
import pickle
import re
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
MAX_NAME_BYTES = 160
TEMPORARY = re.compile(r"\.[0-9a-f]{12}\.(tmp|old)")  # the names that `atomic` gives
PASSWORD = re.compile(r"(://[^/:@\s]*:)\S+(@)|(\bpassword\s*=\s*)[^&\s]+")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, for a file or a folder, that replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    previous = temporary.with_suffix(".old")
    try:
        yield temporary
        if temporary.is_dir() and path.is_dir():
            path.replace(previous)
        temporary.replace(path)
        shutil.rmtree(previous, ignore_errors=True)
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write `text` as UTF-8."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace")


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for NaN and infinity."""
    if type(value) in (str, int, bool, NoneType):  # most values, so they are asked about first
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def write_json(path: Path, value: Any) -> None:
    """Write `value`, with null for NaN."""
    write_text(path, json.dumps(plain(value), indent=2, default=str) + "\n")


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def write_csv(path: Path, table: pd.DataFrame, decimals: int = 4) -> None:
    """Write `table`. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.copy()
    for name in table.select_dtypes("floating"):
        table[name] = table[name].astype(np.float64).round(decimals)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_as_text)
    with atomic(path) as temporary:
        table.rename(columns=_as_text).to_csv(temporary, index=False, lineterminator="\n", errors="replace")


def write_parquet(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write tables with the same columns as one file, a part at a time, and categories as text."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    if (first := next(tables, None)) is not None:
        schema = pa.schema({f.name: getattr(f.type, "value_type", f.type) for f in first.schema})
        with atomic(path) as temporary, pq.ParquetWriter(temporary, schema, compression="zstd") as file:
            for table in chain([first], tables):
                file.write_table(table.cast(file.schema))


def read_csv(path: Path, text_columns: tuple[str, ...] = ("file", "athlete", "workout_id")) -> pd.DataFrame:
    """Read a table from `write_csv`, keeping `text_columns` as text and undoing the apostrophe."""
    table = pd.read_csv(path, dtype=dict.fromkeys(text_columns, str), keep_default_na=False, na_values=[""])
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if any(isinstance(cell, str) and cell.startswith("'") for cell in table[name].unique()):
            table[name] = table[name].replace(r"^'(?=[=+\-@\t\r])", "", regex=True)
    return table


def safe_name(text: str) -> str:
    """`text` as a single file name that stays inside its folder."""
    name = re.sub(r"[^\w.-]+", "_", re.sub(r"[/\\]+", "__", text)).lstrip(".-") or "_"
    if len(name.encode()) <= MAX_NAME_BYTES:
        return name
    head = name.encode()[: MAX_NAME_BYTES - 9].decode(errors="ignore")
    return f"{head}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def redact(text: str) -> str:
    """`text` without the password of any URL in it."""
    return PASSWORD.sub(lambda m: f"{m[1] or m[3]}***{m[2] or ''}", text)


class Scratch:
    """Values in a temporary file, so that any cohort takes little memory. Not even a kill leaves it behind."""

    def __init__(self, folder: str | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._offsets: dict[Any, int] = {}
        weakref.finalize(self, self._file.close)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._offsets[key] = self._file.seek(0, 2)
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)

    def __getitem__(self, key: Any) -> Any:
        self._file.seek(self._offsets[key])
        return pickle.load(self._file)

    def __iter__(self) -> Iterator[Any]:
        return (self[key] for key in self._offsets)
