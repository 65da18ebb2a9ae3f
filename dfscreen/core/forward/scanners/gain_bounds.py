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
NEARLY_LEADING = (
    1.25  # Genes within this factor of the lead are measured along with it, for they may be next.
)
EPSILON = float(np.finfo(np.float32).eps)
HIGHEST_COST = 1e35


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
    products: np.ndarray
    costs: np.ndarray  # The reciprocals of the upper bounds, so that a norm that may be zero comes first.
    is_measured: np.ndarray
    margins: Margins
    shortfalls: Callable[[np.ndarray], np.ndarray]  # By how much the bounds on some places' d were too low.

    def downdate(self, places: slice, overlaps: np.ndarray, amounts: np.ndarray) -> None:
        """By the overlaps g = X' M_V q, which are overwritten."""
        self.products[:, places] -= np.multiply(overlaps, amounts, out=self.costs[:, places])
        self.norms[:, places] -= np.square(overlaps, out=overlaps)
        self.update_costs(places, overlaps)

    def update_costs(self, places: slice | np.ndarray, scratch: np.ndarray | None = None) -> None:
        ceilings = np.abs(self.products[:, places], out=scratch)
        ceilings += np.float32(self.margins.product)
        np.square(ceilings, out=ceilings)
        if isinstance(places, slice):
            np.divide(self.norms[:, places], ceilings, out=self.costs[:, places])
        else:
            self.costs[:, places] = self.norms[:, places] / ceilings

    def best(self, growing: np.ndarray) -> np.ndarray:
        """The place of each path's least cost among norms that can be trusted, once that norm is measured."""
        paths, trusted, reach = np.arange(len(growing)), self.margins.trusted_norm, 1.0
        while True:
            best = self.costs.argmin(axis=1)
            for path in np.flatnonzero(self.norms[paths, best] < trusted):
                is_doubtful = (self.norms[path] < trusted) & self.is_measured
                best[path] = np.where(is_doubtful, np.inf, self.costs[path]).argmin()
            costs = self.costs[paths, best]
            if (self.is_measured[best] | ~growing | np.isinf(costs)).all():
                return best
            reach *= NEARLY_LEADING
            places = np.union1d(self.cheaper_than(reach * np.maximum(costs, 0), growing)[1], best)
            self._measure(places[~self.is_measured[places]])

    def cheaper_than(self, limits: np.ndarray, growing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Paths and places."""
        limits = np.where(growing, np.minimum(limits, HIGHEST_COST), -np.inf).astype(np.float32)
        # Row by row, since NumPy compares with one number several times faster than with a column.
        places = [(costs <= limit).nonzero()[0] for costs, limit in zip(self.costs, limits, strict=True)]
        return np.arange(len(places)).repeat([len(each) for each in places]), np.concatenate(places)

    def gain_range(
        self, paths: np.ndarray, places: np.ndarray, products: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that these gains can be. Exact `products` narrow that."""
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
        self.update_costs(places)
