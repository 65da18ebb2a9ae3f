"""Proportions and counts: generalised linear models with a logit or a log link."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from dfscreen import kernels
from dfscreen.families import compiled_logistic
from dfscreen.families.fitting import LARGEST_PREDICTOR, Curvature, Refits
from dfscreen.families.linear_scores import ScoreContext, least_squares
from dfscreen.families.newton import MaximumLikelihood

SUREST = 1e-15  # A prediction is kept this far from the end of its range, where eta is infinite.
EXPLAINED_RANGE = (0.001, 0.999)


class GeneralisedLinear(MaximumLikelihood):
    @abstractmethod
    def variance(self, mean: np.ndarray) -> np.ndarray:
        """The variance function, which is also the derivative of the mean."""

    @abstractmethod
    def saturated_negative_log_likelihood(self, y: np.ndarray) -> float:
        """That of the model that gives every sample its own value, less the same terms free of eta."""

    def curvature(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> Curvature:
        """The link is canonical, so the residual is y - mean and the weight is the variance function."""
        mean = self.mean(eta)
        # The floor keeps the system solvable when every sample is fitted to the last digit.
        return Curvature((y - mean) * weights, np.maximum(self.variance(mean), 1e-100) * weights)

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        """Twice the log-likelihood of the saturated model, less twice this fit's."""
        fitted = float(self.negative_log_likelihood(y, eta, np.ones(len(y))))
        return 2 * (fitted - self.saturated_negative_log_likelihood(y))

    def score_weights(self, context: ScoreContext) -> np.ndarray:
        """Refit on scores that are as far from Y* as those of new samples will be, unlike the training ones.

        A calibrated score that explains R2 of Y* is R2 Y* plus noise with R2 (1 - R2) of the variance of Y*.
        Each sample is taken twice, with that noise one standard deviation up and down.
        """
        residuals = least_squares(context.forced, self.link(context.y))[1]
        spread = residuals.std() or 1.0
        noises = np.repeat([1, -1], len(residuals))
        y, forced = np.tile(context.y, 2), np.tile(context.forced, 2)
        weights = []
        for explained in np.clip(1 - context.unexplained, *EXPLAINED_RANGE):
            scores = explained**0.5 * np.tile(residuals / spread, 2) + (1 - explained) ** 0.5 * noises
            fit = self.refit(np.vstack([forced, scores])[None], y, np.ones((1, len(y)), dtype=bool))
            weights.append(fit.coefficients[0] / np.append(np.ones(len(forced)), explained**0.5 * spread))
        return np.array(weights)


class Logistic(GeneralisedLinear):
    def link(self, y: np.ndarray) -> np.ndarray:
        """logit(y), with y clipped to n^(-1/2) from 0 and 1."""
        margin = len(y) ** -0.5
        return _logit(np.clip(y, margin, 1 - margin))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(np.minimum(-eta, LARGEST_PREDICTOR)))

    def eta_of(self, predicted: np.ndarray) -> np.ndarray:
        return _logit(np.clip(predicted, SUREST, 1 - SUREST))

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean * (1 - mean)

    def negative_log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The sum of log(1 + exp(eta)) - y eta, in a form that cannot overflow."""
        return ((np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))) - y * eta) * weights).sum(axis=-1)

    def saturated_negative_log_likelihood(self, y: np.ndarray) -> float:
        return -float((_x_log_x(y) + _x_log_x(1 - y)).sum())

    def null_intercepts(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return _logit(np.clip(weights @ y / weights.sum(axis=1), 1e-9, 1 - 1e-9))

    def improve(
        self,
        design: np.ndarray,
        y: np.ndarray,
        weights: np.ndarray,
        fits: Refits,
        active: np.ndarray,
        tolerance: float,
    ) -> np.ndarray:
        if (library := kernels.library()) is None:
            return super().improve(design, y, weights, fits, active, tolerance)
        return compiled_logistic.improve(library, design, y, weights, fits, active, tolerance)

    def proves_separation(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A fit that classifies every sample does."""
        sides = (y == 1).astype(float) - (y == 0)
        return ((eta * sides > 0) >= weights).all(axis=1)


def _logit(shares: np.ndarray) -> np.ndarray:
    return np.log(shares / (1 - shares))


def _x_log_x(x: np.ndarray) -> np.ndarray:
    return x * np.log(np.maximum(x, 1e-300))


class Quasibinomial(Logistic):
    name = "quasibinomial"
    accepts = "proportions from 0 to 1"

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        return (y < 0) | (y > 1)


class Quasipoisson(GeneralisedLinear):
    name = "quasipoisson"
    accepts = "numbers from 0"

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        return y < 0

    def link(self, y: np.ndarray) -> np.ndarray:
        """log(max(y, n^(-1/2)))."""
        return np.log(np.maximum(y, len(y) ** -0.5))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(eta, LARGEST_PREDICTOR))

    def eta_of(self, predicted: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(predicted, SUREST))

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def negative_log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The sum of exp(eta) - y eta."""
        return ((self.mean(eta) - y * np.minimum(eta, LARGEST_PREDICTOR)) * weights).sum(axis=-1)

    def saturated_negative_log_likelihood(self, y: np.ndarray) -> float:
        return float((y - _x_log_x(y)).sum())

    def null_intercepts(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(weights @ y / weights.sum(axis=1), 1e-9))


class Poisson(Quasipoisson):
    name = "poisson"
    accepts = "counts (whole numbers from 0)"
    has_dispersion = False
    penalised_loss = "Poisson"
    samples_per_term = 2

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        return (y < 0) | (y != np.round(y))

    def alternative(self, y: np.ndarray) -> str:
        return "quasipoisson" if np.nanmin(y) >= 0 else "gaussian"
