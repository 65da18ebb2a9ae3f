"""P-values that hold for a skewed response, such as a rare class or event.

A t-test takes S = x'y to be normal. Where a few samples carry both the gene and the response, it is far from that:
a gene seen in two samples of 100, which both happen to be among 8 cases, gets p = 3e-7 for a chance of 1 in 180.
So each y_i is taken as a draw from the response's own values, whose cumulant generating function is k. Then S has

    K(t) = sum of k(t x_i),

and its tail follows from the saddlepoint, where K'(t) = S (Daniels 1954; for genetics, Dey and others 2017).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

GRID_STEP, GRID_END = (
    0.05,
    30.0,
)  # Of t x, for a response of variance 1. Beyond the end, k is a straight line.
MOST_VALUES = 2000  # Of a longer response, so many evenly spaced quantiles stand for it.
NEWTON_STEPS = 8
LONGEST_STEP = 0.7  # In log t.


@dataclass(frozen=True)
class Cumulants:
    """k, k' and k'' of a response of mean 0 and variance 1, as 3 x points of the grid."""

    table: np.ndarray

    @classmethod
    def of(cls, response: np.ndarray) -> Cumulants:
        values = np.sort(response)[
            np.linspace(0, len(response) - 1, min(len(response), MOST_VALUES)).astype(int)
        ]
        values = (values - values.mean()) / values.std()
        exponents = np.outer(np.linspace(-GRID_END, GRID_END, round(2 * GRID_END / GRID_STEP) + 1), values)
        largest = exponents.max(axis=1)
        weights = np.exp(np.maximum(exponents - largest[:, None], -100))
        totals = weights.sum(axis=1)
        means = weights @ values / totals
        variances = np.maximum(weights @ values**2 / totals - means**2, 0)
        variances[[0, -1]] = 0
        return cls(np.stack([largest + np.log(totals / len(values)), means, variances]))

    def at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """k, k' and k'', by Taylor's series from the nearest point of the grid."""
        nearest = np.rint((np.clip(points, -GRID_END, GRID_END) + GRID_END) / GRID_STEP).astype(np.intp)
        distance = points - (nearest * GRID_STEP - GRID_END)
        value, slope, curvature = self.table.take(nearest, axis=1)
        rise = curvature * distance
        return value + (slope + rise / 2) * distance, slope + rise, curvature


def tail_chances(genes: np.ndarray, scores: np.ndarray, cumulants: Cumulants) -> np.ndarray:
    """Twice the chance that x'y lies beyond each gene's score S, on that score's side.

        P = exp(K(t) - t S) exp(v^2 / 2) Phi(-v),      v = t sqrt(K''(t))

    genes: genes x samples, each of length 1 and orthogonal to the forced terms. scores: S, none of them zero.
    """
    from scipy.special import erfcx

    genes, scores = genes * np.sign(scores)[:, None], np.abs(scores)
    squares, t = np.square(genes), scores.copy()
    for _ in range(NEWTON_STEPS):
        _, slopes, curvatures = cumulants.at(t[:, None] * genes)
        steps = (scores - np.vecdot(slopes, genes)) / (t * np.vecdot(curvatures, squares) + 1e-12)
        t *= np.exp(np.clip(steps, -LONGEST_STEP, LONGEST_STEP))
    values, _, curvatures = cumulants.at(t[:, None] * genes)
    v = t * np.sqrt(np.vecdot(curvatures, squares))
    return np.exp(np.minimum(values.sum(axis=1) - t * scores, 0)) * erfcx(v / np.sqrt(2))
