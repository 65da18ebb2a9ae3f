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

    def with_slope(self, slope: float) -> np.ndarray:
        return np.tile(np.append(self.null, slope), (len(self.unexplained), 1))


def least_squares(forced: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and residuals of `values` on the forced terms (terms x samples)."""
    coefficients = np.linalg.lstsq(forced.T, values, rcond=1e-9)[0]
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
