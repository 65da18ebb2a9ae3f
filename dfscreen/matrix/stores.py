"""Where standardised genes are kept: an array, or a temporary file."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np

from dfscreen.scratch import ScratchFile

ALL = slice(None)


class Store(Protocol):
    """Rows of float64, one for each gene. Threads may use different rows at once."""

    def buffer(self, start: int, stop: int) -> np.ndarray:
        """An array in which to build these rows before `write`."""

    def write(self, start: int, values: np.ndarray) -> None: ...

    def read(self, start: int, stop: int) -> np.ndarray: ...

    def take(self, rows: np.ndarray, samples: slice = ALL) -> np.ndarray: ...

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

    def take(self, rows: np.ndarray, samples: slice = ALL) -> np.ndarray:
        return self._values[rows, samples]

    def close(self) -> None:
        self._values = np.empty((0, 0))


class DiskStore:
    """Rows are read into ordinary arrays, because mapped pages would count as resident memory."""

    def __init__(self, n_samples: int, folder: Path | None) -> None:
        self._n_samples = n_samples
        self._file = ScratchFile(folder)

    def buffer(self, start: int, stop: int) -> np.ndarray:
        return np.empty((stop - start, self._n_samples))

    def write(self, start: int, values: np.ndarray) -> None:
        self._file.write_at(_bytes_of(values), 8 * start * self._n_samples)

    def read(self, start: int, stop: int) -> np.ndarray:
        values = self.buffer(start, stop)
        self._file.read_into(_bytes_of(values), 8 * start * self._n_samples)
        return values

    def take(self, rows: np.ndarray, samples: slice = ALL) -> np.ndarray:
        start, stop, _ = samples.indices(self._n_samples)
        values = np.empty((len(rows), stop - start))
        for gene, row in zip(values, rows.tolist(), strict=True):
            self._file.read_into(_bytes_of(gene), 8 * (row * self._n_samples + start))
        return values

    def close(self) -> None:
        self._file.close()


def _bytes_of(values: np.ndarray) -> memoryview:
    return values.reshape(-1).view(np.uint8).data
