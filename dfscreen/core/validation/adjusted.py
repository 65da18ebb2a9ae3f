"""The genes' held-out score in a regression beside the covariates, which asks whether it adds to them.

The score never saw its own sample's response, so it can be entered like any covariate: this is the pre-validation of
Tibshirani and Efron (2002). The folds share samples, so its p-value is only approximate.
"""

from __future__ import annotations

import numpy as np

from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.estimates import CELLS_AT_ONCE, Estimate
from dfscreen.core.validation.folds import Stream, generator

RANKINGS = ("auc", "c_index")
HALVES = 400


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


def ranking_gain(target: Target, predicted: np.ndarray, null: np.ndarray, seed: int) -> Estimate | None:
    """The AUC or C-index of some predictions (repeats x samples), less that of the baseline's. None without either.

    Both are scored on the same random halves of the units, which vary about the whole as bootstrap resamples do.
    """

    def gains(subsets: np.ndarray) -> dict[str, np.ndarray]:
        ours, theirs = (target.family.metrics(target.y, each, subsets) for each in (predicted, null))
        return {name: ours[name] - theirs[name] for name in RANKINGS if name in ours}

    random = generator(seed, Stream.BOOTSTRAP)
    for metric, (gain,) in gains(target.everyone.astype(float)).items():
        halves = (
            random.integers(2, size=(some.stop - some.start, target.n_units))[:, target.units].astype(float)
            for some in stripes(HALVES, max(1, CELLS_AT_ONCE // target.n_samples))
        )
        draws = np.concatenate([gains(each)[metric] for each in halves])
        return Estimate.of_draws("gain", metric, draws).around(float(gain))
    return None
