"""Short panels that imitate the all-genes predictor b, rather than refit the noisy response.

Genes are added one at a time to minimise (b - a)' Sigma (b - a) over the panel's coefficients a, summed over
the responses. This is the projection of Piironen, Paasiniemi and Vehtari (2020), with the genes' sample
covariance shrunk to give Sigma, as it is itself noisy.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

SHRINKAGE = 0.35  # Sigma = (1 - SHRINKAGE) X'X / n + SHRINKAGE I.
LEAST_GAIN = 0.001  # As a share of a response's variance.


@dataclass(frozen=True)
class Panels:
    """Nested: the panel of size k is the first k genes."""

    genes: np.ndarray
    _inverse_factor: np.ndarray  # Of the Cholesky factor of Sigma among the genes.
    _steps: np.ndarray  # Genes x responses: b along each gene's new direction.

    def coefficients(self, size: int) -> np.ndarray:
        """Responses x the first `size` genes, or as many as there are."""
        return self._steps[:size].T @ self._inverse_factor[:size, :size]


def nested_panels(
    genes: np.ndarray, values: np.ndarray, effects: np.ndarray, fitted: np.ndarray, most: int
) -> Panels:
    """Choose among `genes` by forward selection in Sigma, which builds its Cholesky factor a column at a time.

    Gene j lowers the distance by the sum over the responses of (Sigma (b - a))_j^2 / d_j, where d_j is what the
    panel leaves of Sigma_jj.

    values: genes x coordinates, their columns of X over the root of n.
    effects: responses x genes, their part of b.
    fitted: responses x coordinates, X b over the root of n.
    """
    firsts, effects = _on_first_copies(values, effects, fitted)
    genes, values = genes[firsts], values[firsts]
    remaining = (1 - SHRINKAGE) * fitted @ values.T + SHRINKAGE * effects  # Sigma (b - a).
    norms = (1 - SHRINKAGE) * np.vecdot(values, values) + SHRINKAGE
    most = min(most, len(genes))
    columns, steps = np.zeros((most, len(genes))), np.zeros((most, len(effects)))
    chosen: list[int] = []
    for size in range(most):
        gains = np.einsum("rg,rg->g", remaining, remaining) / norms
        best = int((gains >= gains.max() * (1 - 1e-9)).argmax())  # A tie goes to the first in the file.
        if gains[best] < LEAST_GAIN:
            break
        column, root = columns[size], math.sqrt(norms[best])
        np.subtract(
            values @ ((1 - SHRINKAGE) * values[best]), columns[:size, best] @ columns[:size], out=column
        )
        column[best] += SHRINKAGE
        column /= root
        steps[size] = remaining[:, best] / root
        remaining -= steps[size][:, None] * column
        norms -= np.square(column)
        norms[best] = np.inf
        chosen.append(best)
    size = len(chosen)
    return Panels(genes[chosen], np.linalg.inv(np.triu(columns[:size, chosen]).T), steps[:size])


def _on_first_copies(
    values: np.ndarray, effects: np.ndarray, fitted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of exact copies, and the effects of all. A copy would waste a place in a panel."""
    lengths = np.linalg.norm(values, axis=1)
    keys = np.abs(values @ fitted.T).sum(axis=1)  # Copies agree in it, and other genes all but never do.
    order, effects = np.argsort(keys), effects.copy()
    kept = np.ones(len(values), dtype=bool)
    runs = np.cumsum(np.diff(keys[order], prepend=-1) > 1e-9)
    for run in np.flatnonzero(np.bincount(runs) > 1):
        first, *others = np.sort(order[runs == run])
        for other in others:
            if abs(product := values[first] @ values[other]) > (1 - 1e-9) * lengths[first] * lengths[other]:
                effects[:, first] += np.sign(product) * effects[:, other]
                kept[other] = False
    return np.flatnonzero(kept), effects[:, kept]
