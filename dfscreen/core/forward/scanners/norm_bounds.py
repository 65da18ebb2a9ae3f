"""Lower bounds on every gene's x' M_V x, at a small part of the cost of M X.

Where X X'/p + lambda I is at most mu I + L'L for a few rows L, M is at least N / mu, with N = I - Z'Z and as
few rows in Z. That stays true in every fold. With r = N x, and D a diagonal matrix that is at most N[V,V],

    mu x' M_V x  >=  x'r - r[V]' N[V,V]^+ r[V]  >=  x'r - r[V]' D^(-1) r[V],

where x'r = r'r + z'(I - Z Z')z for the loadings z = Z x.

Without the bounds a selection at 1,000 x 50,000, whose genes share a few factors, takes 1.6 times as long.
"""

from __future__ import annotations

import math

import numpy as np

from dfscreen.core.forward.scanners.float32_copy import PANEL, overlaps_with
from dfscreen.core.forward.wide import WideFolds
from dfscreen.core.linalg.eigen import interruptible
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.linalg.symmetric import add_products, is_positive_definite, times
from dfscreen.core.validation.folds import HoldOuts

FEWEST_SAMPLES = 300  # With fewer, the norms themselves are as cheap.
SAMPLES_FOR_EACH_FACTOR = 16
MOST_FACTORS = 256
STANDS_OUT = 1.25  # A factor is kept if its eigenvalue is this many times the least one found.
LOOSENING = 1.1  # mu is raised by this much until the bound is proved.
SMALLEST_SHARE = 1e-3


class NormBounds:
    """In single precision, and in units of M's largest eigenvalue, 1 / lambda."""

    def __init__(self, products: np.ndarray, lambda_: float, forced: np.ndarray, hold_outs: HoldOuts) -> None:
        """`products`, which is X X'/p, is overwritten."""
        factors, ceiling = _cover(products, lambda_)
        factors -= (factors @ forced.T) @ forced
        root = np.linalg.cholesky(factors @ factors.T + ceiling * np.eye(len(factors)))
        terms = np.vstack([forced, np.linalg.solve(root, factors)])
        weights = np.zeros(hold_outs.training.shape)
        for path in np.flatnonzero(hold_outs.counts).tolist():
            held = hold_outs.of(path)
            redundant = len(forced) - len(row_space(forced[:, hold_outs.training[path]]))
            weights[path, held] = 1 / _diagonal_below(terms[:, held], redundant)
        self.amplification = math.sqrt(len(terms) * max(weights.max(), 1))  # Of rounding errors.
        share = lambda_ / ceiling
        self._terms = terms.astype(np.float32)
        self._of_left = (share * (1 - weights)).astype(np.float32)
        self._of_loadings = (share * (np.eye(len(terms)) - terms @ terms.T)).astype(np.float32)

    @classmethod
    def for_folds(cls, folds: WideFolds) -> NormBounds | None:
        metric = folds.metric
        if metric.products is None or len(metric.matrix) < FEWEST_SAMPLES:
            return None
        return cls(metric.products(), 1 / metric.norm, metric.forced, folds.hold_outs)

    def of(self, panels: np.ndarray) -> np.ndarray:
        """The bounds, as paths x genes, for panels x samples x genes."""
        loadings = overlaps_with(panels, self._terms)
        left = self._terms.T @ loadings.reshape(len(loadings), -1, PANEL).transpose(1, 0, 2)
        np.subtract(panels, left, out=left)
        bounds = overlaps_with(np.square(left, out=left), self._of_left)
        return bounds + (self._of_loadings @ loadings * loadings).sum(axis=0)


def _diagonal_below(terms: np.ndarray, redundant: int) -> np.ndarray:
    """D for N[V,V] = I - terms' terms. It is singular once for each covariate level that lies wholly in V."""
    scales = np.maximum(1 - np.square(terms).sum(axis=0), SMALLEST_SHARE)
    block = (np.eye(len(scales)) - terms.T @ terms) / np.sqrt(np.outer(scales, scales))
    eigenvalues = interruptible(np.linalg.eigvalsh, block)
    return scales * max(eigenvalues[redundant:].min(initial=1), np.finfo(float).eps)


def _cover(products: np.ndarray, lambda_: float) -> tuple[np.ndarray, float]:
    """L and mu. The leading eigenvectors are only estimated, but a Cholesky factor proves the bound."""
    size = len(products)
    images = np.random.default_rng(0).standard_normal(
        (min(size // SAMPLES_FOR_EACH_FACTOR + 1, MOST_FACTORS), size)
    )
    for _ in range(3):
        basis = np.linalg.qr(images.T)[0].T
        images = times(basis, products)
    values, vectors = np.linalg.eigh(images @ basis.T)
    kept = values + lambda_ > STANDS_OUT * (max(values[0], 0) + lambda_)
    factors = (vectors[:, kept] / np.sqrt(values[kept])).T @ images

    products *= -1
    add_products(products, factors.T)
    ceiling = LOOSENING * (max(values[~kept].max(), 0) + lambda_)
    while not is_positive_definite(products, shift=ceiling - lambda_):
        ceiling *= LOOSENING
    return factors, ceiling
