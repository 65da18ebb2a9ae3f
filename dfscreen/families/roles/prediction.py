"""A family as a forecaster: from eta to predictions, their losses and their other scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np


@dataclass(frozen=True)
class Forecast:
    """Predictions on the response's scale, and each one's loss."""

    predicted: np.ndarray
    losses: np.ndarray


class Prediction:
    loss: ClassVar[str] = "mse"  # The metric that is the mean of the samples' losses.
    loss_title: ClassVar[str] = "mean squared error"
    negligible_loss: ClassVar[float] = 0.0  # Below this share of the baseline, all errors tie.

    def mean(self, eta: np.ndarray) -> np.ndarray:
        """The prediction at a linear predictor."""
        return eta

    def eta_of(self, predicted: np.ndarray) -> np.ndarray:
        """The inverse of `mean`."""
        return predicted

    def predictors(self, predicted: np.ndarray) -> list[np.ndarray]:
        """Each part's eta behind some predictions."""
        return [self.eta_of(predicted)]

    def forecast(self, y: np.ndarray, eta: np.ndarray, training: np.ndarray, held: np.ndarray) -> Forecast:
        """For the samples `held` (fits x some), from eta of all samples (fits x models x samples)."""
        predicted = self.mean(np.take_along_axis(eta, held[:, None], axis=2))
        return Forecast(predicted, self.losses(y[held][:, None], predicted))

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Each sample's loss under a fitted model."""
        return np.square(predicted - y)

    def joined(self, predictions: Sequence[np.ndarray]) -> np.ndarray:
        """One prediction from those of the parts."""
        (predicted,) = predictions
        return predicted

    def joint_forecast(self, y: np.ndarray, forecasts: Sequence[Forecast]) -> Forecast:
        (forecast,) = forecasts
        return forecast

    def metrics(self, y: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> dict[str, np.ndarray]:
        """Scores besides the loss, of predictions (repeats x samples), on each subset (a row of 0 and 1)."""
        return {}
