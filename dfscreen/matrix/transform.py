"""Apply a transform to a dataset's values, in training and in prediction alike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.data.transforms import LOG, TRANSFORMS, TransformKind
from dfscreen.messages.errors import DataError

CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Transform:
    """A transform for some samples of a dataset."""

    name: str
    dataset: Dataset
    samples: np.ndarray
    totals: np.ndarray | None = None

    @property
    def kind(self) -> TransformKind:
        return TRANSFORMS[self.name]

    @classmethod
    def fit(cls, name: str, dataset: Dataset, samples: np.ndarray, not_genes: np.ndarray) -> Transform:
        """Find each sample's total where the transform needs it. `not_genes` do not count towards it."""
        if TRANSFORMS[name].scaled_total is None:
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
                f"so {name} is undefined.\nRemove the sample, or use --transform {LOG.name}."
            )
        return cls(name, dataset, samples, totals)

    def apply(self, values: np.ndarray, genes: np.ndarray) -> None:
        """Transform genes x samples in place."""
        if not self.kind.takes_log:
            return
        self.refuse_negatives(values, genes)
        if self.totals is not None:
            values *= self.kind.scaled_total / self.totals
        values += 1
        np.log2(values, out=values)

    def undo(self, values: np.ndarray) -> None:
        """Take transformed genes x samples back, in place."""
        if self.kind.takes_log:
            np.expm1(values * np.log(2), out=values)
        if self.totals is not None:
            values *= self.totals / self.kind.scaled_total

    def refuse_negatives(self, values: np.ndarray, genes: np.ndarray) -> None:
        if (negative := values < 0).any():
            row, column = np.argwhere(negative)[0]
            raise DataError(
                f"{self.dataset.source}: {values[row, column]:g} is negative ({self.dataset.genes[genes[row]]}, "
                f"sample {self.dataset.samples[self.samples[column]]}), but the {self.name} transform is for "
                "counts or intensities.\nGive values that are not yet on a log scale, or select with --transform "
                "none. Move anything that is not a gene to a --phenotypes sheet."
            )
