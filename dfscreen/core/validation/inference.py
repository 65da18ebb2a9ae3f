"""Tests of genes on samples that played no part in choosing them, and their combination over splits."""

from __future__ import annotations

import math

import numpy as np

from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.target import Target
from dfscreen.families.fitting import kept_invertible

LEVEL = 0.05  # The family-wise error rate at which a gene is called significant.
LEAST_QUANTILE = 0.05


def p_values(target: Target, genes: np.ndarray) -> np.ndarray:
    """Two-sided p-values of the genes (genes x samples), each given the others and the forced terms."""
    design = target.design(genes)
    freedom = target.n_samples - len(row_space(design))
    if target.is_grouped:
        freedom = min(freedom, target.n_units - 1)
    if freedom < 1 or not target.varies:
        return np.ones(len(genes))
    fit = target.refit(genes)
    if fit.separated[0]:
        statistics = _score_statistics(target, design)
    else:
        statistics = _wald_statistics(target, design, fit.coefficients[0])
    from scipy import special  # Slow to import, and every summary needs LEVEL.

    return 2 * special.stdtr(freedom, -np.abs(statistics))


def _wald_statistics(target: Target, design: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Coefficients over HC3 errors (CR3 with groups), or over the model's own errors where larger.

    With I the information and u_g a unit's score at its left-out residuals, the robust variance is the diagonal of
    I^(-1) (sum of u_g u_g') I^(-1). A gene seen in one or two samples leaves them no residual, and its robust error
    alone is near zero.

    design: terms x samples, with the forced terms first. Returns one statistic for each gene.
    """
    around = target.family.curvature(target.y, (coefficients @ design)[None], target.everyone.astype(float))
    residuals, weights = around.residuals[0], around.weights[0]
    bread = np.linalg.inv(around.information(design[None])[0])
    scores = around.scores(design[None])[0] + design * (
        _left_out(target, design, residuals, weights) - residuals
    )
    shifts = bread @ _by_unit(target, scores)
    dispersion = 1.0
    if target.family.has_dispersion:
        dispersion = (np.square(residuals) / weights).sum() / max(target.n_samples - len(design), 1)
    variances = np.maximum(np.square(shifts).sum(axis=1), dispersion * np.diag(bread))
    return (coefficients / np.sqrt(np.maximum(variances, np.finfo(float).tiny)))[len(target.forced) :]


def _left_out(target: Target, design: np.ndarray, residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each residual as it would be had its unit been left out of the fit: (I - H)^(-1) r within the unit."""
    weighted = design * weights
    influence = np.linalg.inv(kept_invertible((weighted @ design.T)[None])[0]) @ design
    if not target.is_grouped:
        return residuals / np.maximum(1 - (weighted * influence).sum(axis=0), 1e-8)
    left_out = np.empty_like(residuals)
    for own in np.split(np.argsort(target.units, kind="stable"), np.bincount(target.units).cumsum()[:-1]):
        kept = np.eye(len(own)) - weighted[:, own].T @ influence[:, own]
        left_out[own] = np.linalg.lstsq(kept, residuals[own], rcond=1e-8)[0]
    return left_out


def _by_unit(target: Target, rows: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(target.units, row) for row in rows])


def _score_statistics(target: Target, design: np.ndarray) -> np.ndarray:
    """Rao's statistic for each gene from the fit without it, which needs no finite estimate of its own.

    With z the gene less its weighted regression on the other terms, and u_g = z'r within unit g, it is
    sum(u_g) / sqrt(max(z' W z, sum(u_g^2))).
    """
    family, tested = target.family, np.arange(len(target.forced), len(design))
    reduced, genes = np.stack([np.delete(design, term, axis=0) for term in tested]), design[tested, None]
    everyone = target.everyone.repeat(len(tested), axis=0)
    eta = family.refit(reduced, target.y, everyone).predictor(reduced)
    around = family.curvature(target.y, eta, everyone.astype(float))
    slopes = np.linalg.solve(around.information(reduced), around.products(reduced, genes))
    unexplained = genes - slopes.transpose(0, 2, 1) @ reduced
    terms = _by_unit(target, around.scores(unexplained)[:, 0])
    variances = np.maximum(around.products(unexplained, unexplained)[:, 0, 0], np.square(terms).sum(axis=1))
    return terms.sum(axis=1) / np.sqrt(np.maximum(variances, 1e-12))


def combine_splits(adjusted: np.ndarray) -> np.ndarray:
    """The multi-split quantile rule (Meinshausen, Meier and Buehlmann 2009) on splits x genes.

    It is (1 - log g) times the least quantile(gamma) / gamma over gamma from g = 0.05 to 1.
    """
    quantiles = np.arange(1, len(adjusted) + 1) / len(adjusted)
    bounds = (np.sort(adjusted, axis=0) / quantiles[:, None])[quantiles > LEAST_QUANTILE]
    return np.minimum((1 - math.log(LEAST_QUANTILE)) * bounds.min(axis=0), 1)
