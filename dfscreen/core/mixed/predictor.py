"""The linear predictor in all genes: the mean of the posterior's and of a ridge fit on the leading genes.

The posterior's is b = b_S + X' E[h M (y - X_S beta)] / p. It knows a few large effects and many tiny ones.
The ridge fit supplies the tier between them, which nearly separable studies need.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.mixed.contrasts import Contrasts
from dfscreen.core.mixed.prior import BACKGROUND_SHARES
from dfscreen.core.mixed.sampler import Averages
from dfscreen.core.mixed.shortlist import Shortlist

EXPLAINED_RANGE = (0.01, 0.97)


@dataclass(frozen=True)
class Predictor:
    """For a response of variance 1. Each gene's effect is its own, if it has one, plus x' weights / p."""

    genes: np.ndarray
    own_effects: np.ndarray
    weights: np.ndarray  # On the spectrum's coordinates.
    error_variance: float  # Of its prediction for a new sample.


def mean_predictor(
    contrasts: Contrasts, response: int, shortlist: Shortlist, averages: Averages
) -> Predictor:
    y, rows = contrasts.responses[response], contrasts.spectrum.rows
    residuals = contrasts.rotate(averages.shares[:, None] * y - averages.effects @ rows(shortlist.genes))
    by_share = zip(BACKGROUND_SHARES, contrasts.precisions, residuals, strict=True)
    weights = contrasts.unrotate(
        np.sum([h * precision.apply(each) for h, precision, each in by_share], axis=0)
    )
    # A sample left out is predicted with variance sigma^2 / M_ii.
    trace = averages.shares @ [precision.trace() for precision in contrasts.precisions]
    error_variance = min(averages.residual_squares / trace, 1) if contrasts.count else 1

    genes = np.union1d(shortlist.genes, shortlist.leading)
    effects = np.zeros(len(genes))
    effects[np.searchsorted(genes, shortlist.genes)] = averages.effects.sum(axis=0)
    leading = contrasts.project(rows(shortlist.leading))
    effects[np.searchsorted(genes, shortlist.leading)] += _weighted_ridge(leading, y, 1 - error_variance)
    return Predictor(genes, effects / 2, weights / 2, error_variance)


def _weighted_ridge(genes: np.ndarray, y: np.ndarray, explained: float) -> np.ndarray:
    """W X' (X W X' + (1 - R2) / R2 I)^(-1) y, where W holds the fourth powers of the correlations and sums to 1."""
    with_response = genes @ y
    roots = with_response**2 / np.vecdot(genes, genes)
    roots /= np.linalg.norm(roots) or 1
    scaled = genes * roots[:, None]
    products = scaled @ scaled.T
    products[np.diag_indices_from(products)] += 1 / np.clip(explained, *EXPLAINED_RANGE) - 1
    return roots * np.linalg.solve(products, roots * with_response)
