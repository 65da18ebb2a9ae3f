"""A few hundred genes from all over the matrix. They show what is wrong with a sample, at a bounded cost."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dfscreen.matrix.prepare import Prepared
from dfscreen.matrix.transform import Transform

MOST_GENES, FEWEST_GENES = 400, 24
MOST_CELLS = 200_000  # Unless FEWEST_GENES need more.
RUNS = 8  # A file on disk is read much faster in runs of genes than gene by gene.
NORMAL_QUARTILE = 0.6745
LARGEST = 1e15  # Squares of larger values would overflow single precision.


@dataclass(frozen=True)
class Excerpt:
    raw: np.ndarray  # Genes x samples as in the file, in single precision, with NaN for gaps.
    transform: Transform
    ids: Sequence[str]

    @classmethod
    def of_prepared(cls, prepared: Prepared, transform: Transform, ids: Sequence[str]) -> Excerpt:
        genes = prepared.blocks.genes
        return cls(raw_rows(prepared, transform, genes[evenly(len(genes), _size(len(ids)))]), transform, ids)

    @classmethod
    def of_dataset(cls, transform: Transform) -> Excerpt:
        """Of all the samples of a dataset that has not been prepared."""
        dataset = transform.dataset
        length = _size(len(dataset.samples)) // RUNS
        starts = np.arange(0, len(dataset.genes), length)
        runs = [
            _single(dataset.values.read(start, min(start + length, len(dataset.genes))))
            for start in starts[evenly(len(starts), RUNS)].tolist()
        ]
        raw = np.vstack(runs)
        return cls(raw[np.fmax.reduce(raw, axis=1) > np.fmin.reduce(raw, axis=1)], transform, dataset.samples)

    @cached_property
    def values(self) -> np.ndarray:
        """As the model sees them: transformed, and with each gene's median in its gaps."""
        if not self.transform.kind.takes_log and not np.isnan(self.raw).any():
            return self.raw
        values = self.raw.copy()
        if self.transform.kind.takes_log:
            self.transform.apply(np.maximum(values, 0, out=values), np.arange(len(values)))
        for row in np.flatnonzero(np.isnan(values.sum(axis=1))).tolist():
            gaps = np.isnan(values[row])
            values[row, gaps] = 0 if gaps.all() else quantiles(values[row, ~gaps], 0.5)[0]
        return values

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """Of some samples' values from each gene's median, in standard deviations that odd samples do not inflate."""
        median, spread = self._typical
        deviations = values - median[:, None]
        deviations /= spread[:, None]
        return deviations

    @cached_property
    def _typical(self) -> tuple[np.ndarray, np.ndarray]:
        some = self.values[:, :: 1 + len(self.ids) // 1000]
        low, lower, median, upper, high = quantiles(some, 0.05, 0.25, 0.5, 0.75, 0.95)
        # The tails count too, or a gene that is off in most samples would have no spread.
        spread = np.maximum((upper - lower) / (2 * NORMAL_QUARTILE), (high - low) / 10)
        return median, np.where(spread > 0, spread, np.inf)

    def by_sample(self, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A measure of each sample's values, taken in slabs so that its work stays small."""
        step = MOST_CELLS // len(self.raw)
        slabs = (self.values[:, start : start + step] for start in range(0, len(self.ids), step))
        return np.concatenate([measure(slab) for slab in slabs], axis=-1)


def raw_rows(prepared: Prepared, transform: Transform, genes: np.ndarray) -> np.ndarray:
    """Some genes as they stood in the file. The prepared matrix is the copy that is quick to read by gene."""
    raw = np.empty((len(genes), prepared.blocks.n_samples), dtype=np.float32)
    step = max(1, MOST_CELLS // raw.shape[1])
    for start in range(0, len(genes), step):
        some = genes[start : start + step]
        values, scales = prepared.blocks.rows(some), prepared.scales[some, None]
        if prepared.tally.missing_by_sample.any():  # A gap was filled with the mean, which is now 0.
            values[(np.abs(values) < 1e-12) & (prepared.tally.missing_by_sample > 0)] = np.nan
        values *= scales
        values += prepared.means[some, None]
        values[np.abs(values) < 1e-12 * scales] = 0  # Single precision undoes all other rounding.
        transform.undo(values)
        raw[start : start + step] = _single(values)
    return raw


def _single(values: np.ndarray) -> np.ndarray:
    return np.clip(values, -LARGEST, LARGEST).astype(np.float32)


def _size(n_samples: int) -> int:
    return int(np.clip(MOST_CELLS // n_samples, FEWEST_GENES, MOST_GENES))


def evenly(total: int, most: int) -> np.ndarray:
    """Up to `most` places, spread over all."""
    count = min(total, most)
    return (2 * np.arange(count) + 1) * total // max(2 * count, 1)


def quantiles(values: np.ndarray, *shares: float) -> list[np.ndarray]:
    """Along the last axis, to the nearest value. Sorting is several times faster than np.quantile."""
    ordered = np.array(values, order="C")
    ordered.sort(axis=-1)
    return [ordered[..., round(share * (values.shape[-1] - 1))].copy() for share in shares]


def robust_spread(values: np.ndarray) -> float:
    return float(np.median(np.abs(values - np.median(values)))) / NORMAL_QUARTILE
