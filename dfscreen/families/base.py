"""All that the rest of dfscreen may ask of a kind of response. The defaults suit one number for each sample.

`y` has the samples along its first axis, and what else it holds is the family's own affair. A gap is NaN.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from dfscreen.column import Column
from dfscreen.errors import DataError, OptionError
from dfscreen.families.fitting import GOOD_FOR_RANKING, PRECISE, Curvature, Refits
from dfscreen.families.signatures import Scored, normal_scores


def is_known(y: np.ndarray) -> np.ndarray:
    """Mark the samples whose response has no gap."""
    return ~np.isnan(y).reshape(len(y), -1).any(axis=1)


@dataclass(frozen=True)
class ResponseColumns:
    """The columns that hold a response, and what the options say of them."""

    column: Column
    ids: Sequence[str]
    event: Column | None = None
    positive: str | None = None
    power: float | None = None

    @property
    def place(self) -> str:
        return f"{self.column.source}: {self.column.name}"


@dataclass(frozen=True)
class Forecast:
    """Predictions on the response's scale, and each one's loss."""

    predicted: np.ndarray
    losses: np.ndarray


@dataclass(frozen=True)
class Family(ABC):
    name: ClassVar[str]
    accepts: ClassVar[str] = "any number"
    loss: ClassVar[str] = "mse"  # The metric that is the mean of the samples' losses.
    loss_title: ClassVar[str] = "mean squared error"
    negligible_loss: ClassVar[float] = 0.0  # Below this share of the baseline, all errors tie.
    is_linearised: ClassVar[bool] = True  # Whether Y* only stands in for y, which raises T-DF's threshold.
    has_dispersion: ClassVar[bool] = True  # Whether the variance has a free scale.
    can_be_gene: ClassVar[bool] = False  # Whether a response inside the matrix is transformed with it.
    model_format: ClassVar[int] = 1  # The first format of model.json that can hold it.

    labels: tuple[str, ...] | None = None  # Of the classes, in the order of their codes.

    # The response

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        """The family as this response settles it, and y for every sample."""
        column, family = response.column, cls.with_power(response.power)
        if response.positive is not None:
            raise OptionError(
                f"--positive names a class, but {column.name} is modelled as {cls.name}.\nLeave it out."
            )
        y = column.numbers(response.ids, "" if column.is_quantity else " For classes, leave out --family.")
        if (unsuitable := family.unsuitable(y) & ~np.isnan(y)).any():
            sample = int(unsuitable.argmax())
            raise DataError(
                f"{response.place} is {column.cells[sample]} for sample {response.ids[sample]}, but the {cls.name} "
                f"family takes {cls.accepts}.\nCorrect the value, or use --family {family.alternative(y)}."
            )
        return family, y

    @classmethod
    def with_power(cls, power: float | None) -> Self:
        return cls()

    def read_new(self, response: ResponseColumns) -> np.ndarray:
        """y for new samples, coded as in training."""
        return response.column.numbers(response.ids)

    def unsuitable(self, y: np.ndarray) -> np.ndarray:
        """Mark the values that this family cannot model."""
        return np.zeros(len(y), dtype=bool)

    def alternative(self, y: np.ndarray) -> str:
        """The family to suggest when some values are unsuitable."""
        return "gaussian"

    def check(self, y: np.ndarray, place: str, ids: Sequence[str]) -> None:
        """Refuse the values of the samples in use when no model could be fitted and validated on them."""
        with np.errstate(over="ignore", invalid="ignore"):
            spread, size = np.ptp(self.link(y)), np.abs(y).max()
        if spread == 0:
            remedy = (
                "Rescale it, or use --family gaussian"
                if self.varies(y)
                else "Choose a --response that varies"
            )
            raise DataError(f"{place} does not vary among the {len(y):,} samples in use.\n{remedy}.")
        if not 1e-100 < spread < 1e100 or size > 1e100:
            raise DataError(
                f"{place} is too extreme to square (sample {ids[np.abs(y).argmax()]}).\nRescale it."
            )

    def varies(self, y: np.ndarray) -> bool:
        """Whether these samples give a model anything to learn."""
        return bool(np.ptp(y) > 0)

    def strata(self, y: np.ndarray) -> dict[str, np.ndarray]:
        """The kinds of sample that every fold should hold, as masks under the words for them."""
        return {"samples": np.ones(len(y), dtype=bool)}

    def parts(self, y: np.ndarray) -> list[tuple[Family, np.ndarray]]:
        """The responses that each get a linear predictor of their own."""
        return [(self, y)]

    # Fitting

    def link(self, y: np.ndarray) -> np.ndarray:
        """g(y), after moving y by at most n^(-1/2) into the domain of the link g."""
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

    def score_weights(self, scored: Scored) -> np.ndarray:
        """For each signature, eta's coefficients for the forced terms and then for its score."""
        return scored.with_slope(1)

    # Prediction

    def mean(self, eta: np.ndarray) -> np.ndarray:
        """The prediction at a linear predictor."""
        return eta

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

    # Tables and model.json

    def observed_columns(self, y: np.ndarray) -> dict[str, Any]:
        """The first is `observed`."""
        return {"observed": y}

    def predicted_columns(self, predicted: np.ndarray) -> dict[str, Any]:
        """The first is `predicted`."""
        return {"predicted": predicted}

    def new_sample_columns(self, predicted: np.ndarray, horizons: Sequence[float]) -> dict[str, Any]:
        """What `predict` says of new samples."""
        if horizons:
            raise OptionError(
                f"--horizon is for survival models, and this one is {self.name}.\nLeave it out."
            )
        return self.predicted_columns(predicted)

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        """What run.json says of the response."""
        return {"family": self.name, "labels": self.labels}

    @property
    def event_name(self) -> str | None:
        """The column that it needs beside the response."""
        return None

    def to_json(self) -> dict[str, Any]:
        return {"family": self.name, "power": None, "labels": self.labels}

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        """Raises KeyError with the key that is missing or invalid."""
        return cls()
