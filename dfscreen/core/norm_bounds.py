"""Lower bounds on every gene's x' M_V x, at a small part of the cost of M X.

Where X X'/p + lambda I is at most mu I + L'L for a few rows L, each M_V is at least the metric of that
simpler matrix. Its norm is 1 / mu times what is left of |x|^2, over the training samples, after regressing
x freely on the forced terms and with a ridge of mu on L.
"""

from __future__ import annotations

import math

import numpy as np

from dfscreen.core.folds import HoldOuts
from dfscreen.core.metric import row_space
from dfscreen.core.symmetric import add_products, is_positive_definite, times

SAMPLES_FOR_EACH_FACTOR = 16
STANDS_OUT = 1.25  # A factor is kept if its eigenvalue is this many times the least one found.
LOOSENING = 1.1  # mu is raised by this much until the bound is proved.


class NormBounds:
    """In single precision, and in units of M's largest eigenvalue, 1 / lambda."""

    def __init__(self, products: np.ndarray, lambda_: float, forced: np.ndarray, hold_outs: HoldOuts) -> None:
        """`products`, which is X X'/p, is overwritten."""
        factors, ceiling = _cover(products, lambda_)
        terms = np.vstack([forced, factors / math.sqrt(ceiling)])
        ridge = np.diag((np.arange(len(terms)) >= len(forced)).astype(float))
        # Terms of length 1, so that no rounding error is larger than the roots make it.
        scales = 1 / np.linalg.norm(terms, axis=1)
        terms, ridge = terms * scales[:, None], ridge * np.square(scales)
        is_held = np.arange(hold_outs.samples.shape[1]) < hold_outs.counts[:, None]
        held_terms = terms.T[hold_outs.samples].transpose(0, 2, 1) * is_held[:, None]
        values, vectors = np.linalg.eigh(terms @ terms.T + ridge - held_terms @ held_terms.transpose(0, 2, 1))
        # A covariate level that lies wholly in a fold leaves nothing to regress on.
        absent = [len(forced) - len(row_space(forced[:, training])) for training in hold_outs.training]
        values[np.arange(len(terms)) < np.array(absent)[:, None]] = np.inf
        roots = vectors.transpose(0, 2, 1) / np.sqrt(np.maximum(values, np.finfo(float).eps))[..., None]

        self.amplification = float(np.linalg.norm(roots, axis=2).max()) * math.sqrt(len(terms))
        self._terms, self._held_terms, self._roots, self._is_held = (
            each.mT.astype(np.float32, "C") for each in (terms, held_terms, roots, is_held[:, None])
        )
        self._held, self._share = hold_outs.samples, np.float32(lambda_ / ceiling)

    def of(self, values: np.ndarray) -> np.ndarray:
        """From genes x samples to paths x genes."""
        held = values.take(self._held, axis=1, mode="clip").transpose(1, 0, 2)
        fitted = (values @ self._terms - held @ self._held_terms) @ self._roots
        squares = np.vecdot(values, values) - (np.square(held, out=held) @ self._is_held)[..., 0]
        return (squares - np.einsum("pgk,pgk->pg", fitted, fitted)) * self._share


def _cover(products: np.ndarray, lambda_: float) -> tuple[np.ndarray, float]:
    """L and mu. The leading eigenvectors are only estimated, but a Cholesky factor proves the bound."""
    size = len(products)
    images = np.random.default_rng(0).standard_normal((size // SAMPLES_FOR_EACH_FACTOR + 1, size))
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
