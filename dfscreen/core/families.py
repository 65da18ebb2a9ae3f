"""Response families: how each is linearised to Y*, and the mean function of its refit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

# Keeps exp() and its square finite when a held-out sample lies far outside the training data.
LARGEST_PREDICTOR = 100.0


@dataclass(frozen=True)
class Family:
    name: str
    link: Literal["identity", "logit", "log", "power"]
    accepts: str
    power: float = 1.0  # The mean is eta ** power.

    @property
    def has_classes(self) -> bool:
        return self.name == "binomial"

    @property
    def fits_by_least_squares(self) -> bool:
        return self.link in ("identity", "power")

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        """Mark the values that this family cannot model."""
        if self.link == "logit":
            return (y < 0) | (y > 1)
        if self.name == "poisson":
            return (y < 0) | (y != np.round(y))
        if self.link == "log":
            return y < 0
        return np.zeros(y.shape, dtype=bool)

    def linearise(self, y: np.ndarray) -> np.ndarray:
        """Y* = g(y), after moving y by at most n^(-1/2) into the domain of the link g."""
        margin = len(y) ** -0.5
        if self.link == "logit":
            clipped = np.clip(y, margin, 1 - margin)
            return np.log(clipped / (1 - clipped))
        if self.link == "log":
            return np.log(np.maximum(y, margin))
        if self.link == "power":
            return np.sign(y) * np.abs(y) ** (1 / self.power)
        return y

    def mean(self, eta: np.ndarray) -> np.ndarray:
        """The expected response at a linear predictor."""
        if self.link == "logit":
            return 1 / (1 + np.exp(np.minimum(-eta, LARGEST_PREDICTOR)))
        if self.link == "log":
            return np.exp(np.minimum(eta, LARGEST_PREDICTOR))
        if self.link == "power":
            return np.sign(eta) * np.abs(eta) ** self.power
        return eta

    def variance(self, mean: np.ndarray) -> np.ndarray:
        """The variance function of a logit or log link, which is also the derivative of its mean."""
        return mean * (1 - mean) if self.link == "logit" else mean

    def loss(self, y: np.ndarray, eta: np.ndarray) -> np.ndarray:
        """Each sample's negative log-likelihood under a logit or log link, less terms free of eta."""
        if self.link == "logit":
            return np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))) - y * eta
        return self.mean(eta) - y * np.minimum(eta, LARGEST_PREDICTOR)


FAMILIES = {
    family.name: family
    for family in (
        Family("gaussian", "identity", "any number"),
        Family("binomial", "logit", "two labels"),
        Family("quasibinomial", "logit", "proportions from 0 to 1"),
        Family("poisson", "log", "counts (whole numbers from 0)"),
        Family("quasipoisson", "log", "numbers from 0"),
        Family("power", "power", "any number", power=1 / 3),
    )
}
