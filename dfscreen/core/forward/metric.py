"""The decorrelating inner product M = Psi^2 = (X X'/p + lambda I)^(-1), as an operator.

Psi is the paper's symmetric root of M: it regresses Psi Y* on Psi X, which is the same as working in M.

Fitting terms C freely turns M into M - M C (C' M C)^(-1) C' M. Holding samples out is the same step with
their indicator columns as C. `wide` keeps M as an n x n array, and `tall` gets the same products from X'X.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from dfscreen.core.linalg.symmetric import invert
from dfscreen.messages.errors import OptionError
from dfscreen.messages.progress import Progress, no_progress

LEAST_NORM = 1e-10  # The share of its squared norm that a gene must have left to enter.
ZERO_DRSS = 1e-18  # As a share of the response's squared norm; below it only rounding is left.
SMALLEST_LAMBDA = 1e-10  # Below it, M is mostly rounding error.


class Metric(Protocol):
    """M, with the intercept and the covariates projected out."""

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M v for each vector along the last axis."""


def ridge_inverse(
    products: np.ndarray, n_genes: int, lambda_: float, progress: Progress = no_progress
) -> np.ndarray:
    """Overwrite A, which is X X' or X'X, with (A / p + lambda I)^(-1)."""
    refusal = OptionError(f"--lambda {lambda_:g} is too small to decorrelate these data. Raise it.")
    if lambda_ < SMALLEST_LAMBDA:
        raise refusal
    products /= n_genes
    products[np.diag_indices_from(products)] += lambda_
    try:
        return invert(products, progress)
    except np.linalg.LinAlgError:
        raise refusal from None


def sequential_rss(terms: np.ndarray, y: np.ndarray, metric: Metric | None = None) -> np.ndarray:
    """The residual sum of squares before any term and after each, plain or in a metric, by Gram-Schmidt.

    terms: terms x samples. One that repeats those before it lowers nothing.
    """
    vectors = np.vstack([terms, y])
    images = vectors.copy() if metric is None else metric.apply(vectors)
    floors = LEAST_NORM * np.vecdot(vectors, images)
    rss = [y @ images[-1]]
    for term, (vector, image) in enumerate(zip(vectors[:-1], images[:-1], strict=True)):
        if (norm := vector @ image) > floors[term]:
            slopes = (vectors[term + 1 :] @ image / norm)[:, None]
            vectors[term + 1 :] -= slopes * vector
            images[term + 1 :] -= slopes * image
        rss.append(vectors[-1] @ images[-1])
    return np.maximum(rss, 0)
