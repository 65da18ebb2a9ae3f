"""Tests of genes on samples that played no part in choosing them, and their combination over splits."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from dfscreen.core.metric import row_space
from dfscreen.core.refit import information, refit, refit_all
from dfscreen.core.target import Target

LEAST_QUANTILE = 0.05


def p_values(target: Target, genes: np.ndarray) -> np.ndarray:
    """Two-sided p-values of the genes (genes x samples), each given the others and the forced terms."""
    design = np.vstack([target.forced, genes])
    freedom = len(target.y) - len(row_space(design))
    if target.is_grouped:
        freedom = min(freedom, target.n_units - 1)
    if freedom < 1 or np.ptp(target.y) == 0:
        return np.ones(len(genes))
    fit = refit_all(target, genes)
    if fit.separated[0]:
        statistics = _score_statistics(target, design)
    else:
        statistics = _wald_statistics(target, design, fit.coefficients[0])
    return 2 * special.stdtr(freedom, -np.abs(statistics))


def _wald_statistics(target: Target, design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Coefficients over HC3 errors (CR3 with groups), or over the model's own errors where larger.

    A gene seen in one or two samples leaves them no residual, and its robust error alone is near zero.
    """
    family, eta = target.family, coefficients @ design
    if family.fits_by_least_squares:
        residuals, weights = family.linearise(target.y) - eta, np.ones(len(eta))
    else:
        residuals, weights = (
            target.y - family.mean(eta),
            np.maximum(family.variance(family.mean(eta)), 1e-100),
        )
    weighted = design * weights
    bread = np.linalg.inv(information(weighted[None], design[None])[0])
    influence = bread @ design
    if target.is_grouped:
        shifts = np.empty((len(design), target.n_units))
        for unit in range(target.n_units):
            own = target.units == unit
            kept = np.eye(own.sum()) - weighted[:, own].T @ influence[:, own]
            shifts[:, unit] = influence[:, own] @ np.linalg.lstsq(kept, residuals[own], rcond=1e-8)[0]
    else:
        shifts = influence * residuals / np.maximum(1 - (weighted * influence).sum(axis=0), 1e-8)
    dispersion = 1.0
    if family.name not in ("binomial", "poisson"):
        dispersion = (np.square(residuals) / weights).sum() / max(len(eta) - len(design), 1)
    variances = np.maximum(np.square(shifts).sum(axis=1), dispersion * np.diag(bread))
    return (coefficients / np.sqrt(np.maximum(variances, np.finfo(float).tiny)))[len(target.forced) :]


def _score_statistics(target: Target, design: np.ndarray) -> np.ndarray:
    """Rao's statistic for each gene from the fit without it, which needs no finite estimate of its own."""
    tested = np.arange(len(target.forced), len(design))
    reduced = np.stack([np.delete(design, term, axis=0) for term in tested])
    fits = refit(target.family, reduced, target.y, np.ones((len(tested), len(target.y)), dtype=bool))
    means = target.family.mean(fits.predictor(reduced))
    weights = np.maximum(target.family.variance(means), 1e-100)
    weighted = reduced * weights[:, None]
    slopes = np.linalg.solve(information(weighted, reduced), weighted @ design[tested, :, None])
    unexplained = design[tested] - (slopes * reduced).sum(axis=1)
    terms = np.array([np.bincount(target.units, row) for row in unexplained * (target.y - means)])
    variances = np.maximum((weights * np.square(unexplained)).sum(axis=1), np.square(terms).sum(axis=1))
    return terms.sum(axis=1) / np.sqrt(np.maximum(variances, 1e-12))


def combine_splits(adjusted: np.ndarray) -> np.ndarray:
    """The multi-split quantile rule (Meinshausen, Meier and Buehlmann 2009) on splits x genes.

    It is (1 - log g) times the least quantile(gamma) / gamma over gamma from g = 0.05 to 1.
    """
    quantiles = np.arange(1, len(adjusted) + 1) / len(adjusted)
    bounds = (np.sort(adjusted, axis=0) / quantiles[:, None])[quantiles > LEAST_QUANTILE]
    return np.minimum((1 - math.log(LEAST_QUANTILE)) * bounds.min(axis=0), 1)
