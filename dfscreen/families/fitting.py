"""What all refits share. Many training sets are fitted at once.

A design is fits x terms x samples with the intercept first; `training` marks each fit's samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Where the likelihood has no maximum, SEPARATION_RIDGE / 2 times the squared standardised
# coefficients (not the intercept) is added to the negative log-likelihood.
SEPARATION_RIDGE = 0.01
# Relative damping that gives a constant or repeated term no weight instead of a singular system.
DAMPING = 1e-11
PRECISE = 1e-6  # The last step's size in eta. Convergence is quadratic, so the error left is its square.
GOOD_FOR_RANKING = 1e-2
# Keeps exp() and its square finite when a held-out sample lies far outside the training data.
LARGEST_PREDICTOR = 100.0
MANY_SAMPLES = 5000  # From here on, fits on most of the same samples or terms are close together.


@dataclass(frozen=True)
class Refits:
    coefficients: np.ndarray  # Fits x terms.
    separated: np.ndarray  # Which fits needed the ridge.

    def predictor(self, design: np.ndarray) -> np.ndarray:
        """eta, as fits x samples."""
        return (self.coefficients[:, None] @ design)[:, 0]


@dataclass(frozen=True)
class Curvature:
    """The log-likelihood around some linear predictors, as fits x samples."""

    residuals: np.ndarray  # Its slope in each sample's eta.
    weights: np.ndarray  # How fast that slope falls.

    def scores(self, design: np.ndarray) -> np.ndarray:
        """Each sample's share of the slope in each coefficient."""
        return design * self.residuals[:, None]

    def products(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Minus the second derivatives between two sets of terms: left W right'."""
        return weighted_products(left, self.weights, right)

    def information(self, design: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
        """Fisher's information X' W X plus the ridge, as fits x terms x terms."""
        return kept_invertible(self.products(design, design), ridge)


def weighted_products(left: np.ndarray, weights: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left W right' for each fit. `left` and `right` are fits x terms x samples, and `weights` fits x samples."""
    fits, terms, samples = left.shape
    if left is right and left.strides[0] == 0 and terms < fits:  # One design, so one product serves all fits.
        pairs = (left[0, :, None] * left[0]).reshape(-1, samples)
        return (weights @ pairs.T).reshape(fits, terms, terms)
    return (left * weights[:, None]) @ right.transpose(0, 2, 1)


def kept_invertible(information: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
    """Add DAMPING and the ridge to each diagonal, in place. The intercept is not damped."""
    diagonal = np.einsum("fii->fi", information)
    diagonal[:, 1:] += DAMPING * diagonal[:, :1]
    diagonal += ridge
    return information


def solve_each(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]
