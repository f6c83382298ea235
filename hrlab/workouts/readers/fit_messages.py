"""Split a FIT file into messages, and decode a field of all of them at once.

Names, scales, enumerations and the checksum are fitdecode's. Its own reader builds an object for each field
of each message, and stops at a zero-size field, so the framing is done here.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from fitdecode import profile, types
from fitdecode.utils import compute_crc

from hrlab.errors import HrlabError
from hrlab.workouts import sport_ids

MESSAGES = {message.name: message for message in profile.MESSAGE_TYPES.values()}
SIGNATURE = b".FIT"
COMPRESSED, DEFINITION, HAS_DEVELOPER_FIELDS = 0x80, 0x40, 0x20
NO_TIME = 0xFFFFFFFF
MAX_MESSAGES = 10_000_000
BASE_TYPES = {number & 0x1F: base for number, base in types.BASE_TYPES.items()}

FieldKey = int | tuple[int, int]  # a field's number, or a developer's index and that developer's number


@dataclass(frozen=True)
class Field:
    """A field of a message. Its value is the stored number divided by `scale`, less `offset`."""

    message: str
    key: FieldKey
    base_type: int | None = None  # a developer field's type is in its description, not in the definition
    scale: float = 1.0
    offset: float = 0.0
    name: str = ""
    native_number: float = np.nan  # of the profile's field that a developer field stands for
    app: int | None = None  # the index of the developer whose field it is

    @property
    def words(self) -> dict[int, str]:
        """The names of its values, for one of the profile's enumerated fields."""
        return MESSAGES[self.message].fields[self.key].type.enum | sport_ids.FIT.get(self.name, {})


@cache
def profile_fields(message: str) -> dict[str, Field]:
    """The fields that the profile gives a message, by their names."""
    own = MESSAGES[message].fields.values()
    return {f.name: Field(message, f.def_num, None, f.scale or 1, f.offset or 0, f.name) for f in own}


@dataclass
class Layout:
    """A definition message, and the data messages that follow it."""

    order: str  # of bytes, as struct writes it
    fields: dict[FieldKey, tuple[int, int, int]]  # offset, size and base type
    size: int
    offsets: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)  # each one's timestamp, or else the latest before it
    timed: list[bool] = field(default_factory=list)  # whether that timestamp is its own


class Messages:
    """All the messages of one type, in the order of the file."""

    def __init__(self, name: str, data: bytes, layouts: list[Layout]) -> None:
        self._fields = profile_fields(name)
        self._bytes = np.frombuffer(data, np.uint8)
        self._layouts = layouts
        self._order = np.argsort([offset for layout in self._layouts for offset in layout.offsets])
        self.latest_time = np.array([t for layout in self._layouts for t in layout.times])[self._order]
        timed = np.array([own for layout in self._layouts for own in layout.timed], bool)[self._order]
        self.time = np.where(timed, self.latest_time, np.nan)

    def __len__(self) -> int:
        return len(self._order)

    def raw(self, key: FieldKey, base_type: int | None = None, width: int | None = None) -> np.ndarray:
        """(N, K) stored numbers of a field, NaN where invalid or absent. K is `width`, else the longest."""
        parts = [self._decode(layout, key, base_type)[:, :width] for layout in self._layouts]
        values = np.full((len(self), width or max([1, *(part.shape[1] for part in parts)])), np.nan)
        row = 0
        for part in parts:
            values[row : row + len(part), : part.shape[1]] = part
            row += len(part)
        return values[self._order]

    def values(self, field: Field | str, width: int | None = None) -> np.ndarray:
        """(N, K) values of a field, in its own units. One of the profile's can be given by its name."""
        field = self._fields[field] if isinstance(field, str) else field
        return self.raw(field.key, field.base_type, width) / field.scale - field.offset

    def numbers(self, field: Field | str) -> np.ndarray:
        """(N,) the first value of a field in each message."""
        return self.values(field, 1)[:, 0]

    def octets(self, name: str) -> np.ndarray:
        """(N, K) bytes of a field, in which 255 is a value like any other."""
        return self.raw(self._fields[name].key, types.BASE_TYPE_BYTE.identifier)

    def labels(self, name: str) -> list[str]:
        """The names of an enumerated field's values. One without a name is its number, and an absent one is empty."""
        names = self._fields[name].words
        return ["" if np.isnan(n) else names.get(n, f"{n:.0f}") for n in self.numbers(name).tolist()]

    def texts(self, name: str) -> list[str]:
        rows = np.nan_to_num(self.octets(name)).astype(np.uint8)
        return [row.tobytes().partition(b"\0")[0].decode(errors="replace") for row in rows]

    def _decode(self, layout: Layout, key: FieldKey, base_type: int | None) -> np.ndarray:
        offset, size, stored_type = layout.fields.get(key, (0, 0, 0))
        base = BASE_TYPES.get((stored_type if base_type is None else base_type) & 0x1F, types.BASE_TYPE_BYTE)
        dtype = np.dtype(layout.order + base.fmt.replace("s", "B"))
        if size in (1, 2, 4) and size < dtype.itemsize:  # declared wider than it is stored
            dtype = np.dtype(f"{layout.order}u{size}")
        size -= size % dtype.itemsize
        if not size:
            return np.empty((len(layout.offsets), 0))
        values = self._bytes[np.add.outer(layout.offsets, np.arange(offset, offset + size))].view(dtype)
        if dtype.kind == "f" or base_type == types.BASE_TYPE_BYTE.identifier:
            return values.astype(float)
        return np.where(values == (0 if base.name.endswith("z") else np.iinfo(dtype).max), np.nan, values)


class FitFile:
    """The messages of a FIT file and of those chained to it, as far as they can be read."""

    def __init__(self, data: bytes) -> None:
        self.faults: list[str] = []
        self._data = data
        self._layouts: dict[int, list[Layout]] = defaultdict(list)
        self._count = 0
        position = 0
        while position >= 0:
            end = self._read_part(position)
            position = data.find(SIGNATURE, max(end, position + 1) + 8) - 8
            if end < len(data) and position != end:
                self._fault("stray bytes after the end of the data were ignored")

    def messages(self, name: str) -> Messages:
        return Messages(name, self._data, self._layouts_of(name))

    def developer_fields(self, message: str) -> Iterator[Field]:
        """Every field that apps have described, as one of `message`. It is NaN in the messages that lack it."""
        described = self.messages("field_description")
        keys = "developer_data_index field_definition_number fit_base_type_id native_field_num scale offset"
        columns = [described.texts("field_name"), *map(described.numbers, keys.split())]
        for name, app, number, base_type, native, scale, offset in zip(*columns, strict=True):
            if np.isfinite([app, number, base_type]).all():
                key, scale = (int(app), int(number)), scale if scale > 0 else 1
                yield Field(message, key, int(base_type), scale, np.nan_to_num(offset), name, native, key[0])

    def _layouts_of(self, message: str) -> list[Layout]:
        return [layout for layout in self._layouts[MESSAGES[message].mesg_num] if layout.offsets]

    def _fault(self, message: str) -> None:
        if message not in self.faults:
            self.faults.append(message)

    def _read_part(self, start: int) -> int:
        """Read the file that begins at `start`, and return where it ends."""
        data = self._data
        first = start + max(data[start], 12)
        end = first + int.from_bytes(data[start + 4 : start + 8], "little")
        if end == first or end + 2 > len(data):  # a device writes the size last, so a flat battery leaves 0
            self._fault("the file is cut short, and was read up to there")
            self._read_messages(first, len(data) if end == first else min(end, len(data)))
            return len(data)
        if (reached := self._read_messages(first, end)) != end:
            self._fault(f"the data is damaged or cut short at byte {reached}, and was read up to there")
        elif compute_crc(data[start : end + 2]):
            self._fault("the checksum (CRC) is wrong, so some values may be damaged")
        return end + 2

    def _read_messages(self, position: int, end: int) -> int:
        """Note the place and time of each message. Returns where the last whole one ends."""
        data, time = self._data, 0
        local: dict[int, Layout] = {}
        while position < end:
            self._count += 1
            if self._count > MAX_MESSAGES:
                raise HrlabError(f"too large: over the limit of {MAX_MESSAGES} FIT messages; split the file")
            header = data[position]
            if header & DEFINITION and not header & COMPRESSED:
                try:
                    local[header & 0x0F], position = self._define(position)
                except (IndexError, struct.error):
                    break
                continue
            layout = local.get((header >> 5) & 3 if header & COMPRESSED else header & 0x0F)
            if layout is None or position + 1 + layout.size > end:
                break
            own = (time + (header - time) % 32) if header & COMPRESSED else _timestamp(data, position, layout)
            time = time if own == NO_TIME else own
            layout.offsets.append(position + 1)
            layout.times.append(time)
            layout.timed.append(own != NO_TIME)
            position += 1 + layout.size
        return position

    def _define(self, position: int) -> tuple[Layout, int]:
        """The layout that the definition message at `position` gives, and where that message ends."""
        data = self._data
        layout = Layout(">" if data[position + 2] else "<", {}, 0)
        (number,) = struct.unpack_from(f"{layout.order}H", data, position + 3)
        developers = (False, True) if data[position] & HAS_DEVELOPER_FIELDS else (False,)
        position += 5
        for developer in developers:
            triples = data[position + 1 : (position := position + 1 + 3 * data[position])]
            for key, size, kind in struct.iter_unpack("3B", triples):
                layout.fields[(kind, key) if developer else key] = (layout.size, size, kind)
                layout.size += size
        known = self._layouts[number]
        for earlier in known[-32:]:  # some devices define a message again before each use
            if (earlier.order, earlier.size, earlier.fields) == (layout.order, layout.size, layout.fields):
                return earlier, position
        known.append(layout)
        return layout, position


def _timestamp(data: bytes, position: int, layout: Layout) -> int:
    offset, size, _ = layout.fields.get(profile.FIELD_NUM_TIMESTAMP, (0, 0, 0))
    return struct.unpack_from(f"{layout.order}I", data, position + 1 + offset)[0] if size == 4 else NO_TIME
