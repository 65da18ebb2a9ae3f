"""Where standardised genes are kept: an array, or a temporary file."""

from __future__ import annotations

import tempfile
import threading
from pathlib import Path
from typing import Protocol

import numpy as np

from dfscreen.errors import DataError
from dfscreen.matrix.resources import readable_size


class Store(Protocol):
    """Rows of float64, one for each gene. Threads may use different rows at once."""

    def buffer(self, start: int, stop: int) -> np.ndarray:
        """An array in which to build these rows before `write`."""

    def write(self, start: int, values: np.ndarray) -> None: ...

    def read(self, start: int, stop: int) -> np.ndarray: ...

    def take(self, rows: np.ndarray) -> np.ndarray: ...

    def close(self) -> None: ...


class MemoryStore:
    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def buffer(self, start: int, stop: int) -> np.ndarray:
        return self._values[start:stop]

    def write(self, start: int, values: np.ndarray) -> None:
        if not np.may_share_memory(values, self._values):
            self._values[start : start + len(values)] = values

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._values[start:stop]

    def take(self, rows: np.ndarray) -> np.ndarray:
        return self._values[rows]

    def close(self) -> None:
        self._values = np.empty((0, 0))


class DiskStore:
    """The file has no name, so not even SIGKILL leaves it behind.

    It is read into ordinary arrays, because mapped pages would count as resident memory.
    """

    def __init__(self, n_genes: int, n_samples: int, folder: Path | None) -> None:
        self._n_samples = n_samples
        self._size = 8 * n_genes * n_samples
        self._folder = folder or Path(tempfile.gettempdir())
        self._lock = threading.Lock()
        try:
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from error

    def buffer(self, start: int, stop: int) -> np.ndarray:
        return np.empty((stop - start, self._n_samples))

    def write(self, start: int, values: np.ndarray) -> None:
        try:
            with self._lock:
                self._file.seek(8 * start * self._n_samples)
                self._file.write(values.reshape(-1).data)
                self._file.flush()
        except OSError as error:
            raise self._failure(error) from error

    def read(self, start: int, stop: int) -> np.ndarray:
        values = self.buffer(start, stop)
        self._fill(values, start)
        return values

    def take(self, rows: np.ndarray) -> np.ndarray:
        values = self.buffer(0, len(rows))
        for place, row in enumerate(rows):
            self._fill(values[place], row)
        return values

    def close(self) -> None:
        # Closing the raw file drops what a full disk left unwritten, which would fail again.
        self._file.raw.close()

    def _fill(self, values: np.ndarray, row: int) -> None:
        with self._lock:
            self._file.seek(8 * int(row) * self._n_samples)
            if self._file.readinto(values.reshape(-1).data) != values.nbytes:
                raise self._failure(OSError(0, "the file came back short"))

    def _failure(self, error: OSError) -> DataError:
        return DataError(
            f"{self._folder}: cannot keep the matrix in a temporary file here ({error.strerror}).\n"
            f"Point --tmp-dir to a folder with {readable_size(2 * self._size)} free, or raise --memory."
        )
