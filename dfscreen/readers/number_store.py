"""Hold a table's numbers, in memory while they fit and then on disk, before its orientation is known."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dfscreen.data.dataset import ArrayValues, GeneValues
from dfscreen.readers.parallel import in_order
from dfscreen.system.scratch import ScratchFile

# The slabs are copied once into the final array, so the peak is twice this share.
_SHARE_IN_MEMORY = 0.38
_BYTES_PER_NAME = 200  # An id and a symbol, as Python strings.
_SLAB_ROWS = 256
_SMALLEST_SLAB = 2**15


class NumberStore:
    """Slabs of a few hundred rows, each laid out column by column.

    A run of columns is one contiguous read from each slab, and a run of rows is a few whole slabs, so
    either can be the genes. A later slab covers an earlier one, and a cell never written is NaN.
    """

    def __init__(self, memory: int, tmp_dir: Path | None) -> None:
        self._memory = memory
        self._tmp_dir = tmp_dir
        self._bounds = array("q")  # For each slab: first row, end row, first column, end column.
        self._slabs: list[np.ndarray] = []
        self._offsets = array("q")
        self._scratch: ScratchFile | None = None

    @property
    def in_memory(self) -> bool:
        return self._scratch is None

    def expect(self, rows: int, columns: int) -> None:
        """Move to disk now if a table of this size will not fit beside its names."""
        if self._scratch is None and not fits_in_memory(rows, columns, self._memory):
            self._scratch = ScratchFile(self._tmp_dir)
            self._offsets.extend(self._scratch.append(slab.data.cast("B")) for slab in self._slabs)
            self._slabs = []

    def write(self, row: int, column: int, block: np.ndarray) -> None:
        """Store a copy of a rows x columns block whose first cell is at (row, column)."""
        if not block.size:
            return
        self.expect(row + block.shape[0], column + block.shape[1])
        step = slab_rows(block.shape[1])
        for start in range(0, len(block), step):
            slab = np.array(block[start : start + step].T, dtype=np.float64, order="C")
            self._bounds.extend((row + start, row + start + slab.shape[1], column, column + len(slab)))
            if self._scratch is None:
                self._slabs.append(slab)
            else:
                self._offsets.append(self._scratch.append(slab.data.cast("B")))

    def read(self, rows: range, columns: range, order: str = "C") -> np.ndarray:
        """A rows x columns block."""
        shape = (len(rows), len(columns))
        block = np.full(shape, np.nan) if order == "C" else np.full(shape[::-1], np.nan).T
        bounds = np.frombuffer(self._bounds, dtype=np.int64).reshape(-1, 4)
        overlapping = (bounds[:, 0] < rows.stop) & (bounds[:, 1] > rows.start)
        overlapping &= (bounds[:, 2] < columns.stop) & (bounds[:, 3] > columns.start)
        for index in np.flatnonzero(overlapping).tolist():
            top, bottom, left, right = bounds[index].tolist()
            first, end = max(left, columns.start), min(right, columns.stop)
            if self._scratch is None:
                part = self._slabs[index][first - left : end - left]
            else:
                part = np.empty((end - first, bottom - top))
                offset = self._offsets[index] + 8 * (first - left) * (bottom - top)
                self._scratch.read_into(part.data.cast("B"), offset)
            upper, lower = max(top, rows.start), min(bottom, rows.stop)
            target = block[upper - rows.start : lower - rows.start]
            target[:, first - columns.start : end - columns.start] = part[:, upper - top : lower - top].T
        return block

    def close(self) -> None:
        self._slabs = []
        if self._scratch is not None:
            self._scratch.close()


def fits_in_memory(rows: int, columns: int, memory: int) -> bool:
    return 8 * rows * columns <= _SHARE_IN_MEMORY * (memory - _BYTES_PER_NAME * (rows + columns))


def slab_rows(width: int) -> int:
    return max(_SLAB_ROWS, _SMALLEST_SLAB // width)


@dataclass
class StoredValues:
    """The genes and samples of a store, given by their rising places in the table."""

    store: NumberStore
    genes: np.ndarray
    samples: np.ndarray
    genes_in_rows: bool
    in_memory: bool = False

    def read(self, start: int, stop: int) -> np.ndarray:
        genes = self.genes[start:stop]
        if not len(genes):
            return np.empty((0, len(self.samples)))
        gene_span = range(genes[0], genes[-1] + 1)
        sample_span = range(self.samples[0], self.samples[-1] + 1)
        if self.genes_in_rows:
            block = self.store.read(gene_span, sample_span)
        else:
            block = self.store.read(sample_span, gene_span, order="F").T
        if len(genes) < len(gene_span):
            block = block.take(genes - gene_span.start, axis=0)
        if len(self.samples) < len(sample_span):
            block = block.take(self.samples - sample_span.start, axis=1)
        return block

    def close(self) -> None:
        self.store.close()


def gene_values(
    store: NumberStore, genes: np.ndarray, samples: np.ndarray, genes_in_rows: bool, threads: int
) -> GeneValues:
    """Values with one layout whatever the file's, so that sums round alike for every form of a matrix."""
    stored = StoredValues(store, genes, samples, genes_in_rows)
    if not store.in_memory:
        return stored
    values = np.empty((len(genes), len(samples)))
    # A step fits the cache, unless samples are so many that it would take one gene from each slab.
    step = max(1, 2**17 // int(samples[-1] - samples[0] + 1), min(32, len(genes) // (32 * threads)))

    def copy(start: int) -> None:
        values[start : start + step] = stored.read(start, start + step)

    list(in_order(copy, range(0, len(genes), step), threads))
    store.close()
    return ArrayValues(values)
