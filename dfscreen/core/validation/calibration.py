"""Whether predictions are as bold as they should be."""

from __future__ import annotations

import numpy as np

from dfscreen.core.target import Target
from dfscreen.families.base import Family

HALVINGS = 64
FLAT = 1e-9  # Predictions that differ by no more than this share of their size are all the same.


def calibration_slope(target: Target, predicted: np.ndarray) -> tuple[float, float]:
    """The slope b of the family's regression of y on a + b eta, and its standard error.

    1 is right. Below it the predictions are too extreme, and above it too timid. `predicted` is repeats x samples.
    Each repeat and each class has a fit of its own, and these are averaged by their information. The error is the
    larger of the model's own and the sandwich's, with groups as the independent units. Both are NaN where the
    predictions are constant or separate the samples perfectly.
    """
    slopes, informations, scores, is_bounded = [], [], np.zeros(target.n_units), False
    parts = target.parts()
    for repeat in predicted:
        for part, eta in zip(parts, target.family.predictors(repeat), strict=True):
            if not (part.varies and np.isfinite(eta).all() and np.ptp(eta) > FLAT * np.abs(eta).max()):
                continue
            design = np.vstack([np.ones(len(eta)), (eta - eta.mean()) / eta.std()])[None]
            fit = part.family.refit(design, part.y, part.everyone)
            around = part.family.curvature(part.y, fit.predictor(design), part.everyone.astype(float))
            row = np.linalg.inv(around.information(design)[0])[1]
            slopes.append(fit.coefficients[0, 1] / eta.std())
            informations.append(eta.var() / row[1])
            scores += np.bincount(part.units, row @ around.scores(design)[0]) * (eta.std() / row[1])
            is_bounded |= not fit.separated[0]
    if not is_bounded or target.n_units < 3:
        return np.nan, np.nan
    total = sum(informations)
    error = np.linalg.norm(scores / total) * np.sqrt(target.n_units / (target.n_units - 2))
    if not target.family.has_dispersion:
        error = max(error, np.sqrt(len(predicted) / total))
    return float(np.divide(informations, total) @ slopes), float(error)


def shift_to_mean(family: Family, eta: np.ndarray, wanted: float, reach: float) -> float:
    """What must be added to eta, within `reach` of 0, for that mean prediction. The mean rises with it."""
    low, high = -reach, reach
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if family.mean(eta + middle).mean() < wanted else (low, middle)
    return float(low + high) / 2
