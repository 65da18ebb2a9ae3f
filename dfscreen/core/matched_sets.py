"""Pairs and matched sets, whose samples are compared only with one another."""

from __future__ import annotations

import numpy as np

LEAST_SPREAD = 1e-7  # As a share of the spread over all samples. Less is rounding error.


class CentreWithin:
    """Takes its set's mean from each value, along the last axis. Sets are numbered from 0, with none empty."""

    def __init__(self, sets: np.ndarray) -> None:
        self._sets, self._order, self._sizes = sets, np.argsort(sets, kind="stable"), np.bincount(sets)
        self._starts = np.cumsum(self._sizes) - self._sizes

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return values - self.means(values)[..., self._sets]

    def means(self, values: np.ndarray) -> np.ndarray:
        """... x sets."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1) / self._sizes


class StandardiseWithin(CentreWithin):
    """Centres standardised genes (... x samples) within sets, and scales each to variance 1 again."""

    def __call__(self, values: np.ndarray) -> np.ndarray:
        centred = super().__call__(values)
        spreads = _spreads_of(centred)[..., None]
        return np.divide(centred, np.where(spreads > 0, spreads, np.inf), out=centred)

    def spreads(self, values: np.ndarray) -> np.ndarray:
        """Each gene's standard deviation within sets, with the divisor n. Zero if it differs only between them."""
        return _spreads_of(super().__call__(values))


def _spreads_of(centred: np.ndarray) -> np.ndarray:
    spreads = np.sqrt(np.vecdot(centred, centred) / centred.shape[-1])
    return spreads * (spreads > LEAST_SPREAD)
