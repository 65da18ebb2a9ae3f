"""Two classes, and several. y is each sample's place among the labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from dfscreen.data import checked_json
from dfscreen.data.column import UNKNOWN
from dfscreen.families.base import Family
from dfscreen.families.glm import Logistic
from dfscreen.families.labels import may_mean_missing, place_of, positive_of
from dfscreen.families.linear_scores import ScoreContext, least_squares
from dfscreen.families.ranking import area_under_roc
from dfscreen.families.recalibration import sharpening
from dfscreen.families.roles.prediction import Forecast
from dfscreen.families.roles.response import ResponseColumns
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of

DOUBT = 0.5  # Of a sample, as under Jeffreys's prior.
EVEN = 0.5


class Classes(Logistic):
    labels: tuple[str, ...]
    loss_title = "Brier score"
    # Below it, a Brier score is only the separation ridge's shrinkage, which any further gene lessens.
    negligible_loss = 1e-3
    has_dispersion = False
    penalised_loss = "Logistic"
    samples_per_term = 4
    smallest_class = 2
    small_class_remedy = "check the label"

    def read_new(self, response: ResponseColumns) -> np.ndarray:
        codes = response.column.codes(self.labels)
        if strangers := np.flatnonzero(codes == UNKNOWN).tolist():
            named = some_of([f'{response.ids[each]} ("{response.column.cells[each]}")' for each in strangers])
            warn(f"Left out of the error, as none of the model's classes: {named}.")
        return np.where(codes < 0, np.nan, codes)

    def check(self, y: np.ndarray, place: str, ids: Sequence[str]) -> None:
        for code, label in enumerate(self.labels):
            if (
                len(members := [ids[each] for each in np.flatnonzero(y == code).tolist()])
                < self.smallest_class
            ):
                who = f"only sample{'s' * (len(members) > 1)} {some_of(members)}" if members else "no sample"
                raise DataError(
                    f'{place} has {who} in class "{label}".\n'
                    f"Each class needs at least {self.smallest_class} samples; {self.small_class_remedy}."
                )

    def class_codes(self, y: np.ndarray) -> np.ndarray:
        return y.astype(int)

    def penalised_response(self, y: np.ndarray) -> np.ndarray:
        return 2 * y - 1

    def varies(self, y: np.ndarray) -> bool:
        return len(np.unique(y)) == len(self.labels)

    def strata(self, y: np.ndarray) -> dict[str, np.ndarray]:
        return {f'samples of class "{label}"': y == code for code, label in enumerate(self.labels)}

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        return super().facts(y) | {
            "class_counts": [int((y == code).sum()) for code in range(len(self.labels))]
        }


def _with_doubt(members: np.ndarray, independence: float) -> np.ndarray:
    """Classes x samples, after Platt (1999): each class lends DOUBT of a sample to the others.

    So a study that happens to be separable cannot promise more than its size can show.
    """
    counts = members.sum(axis=1, keepdims=True)
    lent = (DOUBT / (counts * independence + 2 * DOUBT) * members).sum(axis=0)
    shares = counts * (1 - members)
    return members * (1 - lent) + lent * shares / np.maximum(shares.sum(axis=0), 1)


def _tally(labels: Sequence[str], codes: np.ndarray, most: int = 5) -> str:
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    return some_of([f'"{label}" ({count:,})' for label, count in zip(labels, counts, strict=True)], most)


@dataclass(frozen=True)
class Binomial(Classes):
    name = "binomial"

    labels: tuple[str, ...] = ("0", "1")
    cutoff: float = EVEN  # A chance above it is called positive.
    case_share: float | None = None  # In training. The models of earlier releases do not know it.

    @property
    def model_format(self) -> int:
        return 1 if self.cutoff == EVEN else 3

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        column, positive = response.column, response.positive
        labels = column.labels()
        codes = column.codes(labels)
        if len(labels) > 2:
            rarest = int(np.bincount(codes[codes >= 0]).argmin())
            other = "gaussian (quasibinomial for proportions)" if column.is_quantity else "multinomial"
            raise DataError(
                f"{response.place} has {len(labels):,} classes where two are needed: {_tally(labels, codes)}. "
                f'Sample {response.ids[(codes == rarest).argmax()]} is "{labels[rarest]}".\n'
                f"Keep two classes with --class, or use --family {other}."
            )
        one = (
            positive_of(labels, response.is_paired)
            if positive is None
            else place_of(positive, labels, "--positive", column)
        )
        y = np.where(codes < 0, np.nan, codes == one)
        inform(
            f'{column.name}: "{labels[one]}" ({counted(int((y == 1).sum()), "sample")}) counts as positive, against '
            f'"{labels[1 - one]}" ({(y == 0).sum():,}).{"" if positive else " Change that with --positive."}'
        )
        return cls((labels[1 - one], labels[one])), y

    def with_cutoff(self, cutoff: float | Literal["balanced"], y: np.ndarray | None = None) -> Self:
        if cutoff != "balanced":
            return replace(self, cutoff=cutoff)
        if (share := self.case_share if y is None else float(y.mean())) is None:
            raise OptionError(
                "--cutoff balanced needs the training share of cases, which this older model does not hold.\n"
                "Give that share as a number."
            )
        return replace(self, cutoff=share)

    def fitted_to(self, y: np.ndarray, predictors: Iterable[np.ndarray]) -> Self:
        return replace(self, case_share=float(y.mean()))

    def evidence_response(self, y: np.ndarray, forced: np.ndarray) -> np.ndarray:
        return y

    def signature_response(self, y: np.ndarray, forced: np.ndarray, training: np.ndarray) -> np.ndarray:
        return np.broadcast_to(y, training.shape)

    def score_weights(self, context: ScoreContext) -> np.ndarray:
        """As in discriminant analysis, a linear prediction f with error s2 has the log odds (f - 1/2) / s2.

        That is so up to a constant. The null model's own (f0 - 1/2) / v gives way to it.
        """
        of_null, residuals = least_squares(context.forced, context.y)
        of_null[0] -= 0.5
        variance = max(residuals.var(), 1e-12)
        # Near separation the log odds would rest on the normal's tails, of which a small study has seen nothing.
        least = min(2 / np.sqrt(len(context.y) * context.independence), 1)
        slopes = 1 / (variance * np.maximum(context.unexplained, least))
        return np.column_stack([context.null + np.outer(slopes - 1 / variance, of_null), slopes])

    def softened(self, context: ScoreContext) -> np.ndarray:
        return _with_doubt(np.array([1 - context.y, context.y]), context.independence)[1]

    def metrics(self, y: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> dict[str, np.ndarray]:
        right = (self.is_called(predicted) == y).mean(axis=0)
        members = np.column_stack([y == 1, y == 0])
        sizes, hits = subsets @ members, subsets @ (members * right[:, None])
        sensitivity, specificity = (hits / np.where(sizes > 0, sizes, np.nan)).T
        return {
            "auc": area_under_roc(y == 1, predicted, subsets),
            "accuracy": subsets @ right / subsets.sum(axis=1),
            "sensitivity": sensitivity,
            "specificity": specificity,
            "balanced_accuracy": (sensitivity + specificity) / 2,
        }

    def is_called(self, predicted: np.ndarray) -> np.ndarray:
        """A model without genes predicts the share of cases, which may be the cut-off but for its last bits."""
        return predicted > self.cutoff + 1e-9

    def new_sample_columns(
        self, predicted: np.ndarray, horizons: Sequence[float], strata: np.ndarray | None = None
    ) -> dict[str, Any]:
        called = [self.labels[each] for each in self.is_called(predicted).tolist()]
        return super().new_sample_columns(predicted, horizons) | {"label": called}

    def prediction_notes(self) -> list[str]:
        return [
            f'The column predicted is the chance of "{self.labels[1]}", which is the label above a cut-off of '
            f"{self.cutoff:.3g}."
        ]

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        return super().facts(y) | {"cutoff": self.cutoff}

    def to_json(self) -> dict[str, Any]:
        shares = {"cutoff": self.cutoff, "case_share": self.case_share}
        return super().to_json() | {key: share for key, share in shares.items() if share is not None}

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        shares = {key: checked_json.number(model, key) for key in ("cutoff", "case_share") if key in model}
        for key, share in shares.items():
            if not 0 < share < 1:
                raise KeyError(key)
        return cls(tuple(checked_json.texts(model, "labels", 2)), **shares)


class Multinomial(Classes):
    """A logistic model of each class against the rest. Predictions have the classes as their last axis."""

    name = "multinomial"
    smallest_class = 3
    small_class_remedy = "check the label, or name the classes to keep with --class"

    @property
    def model_format(self) -> int:
        return 2

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        column = response.column
        labels = column.labels()
        codes = column.codes(labels)
        if len(labels) < 3:
            raise DataError(f"{response.place} has only two classes.\nUse --family binomial.")
        if response.positive is not None:
            raise OptionError(
                f"--positive picks one of two classes, but {column.name} has {len(labels):,}: "
                f"{_tally(labels, codes)}.\nKeep two of them with --class, or leave out --positive."
            )
        inform(f"{column.name} has {len(labels):,} classes: {_tally(labels, codes, 12)}.")
        for label in filter(may_mean_missing, labels):
            warn(
                f'"{label}" counts as a class of {column.name}. If it marks a gap, add --na-value "{label}".'
            )
        return cls(tuple(labels)), np.where(codes < 0, np.nan, codes)

    def parts(self, y: np.ndarray) -> list[tuple[Family, np.ndarray]]:
        return [
            (Binomial((f"not {label}", label)), (y == code).astype(float))
            for code, label in enumerate(self.labels)
        ]

    def as_numbers(self, y: np.ndarray) -> np.ndarray:
        return self._members(y).T.astype(float)

    def joined(self, predictions: Sequence[np.ndarray]) -> np.ndarray:
        """Each class's chance against the rest, divided by their sum: samples x classes."""
        chances = np.array(
            predictions
        )  # Each class's chances lie together, which makes sums over classes quick.
        return np.moveaxis(chances / chances.sum(axis=0), 0, -1)

    def joint_weights(self, contexts: Sequence[ScoreContext], weights: np.ndarray) -> np.ndarray:
        eta = np.stack([each.predictors(own) for each, own in zip(contexts, weights, strict=True)], axis=1)
        independence = contexts[0].independence
        members = _with_doubt(np.array([each.y for each in contexts]), independence)
        *offsets, factors = sharpening(members, eta, independence).T
        weights = weights * factors[:, None]
        weights[..., 0] += offsets
        return weights

    def predictors(self, predicted: np.ndarray) -> list[np.ndarray]:
        return [self.eta_of(chances) for chances in np.moveaxis(predicted, -1, 0)]

    def joint_forecast(self, y: np.ndarray, forecasts: Sequence[Forecast]) -> Forecast:
        predicted = self.joined([forecast.predicted for forecast in forecasts])
        return Forecast(predicted, self.losses(y, predicted))

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The Brier score, summed over the classes."""
        return np.square(predicted - self._members(y)).sum(axis=-1)

    def metrics(self, y: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> dict[str, np.ndarray]:
        right, members = (self._likeliest(predicted) == y).mean(axis=0), self._members(y)
        sizes, hits = subsets @ members, (subsets * right) @ members
        return {
            "accuracy": hits.sum(axis=1) / sizes.sum(axis=1),
            "balanced_accuracy": (hits / np.maximum(sizes, 1)).sum(axis=1) / (sizes > 0).sum(axis=1),
        }

    def _members(self, y: np.ndarray) -> np.ndarray:
        return (y == np.arange(len(self.labels))[:, None]).T

    def _likeliest(self, predicted: np.ndarray) -> np.ndarray:
        return predicted.round(12).argmax(axis=-1)  # Equal classes tie, whatever the last bits say.

    def observed_columns(self, y: np.ndarray) -> dict[str, Any]:
        return {"observed": [None if np.isnan(code) else self.labels[int(code)] for code in y]}

    def predicted_columns(self, predicted: np.ndarray) -> dict[str, Any]:
        chances = {f"probability_{label}": predicted[:, code] for code, label in enumerate(self.labels)}
        return {"predicted": [self.labels[code] for code in self._likeliest(predicted)], **chances}

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        labels = checked_json.texts(model, "labels")
        if len(labels) < 3 or labels != [
            checked_json.typed(each, "label", str) for each in checked_json.typed(model, "classes", list)
        ]:
            raise KeyError("labels")
        return cls(tuple(labels))
