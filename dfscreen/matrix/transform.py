"""The transforms of --transform, shared by training and prediction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.dataset import Dataset
from dfscreen.errors import DataError

CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Transform:
    """A transform for some samples of a dataset."""

    name: str
    dataset: Dataset
    samples: np.ndarray
    totals: np.ndarray | None = None

    @classmethod
    def fit(cls, name: str, dataset: Dataset, samples: np.ndarray, not_genes: np.ndarray) -> Transform:
        """Find each sample's total where the transform needs it. `not_genes` do not count towards it."""
        if name != "log-cpm":
            return cls(name, dataset, samples)
        totals = np.zeros(len(samples))
        stride = max(1, CELLS_AT_ONCE // len(dataset.samples))
        for start in range(0, len(dataset.genes), stride):
            genes = np.arange(start, min(start + stride, len(dataset.genes)))
            counted = ~np.isin(genes, not_genes)
            values = dataset.values.read(start, start + len(genes))[np.ix_(counted, samples)]
            cls(name, dataset, samples).refuse_negatives(values, genes[counted])
            totals += np.nansum(values, axis=0, dtype=float)
        if not totals.all():
            raise DataError(
                f"{dataset.source}: sample {dataset.samples[samples[totals.argmin()]]} has no counts at all, "
                "so log-cpm is undefined.\nRemove the sample, or use --transform log2."
            )
        return cls(name, dataset, samples, totals)

    def apply(self, values: np.ndarray, genes: np.ndarray) -> None:
        """Transform genes x samples in place."""
        if self.name == "none":
            return
        self.refuse_negatives(values, genes)
        if self.totals is not None:
            values *= 1e6 / self.totals
        values += 1
        np.log2(values, out=values)

    def undo(self, values: np.ndarray) -> None:
        """Take transformed genes x samples back, in place."""
        if self.name != "none":
            np.expm1(values * np.log(2), out=values)
        if self.totals is not None:
            values *= self.totals / 1e6

    def refuse_negatives(self, values: np.ndarray, genes: np.ndarray) -> None:
        if (negative := values < 0).any():
            row, column = np.argwhere(negative)[0]
            raise DataError(
                f"{self.dataset.source}: {values[row, column]:g} is negative ({self.dataset.genes[genes[row]]}, "
                f"sample {self.dataset.samples[self.samples[column]]}), but the {self.name} transform is for "
                "counts or intensities.\nGive values that are not yet on a log scale, or select with --transform "
                "none. Move anything that is not a gene to a --phenotypes sheet."
            )
