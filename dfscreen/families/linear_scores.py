"""What the families share in turning a response into one for the mixed model, and its score into eta."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class ScoreContext:
    """A training set, and how well some signatures of it predict.

    A signature's score is its genes' share of the linear prediction, less what the forced terms explain of it.
    """

    y: np.ndarray
    forced: np.ndarray
    null: np.ndarray  # The family's own coefficients for the forced terms alone.
    unexplained: np.ndarray  # For each signature: its error in new samples, as a share of that without genes.
    scores: np.ndarray  # Signatures x samples, from `as_if_held_out`.
    independence: float  # The independent units, as a share of the samples.

    def with_slope(self, slope: float) -> np.ndarray:
        return np.tile(np.append(self.null, slope), (len(self.unexplained), 1))

    def predictors(self, weights: np.ndarray) -> np.ndarray:
        """eta, from each signature's coefficients for the forced terms and then for its score."""
        return weights[:, :-1] @ self.forced + weights[:, -1:] * self.scores


def as_if_held_out(scores: np.ndarray, forced: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Training scores (signatures x samples), moved as far from the response as those of new samples will be.

    Leaving a sample out of a linear fit multiplies its residual r by 1 / (1 - leverage). The one factor taken here
    is y'r / r'r, which leaves the scores uncorrelated with their errors, as a posterior mean is in new samples. With
    many samples and few genes it is 1.
    """
    y = least_squares(forced, response)[1]
    residuals = y - scores
    factors = residuals @ y / np.maximum(np.vecdot(residuals, residuals), np.finfo(float).tiny)
    return y - np.maximum(factors, 1)[:, None] * residuals


def least_squares(forced: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and residuals of `values` (... x samples) on the forced terms (terms x samples).

    A term that is constant here, as a level that a fold lacks, gets 0. Centring keeps it from sharing the intercept.
    """
    if len(forced) == 1:
        coefficients = values @ forced.T / (forced[0] @ forced[0])
        return coefficients, values - coefficients @ forced
    means = np.append(0, forced[1:].mean(axis=1))
    coefficients = np.linalg.lstsq(forced.T - means, values.T, rcond=1e-9)[0].T
    coefficients[..., 0] -= coefficients @ means
    return coefficients, values - coefficients @ forced


def normal_scores(values: np.ndarray, forced: np.ndarray) -> np.ndarray:
    """Normal quantiles in place of the ranks of the residuals, in about the residuals' own units.

    Without this, a gene that happens to be extreme in the most extreme sample would seem certain.
    """
    from scipy.special import ndtri

    residuals = least_squares(forced, values - values.mean())[1]
    if not np.abs(residuals).max() > 1e-12 * np.ptp(values):
        return np.zeros(len(values))
    # Fitting covariates leaves rounding errors, which must not break ties.
    keys = values if len(forced) == 1 else (residuals / np.abs(residuals).max()).round(10)
    _, tie_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
    scores = ndtri((counts.cumsum() - counts / 2) / len(values))[tie_of]
    scores -= scores.mean()
    return scores * (scores @ residuals / (scores @ scores))
