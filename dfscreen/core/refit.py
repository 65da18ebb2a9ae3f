"""Unpenalised refits of a few terms, for many training sets at once.

A design is fits x terms x samples with the intercept first; `training` marks each fit's samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.families import Family
from dfscreen.core.target import Target

# Where the likelihood has no maximum, SEPARATION_RIDGE / 2 times the squared standardised
# coefficients (not the intercept) is added to the negative log-likelihood.
SEPARATION_RIDGE = 0.01
# Relative damping that gives a constant or repeated term no weight instead of a singular system.
DAMPING = 1e-11
NEWTON_LIMIT = 30  # A fit still moving after this many steps is heading for infinity.
PRECISE = 1e-6  # The last step's size in eta. Convergence is quadratic, so the error left is its square.
GOOD_FOR_RANKING = 1e-2


@dataclass(frozen=True)
class Fits:
    coefficients: np.ndarray  # Fits x terms.
    separated: np.ndarray  # Which fits needed the ridge.

    def predictor(self, design: np.ndarray) -> np.ndarray:
        return (self.coefficients[:, None] @ design)[:, 0]


def refit(
    family: Family,
    design: np.ndarray,
    y: np.ndarray,
    training: np.ndarray,
    smaller: Fits | None = None,
    tolerance: float = PRECISE,
) -> Fits:
    """Fit each design. `smaller`, a fit of the leading terms, is the starting point."""
    weights = training.astype(float)
    if family.fits_by_least_squares:
        response = family.linearise(y)
        centre = response.mean()
        weighted = design * weights[:, None]
        coefficients = _solve(information(weighted, design), weighted @ (response - centre))
        coefficients[:, 0] += centre
        return Fits(coefficients, np.zeros(len(design), dtype=bool))
    if smaller is None:
        means = np.clip(weights @ y / weights.sum(axis=1), 1e-9, 1 - 1e-9 if family.link == "logit" else None)
        intercepts = np.log(means / (1 - means) if family.link == "logit" else means)
        smaller = Fits(intercepts[:, None], np.zeros(len(design), dtype=bool))
    start = np.zeros(design.shape[:2])
    start[:, : smaller.coefficients.shape[1]] = smaller.coefficients
    # More terms cannot undo a separation, so it is inherited.
    fits = Fits(start.copy(), smaller.separated.copy())
    diverged = _newton(family, design, y, weights, fits, np.arange(len(design)), tolerance)
    if len(diverged):
        fits.coefficients[diverged], fits.separated[diverged] = start[diverged], True
        _newton(family, design, y, weights, fits, diverged, tolerance)
    return fits


def refit_all(target: Target, genes: np.ndarray) -> Fits:
    """One fit of the forced terms and some genes (genes x samples), on every sample."""
    design = np.vstack([target.forced, genes])[None]
    return refit(target.family, design, target.y, np.ones((1, len(target.y)), dtype=bool))


def nested_least_squares(
    design: np.ndarray, response: np.ndarray, training: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """Predict `new` (fits x terms x samples) from every leading run of terms, with one factorisation."""
    centre = response.mean()
    weighted = design * training[:, None]
    whitening = np.linalg.inv(np.linalg.cholesky(information(weighted, design)))
    effects = whitening @ (weighted @ (response - centre))[..., None]
    return centre + np.cumsum(effects * (whitening @ new), axis=1)


def information(weighted: np.ndarray, design: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
    """X' W X for each fit, kept invertible."""
    matrix = weighted @ design.transpose(0, 2, 1)
    diagonal = np.einsum("fii->fi", matrix)
    diagonal[:, 1:] += DAMPING * diagonal[:, :1]
    diagonal += ridge
    return matrix


def _solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def _newton(
    family: Family,
    design: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    fits: Fits,
    active: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """Improve the active fits in place, and return those that have not converged."""
    if len(active) < len(design):
        design, weights = design[active], weights[active]
    penalised = SEPARATION_RIDGE * (np.arange(design.shape[1]) > 0)
    sides = (y == 1).astype(float) - (y == 0)
    beta = fits.coefficients[active]
    eta = (beta[:, None] @ design)[:, 0]
    mean = family.mean(eta)
    for _ in range(NEWTON_LIMIT):
        if family.link == "logit":  # A fit that classifies every sample proves separation.
            fits.separated[active] |= ((eta * sides > 0) >= weights).all(axis=1)
        ridge = fits.separated[active, None] * penalised
        # The floor keeps the system solvable when every sample is fitted to the last digit.
        curvature = np.maximum(family.variance(mean), 1e-100) * weights
        gradient = (design @ ((y - mean) * weights)[..., None])[..., 0] - ridge * beta
        step = _solve(information(design * curvature[:, None], design, ridge), gradient)
        change = (step[:, None] @ design)[:, 0]
        sizes = np.abs(change * weights).max(axis=1)
        mean = family.mean(eta + change)
        # A step is sure to lower the loss if it is small, or if it ends still going downhill.
        uphill = np.vecdot((mean - y) * weights, change) + np.vecdot(ridge * (beta + step), step) > 0
        if (uphill & (sizes > 1)).any():
            lengths = _step_lengths(family, y, weights, ridge, beta, eta, step, change, sizes)
            step, change = step * lengths, change * lengths
            mean = family.mean(eta + change)
        beta, eta = beta + step, eta + change
        fits.coefficients[active] = beta
        moving = sizes > tolerance
        if not moving.any():
            return active[moving]
        if not moving.all():
            active, design, weights = active[moving], design[moving], weights[moving]
            beta, eta, mean = beta[moving], eta[moving], mean[moving]
    return active


def _step_lengths(
    family: Family,
    y: np.ndarray,
    weights: np.ndarray,
    ridge: np.ndarray,
    beta: np.ndarray,
    eta: np.ndarray,
    step: np.ndarray,
    change: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """Halve each Newton step until it lowers the objective, or is small enough that it must."""

    def objective(lengths: np.ndarray) -> np.ndarray:
        loss = (family.loss(y, eta + lengths * change) * weights).sum(axis=1)
        return loss + (ridge * np.square(beta + lengths * step)).sum(axis=1) / 2

    lengths = np.ones((len(beta), 1))
    before = objective(np.zeros_like(lengths))
    while (overshot := (objective(lengths) > before) & (sizes * lengths[:, 0] > 1)).any():
        lengths[overshot] /= 2
    return lengths
