"""Families that are fitted by maximum likelihood, with Newton's method."""

from __future__ import annotations

from abc import abstractmethod
from contextlib import suppress
from functools import partial

import numpy as np

from dfscreen.families.base import Family
from dfscreen.families.fitting import (
    GOOD_FOR_RANKING,
    MANY_SAMPLES,
    PRECISE,
    SEPARATION_RIDGE,
    Curvature,
    Refits,
    solve_each,
)
from dfscreen.families.linear_scores import ScoreContext
from dfscreen.families.nearby_fits import fill_nearby_predictors
from dfscreen.families.recalibration import recalibrated

NEWTON_LIMIT = 30  # A fit still moving after this many steps is heading for infinity.


class MaximumLikelihood(Family):
    """Arrays run over fits x samples, and `weights` is 1 for a fit's training samples and else 0."""

    @abstractmethod
    def negative_log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each fit's negative log-likelihood, less terms free of eta."""

    @abstractmethod
    def null_intercepts(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each fit's intercept without any other term: the link of its mean response."""

    def refit(
        self,
        design: np.ndarray,
        y: np.ndarray,
        training: np.ndarray,
        smaller: Refits | None = None,
        tolerance: float = PRECISE,
    ) -> Refits:
        """Maximise each likelihood. A fit that does not converge is separated, and is redone with the ridge."""
        weights = training.astype(float)
        if smaller is None:
            smaller = Refits(self.null_intercepts(y, weights)[:, None], np.zeros(len(design), dtype=bool))
        start = np.zeros(design.shape[:2])
        start[:, : smaller.coefficients.shape[1]] = smaller.coefficients
        # More terms cannot undo a separation, so it is inherited.
        fits = Refits(start.copy(), smaller.separated.copy())
        diverged = self.improve(design, y, weights, fits, np.arange(len(design)), tolerance)
        if len(diverged):
            fits.coefficients[diverged], fits.separated[diverged] = start[diverged], True
            self.improve(design, y, weights, fits, diverged, tolerance)
        return fits

    def leading_predictors(
        self, design: np.ndarray, y: np.ndarray, training: np.ndarray, fewest: int
    ) -> np.ndarray:
        """With many samples, the longer fits share one information matrix: see `nearby_fits`."""
        if design.shape[2] < MANY_SAMPLES:
            return super().leading_predictors(design, y, training, fewest)
        longest = self.refit(design, y, training, tolerance=GOOD_FOR_RANKING)
        predictors = np.empty((len(design), design.shape[1] - fewest + 1, design.shape[2]))
        for fit, out in enumerate(predictors):
            own, left = slice(fit, fit + 1), len(out)
            if not longest.separated[fit]:
                curvature = partial(self.curvature, y, weights=training[own].astype(float))
                with suppress(np.linalg.LinAlgError):
                    left = fill_nearby_predictors(curvature, design[fit], longest.coefficients[fit], out)
            if left:
                shorter = design[own, : fewest + left - 1]
                out[:left] = super().leading_predictors(shorter, y, training[own], fewest)[0]
        return predictors

    def calibrated_weights(self, context: ScoreContext) -> np.ndarray:
        y = self.softened(context)

        def curvature(eta: np.ndarray) -> Curvature:
            return self.curvature(y, eta, np.ones(eta.shape))

        return recalibrated(curvature, context, self.score_weights(context), self.has_dispersion)

    def softened(self, context: ScoreContext) -> np.ndarray:
        """y as a signature's scale is fitted to it."""
        return context.y

    def improve(
        self,
        design: np.ndarray,
        y: np.ndarray,
        weights: np.ndarray,
        fits: Refits,
        active: np.ndarray,
        tolerance: float,
    ) -> np.ndarray:
        """Improve the active fits in place, and return those that have not converged. Newton's step is

            beta <- beta + (X' W X + R)^(-1) (X' r - R beta),

        with the residuals r and weights W of the curvature, and R the ridge of a separated fit. A fit has converged
        once no sample's eta moves by more than the tolerance.
        """
        if len(active) < len(design):
            design, weights = design[active], weights[active]
        penalised = SEPARATION_RIDGE * (np.arange(design.shape[1]) > 0)
        beta = fits.coefficients[active]
        eta = (beta[:, None] @ design)[:, 0]
        around = self.curvature(y, eta, weights)
        for _ in range(NEWTON_LIMIT):
            if not fits.separated[active].all():
                fits.separated[active] |= self.proves_separation(y, eta, weights)
            ridge = fits.separated[active, None] * penalised
            gradient = (design @ around.residuals[..., None])[..., 0] - ridge * beta
            step = solve_each(around.information(design, ridge), gradient)
            change = (step[:, None] @ design)[:, 0]
            sizes = np.abs(change * weights).max(axis=1)
            fits.coefficients[active] = beta + step
            if not (moving := sizes > tolerance).all():
                if not moving.any():
                    return active[moving]
                active, design, weights, ridge, beta, eta, step, change, sizes = (
                    each[moving] for each in (active, design, weights, ridge, beta, eta, step, change, sizes)
                )
            around = self.curvature(y, eta + change, weights)
            # A step is sure to lower the loss if it is small, or if it ends still going downhill.
            uphill = np.vecdot(ridge * (beta + step), step) > np.vecdot(around.residuals, change)
            if (doubtful := uphill & (sizes > 1)).any():
                own = (each[doubtful] for each in (weights, ridge, beta, eta, step, change, sizes))
                if ((lengths := self._step_lengths(y, *own)) < 1).any():
                    step[doubtful] *= lengths
                    change[doubtful] *= lengths
                    around = self.curvature(y, eta + change, weights)
            beta, eta = beta + step, eta + change
        fits.coefficients[active] = beta
        return active

    def _step_lengths(
        self,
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
            penalty = (ridge * np.square(beta + lengths * step)).sum(axis=1) / 2
            return self.negative_log_likelihood(y, eta + lengths * change, weights) + penalty

        lengths = np.ones((len(beta), 1))
        before = objective(np.zeros_like(lengths))
        while (overshot := (objective(lengths) > before) & (sizes * lengths[:, 0] > 1)).any():
            lengths[overshot] /= 2
        return lengths
