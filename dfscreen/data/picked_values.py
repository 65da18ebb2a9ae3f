"""Some genes and samples of a matrix, in any order, read when they are needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from dfscreen.data.dataset import Dataset

ABSENT = -1  # The place of a gene that the matrix lacks.
CELLS_AT_ONCE = 500_000
CELLS_SKIPPED = 20_000  # Reading past so many costs about as much as starting another read.


@dataclass(frozen=True)
class PickedValues:
    dataset: Dataset
    places: np.ndarray  # Of each gene in the dataset. An absent gene is a gap in every sample.
    swapped: np.ndarray | None = None  # Marks the variants whose other allele is wanted.
    replicates: Mapping[int, Sequence[int]] = field(default_factory=dict)  # The places that a place averages.
    samples: np.ndarray | None = None

    @property
    def in_memory(self) -> bool:
        return self.dataset.values.in_memory

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.rows(np.arange(start, min(stop, len(self.places))))

    def rows(self, genes: np.ndarray) -> np.ndarray:
        """Genes x samples, as a new array."""
        source, places, width = self.dataset.values, self.places[genes], len(self.dataset.samples)
        values = np.full((len(genes), width), np.nan)
        order = np.argsort(places, kind="stable")[np.count_nonzero(places == ABSENT) :]
        is_far = np.diff(places[order]) > 1 + CELLS_SKIPPED // width
        is_far |= np.diff(places[order] // max(1, CELLS_AT_ONCE // width)) > 0
        for run in np.split(order, np.flatnonzero(is_far) + 1) if len(order) else ():
            first, last = places[run[[0, -1]]].tolist()
            values[run] = source.read(first, last + 1)[places[run] - first]
        for row in np.flatnonzero(np.isin(places, list(self.replicates))).tolist():
            copies = np.vstack([source.read(place, place + 1) for place in self.replicates[places[row]]])
            counts = np.isfinite(copies).sum(axis=0)
            values[row] = np.nansum(copies, axis=0) / np.where(counts, counts, np.nan)
        if self.swapped is not None:
            values[self.swapped[genes]] = 2 - values[self.swapped[genes]]
        return values if self.samples is None else values[:, self.samples]

    def in_runs(self, genes: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some genes at a time with their values, in the order of the file. Absent genes are passed over."""
        genes = np.arange(len(self.places)) if genes is None else genes
        genes = genes[self.places[genes] != ABSENT]
        genes = genes[np.argsort(self.places[genes], kind="stable")]
        step = max(1, CELLS_AT_ONCE // len(self.dataset.samples))
        for start in range(0, len(genes), step):
            yield genes[start : start + step], self.rows(genes[start : start + step])

    def means(self) -> np.ndarray:
        """Each gene's, over the samples that have a value. NaN where none has."""
        means = np.full(len(self.places), np.nan)
        for genes, values in self.in_runs():
            counts = np.isfinite(values).sum(axis=1)
            means[genes] = np.nansum(values, axis=1) / np.where(counts, counts, np.nan)
        return means

    def close(self) -> None:
        """The values belong to the dataset, which others may still read."""
