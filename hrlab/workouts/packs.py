"""The cache's file format: the arrays of each workout in one file, then an index of them.

A pack is blocks, and then the offset of the last, which is the JSON index. A block is a CRC-32 and a payload.
A workout's payload is one line of JSON that gives each array's name, type and length, and then the arrays.
"""

import io
import os
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson

from hrlab.workouts.workout import Records

CRC_BYTES = 4
OFFSET_BYTES = 8


class Damaged(Exception):
    """A pack is missing, cut short or altered."""


def _write_block(stream: IO[bytes], payload: bytes) -> tuple[int, int, int]:
    offset, crc = stream.tell(), zlib.crc32(payload)
    stream.write(crc.to_bytes(CRC_BYTES, "little"))
    stream.write(payload)
    return offset, len(payload), crc


def _read_block(stream: IO[bytes], offset: int, size: int, crc: int | None = None) -> bytes:
    stream.seek(offset)
    stored = int.from_bytes(stream.read(CRC_BYTES), "little")
    payload = stream.read(size)
    if not payload or zlib.crc32(payload) != stored or crc not in (None, stored):
        raise Damaged
    return payload


def _narrow(values: np.ndarray) -> np.ndarray:
    """`values` as float32 where that loses nothing."""
    single = values.astype("<f4")
    return values.astype("<f8") if np.count_nonzero(np.abs(single - values) > 0) else single


def write_arrays(stream: IO[bytes], records: Records) -> tuple[int, int, int]:
    """Append a workout's arrays, and return their place: offset, size and checksum."""
    pauses = {"pauses_s": records.pauses_s.ravel()} if len(records.pauses_s) else {}
    named = {"time_s": records.time_s} | records.channels | pauses
    arrays = {name: _narrow(values) for name, values in named.items()}
    layout = orjson.dumps([(name, values.dtype.str, len(values)) for name, values in arrays.items()])
    return _write_block(stream, b"".join([layout, b"\n", *(values.tobytes() for values in arrays.values())]))


def write_index(stream: IO[bytes], index: dict[str, Any]) -> None:
    """End the pack in `stream` with its `index`, and with the place at which that begins."""
    offset, _, _ = _write_block(stream, orjson.dumps(index))
    stream.write(offset.to_bytes(OFFSET_BYTES, "little"))


def _open(pack: Path | bytes) -> IO[bytes]:
    return io.BytesIO(pack) if isinstance(pack, bytes) else pack.open("rb")


def read_arrays(pack: Path | bytes, place: tuple[int, int, int]) -> dict[str, np.ndarray]:
    """A workout's `time_s`, channels and any `pauses_s`, as fresh float64 arrays."""
    try:
        with _open(pack) as stream:
            payload = _read_block(stream, *place)
    except OSError as error:
        raise Damaged from error
    arrays, offset = {}, payload.index(b"\n") + 1
    for name, dtype, length in orjson.loads(payload[:offset]):
        values = np.frombuffer(payload, dtype, length, offset)
        arrays[name] = values.astype(np.float64)
        offset += values.nbytes
    return arrays


def read_index(pack: Path | bytes) -> dict[str, Any]:
    """The index that `write_index` put at the end of `pack`."""
    try:
        with _open(pack) as stream:
            end = stream.seek(-OFFSET_BYTES, os.SEEK_END)
            offset = int.from_bytes(stream.read(), "little")
            if offset + CRC_BYTES >= end:
                raise Damaged
            return orjson.loads(_read_block(stream, offset, end - offset - CRC_BYTES))
    except OSError as error:
        raise Damaged from error
