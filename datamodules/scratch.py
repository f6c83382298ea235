"""Arrays kept in a temporary file, so that a cohort of any size trains in little memory."""

import tempfile

import numpy as np


class Scratch:
    """An append-only list of float32 arrays. The file has no name, so not even a kill leaves it behind."""

    def __init__(self, folder: str | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._index: list[tuple[int, tuple[int, ...]]] = []

    def append(self, array: np.ndarray) -> None:
        """Store the array as float32, under the next number."""
        self._index.append((self._file.seek(0, 2), array.shape))
        self._file.write(np.ascontiguousarray(array, np.float32).data)

    def __getitem__(self, number: int) -> np.ndarray:
        offset, shape = self._index[number]
        array = np.empty(shape, np.float32)
        self._file.seek(offset)
        self._file.readinto(array.data)
        return array

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
