"""Where standardised genes are kept: an array, or a temporary file."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np

from dfscreen.system.scratch import ScratchFile


class Store(Protocol):
    """Rows of float64, one for each gene. Threads may use different rows at once."""

    def buffer(self, start: int, stop: int) -> np.ndarray:
        """An array in which to build these rows before `write`."""

    def write(self, start: int, values: np.ndarray) -> None: ...

    def read(self, start: int, stop: int) -> np.ndarray: ...

    def take(self, rows: np.ndarray) -> np.ndarray: ...

    def gather(self, start: int, samples: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with some samples of the rows from `start` on."""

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

    def gather(self, start: int, samples: np.ndarray, out: np.ndarray) -> None:
        self.read(start, start + len(out)).take(samples, axis=1, out=out, mode="clip")  # Other modes copy.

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

    def take(self, rows: np.ndarray) -> np.ndarray:
        values = np.empty((len(rows), self._n_samples))
        for gene, row in zip(values, rows.tolist(), strict=True):
            self._file.read_into(_bytes_of(gene), 8 * row * self._n_samples)
        return values

    def gather(self, start: int, samples: np.ndarray, out: np.ndarray) -> None:
        first = int(samples.min())
        span, places = np.empty(samples.max() + 1 - first), samples - first
        for row, gene in enumerate(out, start):
            self._file.read_into(_bytes_of(span), 8 * (row * self._n_samples + first))
            span.take(places, out=gene, mode="clip")

    def close(self) -> None:
        self._file.close()


def _bytes_of(values: np.ndarray) -> memoryview:
    return values.reshape(-1).view(np.uint8).data
