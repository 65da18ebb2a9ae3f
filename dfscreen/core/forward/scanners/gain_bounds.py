"""Upper bounds on the genes' gains s^2 / d on greedy paths, in single precision.

Arrays run over paths x places, where M is scaled to norm 1 and each response to DRSS 1. A gene's d may start
as a lower bound, and is then measured only when the gene seems to lead.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

TRUSTED_NORM = 100  # A norm under this many times its error says little, and the gene always contends.
# Genes within this factor of the lead are measured along with it, for they may be next.
NEARLY_LEADING = 1.25
EPSILON = float(np.finfo(np.float32).eps)
HIGHEST_RECIPROCAL = 1e35


@dataclass(frozen=True)
class Margins:
    """Bounds on the rounding error of d and s."""

    norm: float
    product: float

    @classmethod
    def of(cls, n_samples: int, steps: int, amplification: float) -> Margins:
        # An inner product errs by about sqrt(n) roundings of |x| |v|, and a path adds `steps` of them.
        dot = (2 * math.sqrt(n_samples) + 8) * EPSILON
        norm = dot * (1 + 2 * amplification + 2 * math.sqrt(steps)) + steps * EPSILON
        product = dot * (1 + math.sqrt(steps)) + steps * EPSILON
        return cls(n_samples * norm, math.sqrt(n_samples) * product)

    @property
    def trusted_norm(self) -> float:
        return TRUSTED_NORM * self.norm


@dataclass
class GainBounds:
    norms: np.ndarray  # d, less its margin. Infinity retires a gene.
    products: np.ndarray  # s.
    reciprocals: np.ndarray  # Of the upper bounds, so that a norm that may be zero comes first.
    is_measured: np.ndarray  # For each place: whether its d is more than a lower bound.
    margins: Margins
    shortfalls: Callable[[np.ndarray], np.ndarray]  # By how much the bounds on some places' d were too low.

    def downdate(self, places: slice, overlaps: np.ndarray, amounts: np.ndarray) -> None:
        """d <- d - g^2 and s <- s - amount g, for the overlaps g = X' M_V q, which are overwritten."""
        self.products[:, places] -= np.multiply(overlaps, amounts, out=self.reciprocals[:, places])
        self.norms[:, places] -= np.square(overlaps, out=overlaps)
        self.update_reciprocals(places, overlaps)

    def update_reciprocals(self, places: slice | np.ndarray, scratch: np.ndarray | None = None) -> None:
        """(d - its margin) / (|s| + its margin)^2."""
        ceilings = np.abs(self.products[:, places], out=scratch)
        ceilings += np.float32(self.margins.product)
        np.square(ceilings, out=ceilings)
        if isinstance(places, slice):
            np.divide(self.norms[:, places], ceilings, out=self.reciprocals[:, places])
        else:
            self.reciprocals[:, places] = self.norms[:, places] / ceilings

    def best(self, growing: np.ndarray) -> np.ndarray:
        """The place of each path's highest upper bound among norms that can be trusted, once that norm is measured."""
        paths, trusted, reach = np.arange(len(growing)), self.margins.trusted_norm, 1.0
        while True:
            best = self.reciprocals.argmin(axis=1)
            for path in np.flatnonzero(self.norms[paths, best] < trusted):
                is_doubtful = (self.norms[path] < trusted) & self.is_measured
                best[path] = np.where(is_doubtful, np.inf, self.reciprocals[path]).argmin()
            reciprocals = self.reciprocals[paths, best]
            if (self.is_measured[best] | ~growing | np.isinf(reciprocals)).all():
                return best
            reach *= NEARLY_LEADING
            places = np.union1d(self.at_most(reach * np.maximum(reciprocals, 0), growing)[1], best)
            self._measure(places[~self.is_measured[places]])

    def at_most(self, limits: np.ndarray, growing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The paths and places whose reciprocals are within each path's limit: those that may gain 1 / limit."""
        limits = np.where(growing, np.minimum(limits, HIGHEST_RECIPROCAL), -np.inf).astype(np.float32)
        # Row by row, since NumPy compares with one number several times faster than with a column.
        places = [
            (reciprocals <= limit).nonzero()[0]
            for reciprocals, limit in zip(self.reciprocals, limits, strict=True)
        ]
        return np.arange(len(places)).repeat([len(each) for each in places]), np.concatenate(places)

    def gain_range(
        self, paths: np.ndarray, places: np.ndarray, products: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that these gains can be: (|s| -+ its margin)^2 / (d +- its margin).

        Exact `products` narrow that.
        """
        norms, error = self.norms[paths, places].astype(float), self.margins.product * (products is None)
        sizes = np.abs(self.products[paths, places].astype(float) if products is None else products)
        is_trusted = norms >= self.margins.trusted_norm
        norms[~is_trusted] = np.inf
        least = np.square(np.maximum(sizes - error, 0)) / (norms + 2 * self.margins.norm)
        most = np.where(is_trusted, np.square(sizes + error) / norms, np.inf)
        return least * self.is_measured[places] * (1 - 16 * EPSILON), most

    def _measure(self, places: np.ndarray) -> None:
        self.norms[:, places] += self.shortfalls(places)
        self.is_measured[places] = True
        self.update_reciprocals(places)
