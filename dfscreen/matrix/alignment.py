"""Align cohorts: standardise each gene within each one, which takes away a platform's level and scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.matrix.standardise import fill_gaps, standardise
from dfscreen.matrix.transform import Transform

FEWEST_TO_ALIGN, ENOUGH_TO_ALIGN = 10, 20  # Samples.


def align(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Standardise genes x samples in place, and return the means and scales. Gaps count as the mean, and stay gaps."""
    gaps = np.isnan(values)
    if gaps.any():
        values[gaps.all(axis=1)] = 0
        fill_gaps(values)
    means, scales = standardise(values)
    values[gaps] = np.nan
    return means, scales


@dataclass(frozen=True)
class AlignedValues:
    """Cohorts that have the same genes, side by side, each transformed and aligned as it is read."""

    transforms: Sequence[Transform]
    in_use: Sequence[np.ndarray]  # Marks each cohort's samples that take part. The others are gaps.
    is_wanted: np.ndarray  # The other genes are gaps too.

    @property
    def in_memory(self) -> bool:
        return all(each.dataset.values.in_memory for each in self.transforms)

    def read(self, start: int, stop: int) -> np.ndarray:
        rows, in_use = np.flatnonzero(self.is_wanted[start:stop]), np.concatenate(self.in_use)
        aligned = np.full((len(self.is_wanted[start:stop]), len(in_use)), np.nan)
        places = np.split(np.flatnonzero(in_use), np.cumsum([each.sum() for each in self.in_use]))
        for transform, own, columns in zip(self.transforms, self.in_use, places, strict=False):
            values = transform.dataset.values.read(start, stop)[rows]
            transform.apply(values, start + rows)
            align(values := np.ascontiguousarray(values[:, own]))
            aligned[np.ix_(rows, columns)] = values
        return aligned

    def close(self) -> None:
        """The cohorts keep their values, since each is left out in turn later."""
