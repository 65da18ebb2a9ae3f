"""Quantities whose Y* is fitted by least squares."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from dfscreen.data import checked_json
from dfscreen.families.base import Family
from dfscreen.families.fitting import (
    PRECISE,
    Curvature,
    Refits,
    kept_invertible,
    solve_each,
    weighted_products,
)


class LeastSquares(Family):
    can_be_gene = True

    def refit(
        self,
        design: np.ndarray,
        y: np.ndarray,
        training: np.ndarray,
        smaller: Refits | None = None,
        tolerance: float = PRECISE,
    ) -> Refits:
        """beta = (X'X)^(-1) X'Y*, over each fit's training samples."""
        information, slopes, centre = self._normal_equations(design, y, training)
        coefficients = solve_each(information, slopes)
        coefficients[:, 0] += centre
        return Refits(coefficients, np.zeros(len(design), dtype=bool))

    def leading_predictors(
        self, design: np.ndarray, y: np.ndarray, training: np.ndarray, fewest: int
    ) -> np.ndarray:
        """One factorisation serves every size: the leading corner of X'X's Cholesky factor is that of the corner."""
        information, slopes, centre = self._normal_equations(design, y, training)
        whitening = np.linalg.inv(np.linalg.cholesky(information))
        # Row k of this running sum holds the coefficients of the first k + 1 terms.
        coefficients = np.cumsum((whitening @ slopes[..., None]) * whitening, axis=1)[:, fewest - 1 :]
        coefficients[..., 0] += centre
        return coefficients @ design

    def _normal_equations(
        self, design: np.ndarray, y: np.ndarray, training: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """X'X (fits x terms x terms), X'(Y* - centre) (fits x terms), and that centre, which saves digits."""
        y_star, weights = self.link(y), training.astype(float)
        centre = y_star.mean()
        slopes = (design @ ((y_star - centre) * weights)[..., None])[..., 0]
        return kept_invertible(weighted_products(design, weights, design)), slopes, centre

    def eta_of(self, predicted: np.ndarray) -> np.ndarray:
        return self.link(predicted)

    def curvature(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> Curvature:
        return Curvature((self.link(y) - eta) * weights, weights)

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        return float(np.square(self.link(y) - eta).sum())


class Gaussian(LeastSquares):
    name = "gaussian"
    is_linearised = False
    penalised_loss = "Quadratic"

    def within_sets(self, y: np.ndarray, centre: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return centre(y)


@dataclass(frozen=True)
class Power(LeastSquares):
    """The mean is eta ** power."""

    name = "power"
    power: float = 1 / 3

    @classmethod
    def with_power(cls, power: float | None) -> Self:
        return cls(power=power) if power else cls()

    def link(self, y: np.ndarray) -> np.ndarray:
        return np.sign(y) * np.abs(y) ** (1 / self.power)

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.sign(eta) * np.abs(eta) ** self.power

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"power": self.power}

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        return cls(power=checked_json.one_of(model, "power", (1 / 3, 1 / 5)))
