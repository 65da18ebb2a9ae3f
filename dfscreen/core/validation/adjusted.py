"""The genes' held-out score in a regression beside the covariates, which asks whether it adds to them.

The score never saw its own sample's response, so it can be entered like any covariate: this is the pre-validation of
Tibshirani and Efron (2002). The folds share samples, so its p-value is only approximate.
"""

from __future__ import annotations

import numpy as np

from dfscreen.core.target import Target


def wald_estimates(target: Target, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The family's coefficients for a design (terms x samples, the intercept first), and their standard errors.

    The errors are the model's own, or with groups the sandwich's where that is larger. Both are NaN under separation.
    """
    family = target.family
    fit = family.refit(design[None], target.y, target.everyone)
    if fit.separated[0]:
        return np.full(len(design), np.nan), np.full(len(design), np.nan)
    around = family.curvature(target.y, fit.predictor(design[None]), target.everyone.astype(float))
    bread = np.linalg.inv(around.information(design[None])[0])
    variances = bread.diagonal()
    if family.has_dispersion:
        pearson = (np.square(around.residuals) / around.weights).sum()
        variances = variances * pearson / max(target.n_samples - len(design), 1)
    if target.is_grouped:
        shifts = bread @ [np.bincount(target.units, row) for row in around.scores(design[None])[0]]
        variances = np.maximum(
            variances, np.square(shifts).sum(axis=1) * target.n_units / (target.n_units - 1)
        )
    return fit.coefficients[0], np.sqrt(np.abs(variances))
