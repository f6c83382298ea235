"""Change or add fields of a FIT file's messages, and leave every other byte as it is."""

import struct
from collections import defaultdict

import numpy as np
from fitdecode.utils import compute_crc

from hrlab.errors import HrlabError
from hrlab.workouts.readers.fit_messages import BASE_TYPES, MESSAGES, SIGNATURE, Field, FitFile, Layout
from hrlab.workouts.writers.records import differs, spliced

FIELD_COUNT_AT = 5  # the byte of a definition message that counts its fields; three bytes for each follow
MAX_FIELDS = 255
HEADER_CRC_AT = 12
HEADER_BYTES, PROTOCOL_VERSION, PROFILE_VERSION = 14, 0x20, 2100


class FitEditor(FitFile):
    """Reads from the original bytes, and gathers changes for `sealed`. Refuses a damaged file."""

    def __init__(self, data: bytes) -> None:
        self._definitions: dict[int, list[int]] = defaultdict(list)  # where each layout is defined, by its id
        super().__init__(data)
        if self.faults:
            raise HrlabError(f"a new checksum would hide damage ({self.faults[0]})")
        self._edited = bytearray(data)
        self._insertions: list[tuple[int, int, bytes]] = []

    def store(self, field: Field, values: np.ndarray) -> None:
        """Give each message its value, shaped as `Messages` gives them. NaN is written as invalid.

        A field of the profile is added to the messages that lack it. Store each field once.
        """
        values = values.reshape(len(values), -1) if len(values) else np.empty((0, 1))
        old = self.messages(field.message).values(field)[:, : values.shape[1]]
        numbers = (values + field.offset) * field.scale
        layouts = self._layouts_of(field.message)
        places = np.sort([at for layout in layouts for at in layout.offsets])
        for layout in layouts:
            rows = places.searchsorted(layout.offsets)
            changed = differs(old[rows], values[rows])
            offset, size, stored_type = layout.fields.get(field.key, (0, 0, 0))
            if size:
                base_type = stored_type if field.base_type is None else field.base_type
                for row, column in np.argwhere(changed).tolist():
                    octets = encoded(numbers[rows[row], column], base_type, layout.order, size)
                    if (column + 1) * len(octets) <= size:
                        at = layout.offsets[row] + offset + column * len(octets)
                        self._edited[at : at + len(octets)] = octets
            elif changed.any() and isinstance(field.key, int):
                self._add(layout, field.message, field.key, numbers[rows, 0])

    def sealed(self) -> bytes:
        """The changed file, with a new size and checksum for each of the files that are chained in it."""
        parts, start = [], 0
        while start < len(self._edited):
            first = start + max(self._edited[start], HEADER_CRC_AT)
            end = first + int.from_bytes(self._edited[start + 4 : start + 8], "little")
            own = [(at - first, at - first, new) for at, _, new in self._insertions if first < at <= end]
            header, body = self._edited[start:first], spliced(bytes(self._edited[first:end]), own)
            header[4:8] = len(body).to_bytes(4, "little")
            if own and any(header[HEADER_CRC_AT : HEADER_CRC_AT + 2]):  # zero means that it has no checksum
                header[HEADER_CRC_AT : HEADER_CRC_AT + 2] = checksum(header[:HEADER_CRC_AT])
            parts += [bytes(header), body, checksum(header + body)]
            start = end + 2
        return b"".join(parts)

    def _add(self, layout: Layout, message: str, number: int, numbers: np.ndarray) -> None:
        """Append a field to those of the profile in each definition of `layout`, and in its messages."""
        known = MESSAGES[message].fields.get(number)
        count = self._edited[self._definitions[id(layout)][0] + FIELD_COUNT_AT]
        if known is None or number in layout.fields or count >= MAX_FIELDS:
            raise HrlabError(f"its {message} messages cannot take field {number}")
        base = known.base_type
        for at in self._definitions[id(layout)]:
            end = at + FIELD_COUNT_AT + 1 + 3 * self._data[at + FIELD_COUNT_AT]
            self._edited[at + FIELD_COUNT_AT] += 1
            self._insertions.append((end, end, bytes([number, base.size, base.identifier])))
        developers = [offset for key, (offset, _, _) in layout.fields.items() if isinstance(key, tuple)]
        for at, value in zip(layout.offsets, numbers.tolist(), strict=True):
            end = at + min(developers, default=layout.size)
            self._insertions.append((end, end, encoded(value, base.identifier, layout.order, base.size)))

    def _define(self, position: int) -> tuple[Layout, int]:
        layout, end = super()._define(position)
        self._definitions[id(layout)].append(position)
        return layout, end


def encoded(number: float, base_type: int, order: str, room: int) -> bytes:
    """A number as the file stores it. Some devices declare a wider type than the `room` that they give it."""
    base = BASE_TYPES.get(base_type & 0x1F)
    form = base.fmt.replace("s", "B") if base else "B"
    if form in "fd" and room >= struct.calcsize(form):
        return b"\xff" * struct.calcsize(form) if np.isnan(number) else struct.pack(order + form, number)
    size = min(struct.calcsize(order + form), room)
    signed = form.islower() and size == struct.calcsize(order + form)
    most = 2 ** (8 * size - signed) - 1
    invalid = 0 if base and base.name.endswith("z") else most
    whole = invalid if np.isnan(number) else min(max(round(number), -most if signed else 0), most - 1)
    return whole.to_bytes(size, "big" if order == ">" else "little", signed=signed)


def new_file(messages: bytes | bytearray) -> bytes:
    """A FIT file of `messages`, with its header and checksums."""
    header = struct.pack("<BBHI4s", HEADER_BYTES, PROTOCOL_VERSION, PROFILE_VERSION, len(messages), SIGNATURE)
    data = header + checksum(header) + messages
    return data + checksum(data)


def checksum(data: bytes | bytearray) -> bytes:
    """The two bytes that end a FIT file or its header."""
    return compute_crc(data).to_bytes(2, "little")
