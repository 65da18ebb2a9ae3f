"""Pairs and matched sets, whose samples are compared only with one another."""

from __future__ import annotations

import numpy as np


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
