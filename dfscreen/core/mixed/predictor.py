"""The linear predictor in all genes: a blend of the posterior's and of a ridge fit on the leading genes.

The posterior's is b = b_S + X' E[h M (y - X_S beta)] / p. It knows a few large effects and many tiny ones.
The ridge fit supplies the tier between them, which nearly separable studies need. It gets half the weight,
or less where it is clearly the worse, as when a few genes are the whole story. It never gets more, because
its genes were chosen on the response, which flatters its error.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.linalg.symmetric import inverse_factor
from dfscreen.core.mixed.contrasts import Contrasts
from dfscreen.core.mixed.panels import SHRINKAGE
from dfscreen.core.mixed.prior import BACKGROUND_SHARES
from dfscreen.core.mixed.sampler import Averages
from dfscreen.core.mixed.shortlist import Shortlist

EXPLAINED_RANGE = (0.01, 0.97)


@dataclass(frozen=True)
class MeanPredictor:
    """For a response of variance 1. Each gene's effect is its own, if it has one, plus x' weights / p."""

    genes: np.ndarray
    own_effects: np.ndarray
    weights: np.ndarray  # On the spectrum's coordinates.
    background: np.ndarray  # K weights: what the effects X' weights / p add up to.
    error_variance: float  # Of its prediction for a new sample.


def mean_predictor(
    contrasts: Contrasts, response: int, shortlist: Shortlist, averages: Averages
) -> MeanPredictor:
    """(1 - w) times the posterior's b, plus w times the ridge fit's.

    With their errors e1 and e2 and their mean squared difference D, the best w is 1/2 + (e1 - e2) / (2 D).
    """
    y, rows = contrasts.responses[response], contrasts.spectrum.rows
    fitted = averages.effects @ contrasts.rotated_rows(shortlist.genes)
    residuals = averages.shares[:, None] * contrasts.rotated_responses[response] - fitted
    by_share = zip(BACKGROUND_SHARES, contrasts.precisions, residuals, strict=True)
    rotated = np.sum([h * precision.apply(each) for h, precision, each in by_share if h], axis=0)
    weights, background = contrasts.unrotate(np.array([rotated, rotated * contrasts.spectrum.eigenvalues]))
    # A sample left out is predicted with variance sigma^2 / M_ii.
    trace = averages.shares @ [precision.trace for precision in contrasts.precisions]
    error_variance = min(averages.residual_squares / trace, 1) if contrasts.count else 1

    genes = np.union1d(shortlist.genes, shortlist.leading)
    values, leading = contrasts.project(rows(genes)), np.searchsorted(genes, shortlist.leading)
    posterior, ridge = np.zeros((2, len(genes)))
    posterior[np.searchsorted(genes, shortlist.genes)] = averages.effects.sum(axis=0)
    ridge[leading], ridge_error = _weighted_ridge(values[leading], y, 1 - error_variance, contrasts.count)
    distance = _distance(contrasts, values, posterior - ridge, weights, background)
    share = np.clip(0.5 + (error_variance - ridge_error) / (2 * distance), 0, 0.5) if distance > 0 else 0.5
    return MeanPredictor(
        genes,
        (1 - share) * posterior + share * ridge,
        (1 - share) * weights,
        (1 - share) * background,
        error_variance,
    )


def _weighted_ridge(
    genes: np.ndarray, y: np.ndarray, explained: float, count: int
) -> tuple[np.ndarray, float]:
    """W X' (X W X' + (1 - R2) / R2 I)^(-1) y, and its error by generalised cross-validation on `count` contrasts.

    W holds the fourth powers of the genes' correlations with y, and sums to 1.
    """
    with_response = genes @ y
    roots = with_response**2 / np.vecdot(genes, genes)
    roots /= np.linalg.norm(roots) or 1
    scaled, penalty = genes * roots[:, None], 1 / np.clip(explained, *EXPLAINED_RANGE) - 1
    is_dual = len(genes) > len(y)  # The smaller of the two equivalent systems is solved.
    products = scaled.T @ scaled if is_dual else scaled @ scaled.T
    root = inverse_factor(products + penalty * np.eye(len(products)))
    effects = roots * (scaled @ (root @ y @ root) if is_dual else root @ (roots * with_response) @ root)
    freedom = count - len(products) + penalty * np.square(root).sum()
    return effects, float(count * np.square(y - effects @ genes).sum() / max(freedom, 1e-9) ** 2)


def _distance(
    contrasts: Contrasts,
    values: np.ndarray,
    own_effects: np.ndarray,
    weights: np.ndarray,
    background: np.ndarray,
) -> float:
    """b' Sigma b, with the panels' Sigma, where b is `own_effects` on some genes plus X' weights / p on all.

    values: those genes x coordinates.
    """
    sums, n_genes = own_effects @ values, contrasts.spectrum.n_genes
    squares = own_effects @ own_effects + (2 * sums + background) @ weights / n_genes
    fitted = np.square(sums + contrasts.project(background)).sum() / max(contrasts.count, 1)
    return float((1 - SHRINKAGE) * fitted + SHRINKAGE * squares)
