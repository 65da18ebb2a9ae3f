"""A family as a regression model: from y and some terms to the linear predictor eta."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, Self

import numpy as np

from dfscreen.families.fitting import GOOD_FOR_RANKING, PRECISE, Curvature, Refits
from dfscreen.families.linear_scores import ScoreContext, normal_scores
from dfscreen.families.roles.response import Response


class Regression(Response, ABC):
    is_linearised: ClassVar[bool] = True  # Whether Y* only stands in for y, which raises T-DF's threshold.
    has_dispersion: ClassVar[bool] = True  # Whether the variance has a free scale.
    # Its negative log-likelihood, by skglm's name for it. The penalised methods fit only families that have one.
    penalised_loss: ClassVar[str | None] = None
    samples_per_term: ClassVar[int] = (
        1  # How many samples tell as much of a term as one of a normal response.
    )

    def penalised_response(self, y: np.ndarray) -> np.ndarray:
        """y as `penalised_loss` codes it."""
        return y

    def linearise(self, y: np.ndarray, forced: np.ndarray, training: np.ndarray) -> np.ndarray:
        """Y* for each training set (sets x samples), or a single row if it is the same for all."""
        return self.link(y)[None]

    @abstractmethod
    def refit(
        self,
        design: np.ndarray,
        y: np.ndarray,
        training: np.ndarray,
        smaller: Refits | None = None,
        tolerance: float = PRECISE,
    ) -> Refits:
        """Fit each design without a penalty. `smaller`, a fit of the leading terms, is the starting point."""

    def proves_separation(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Mark fits already known to have no maximum, which spares them the steps up to the limit."""
        return np.zeros(len(eta), dtype=bool)

    def leading_predictors(
        self, design: np.ndarray, y: np.ndarray, training: np.ndarray, fewest: int
    ) -> np.ndarray:
        """eta from the first `fewest` terms, and from each term more, as fits x sizes x samples."""
        predictors, fits = [], None
        for terms in range(fewest, design.shape[1] + 1):
            fits = self.refit(design[:, :terms], y, training, fits, GOOD_FOR_RANKING)
            predictors.append(fits.predictor(design[:, :terms]))
        return np.stack(predictors, axis=1)

    @abstractmethod
    def curvature(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> Curvature:
        """Around eta (fits x samples), where `weights` is 1 for a fit's training samples and else 0."""

    @abstractmethod
    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        """Of one fit on all these samples."""

    def fitted_to(self, y: np.ndarray, predictors: Iterable[np.ndarray]) -> Self:
        """With whatever it needs to predict new samples, besides each part's eta."""
        return self

    # Evidence and signatures

    def evidence_response(self, y: np.ndarray, forced: np.ndarray) -> np.ndarray:
        """What the genes' probabilities are about. Its noise should be about normal."""
        return normal_scores(self.link(y), forced)

    def signature_response(self, y: np.ndarray, forced: np.ndarray, training: np.ndarray) -> np.ndarray:
        """What a signature predicts linearly in each training set, as sets x samples."""
        return np.broadcast_to(self.linearise(y, forced, training), training.shape)

    def score_weights(self, context: ScoreContext) -> np.ndarray:
        """For each signature, eta's coefficients for the forced terms and then for its score, as theory expects."""
        return context.with_slope(1)

    def calibrated_weights(self, context: ScoreContext) -> np.ndarray:
        """The same, as the training samples bear them out."""
        return self.score_weights(context)

    def joint_weights(self, contexts: Sequence[ScoreContext], weights: np.ndarray) -> np.ndarray:
        """From each part's calibrated weights (parts x signatures x terms), those that suit the parts together."""
        return weights
