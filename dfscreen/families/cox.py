"""Censored survival times, by Cox's proportional hazards. y is samples x (time, 1 for an event)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from dfscreen.data import checked_json
from dfscreen.data.column import MISSING, UNKNOWN, Column
from dfscreen.data.numerals import spell
from dfscreen.families.brier import BrierScore
from dfscreen.families.fitting import LARGEST_PREDICTOR
from dfscreen.families.labels import event_label
from dfscreen.families.linear_scores import ScoreContext
from dfscreen.families.newton import MaximumLikelihood
from dfscreen.families.ranking import concordance
from dfscreen.families.risk_sets import PartialLikelihood, RiskSets
from dfscreen.families.roles.prediction import Forecast
from dfscreen.families.roles.response import ResponseColumns, is_known
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import inform, warn
from dfscreen.messages.plurals import counted, some_of

FEWEST_EVENTS = 5
WIDEST_RISKS = 50.0  # Log hazards this far apart are on their way to infinity.


@dataclass(frozen=True)
class Cox(MaximumLikelihood):
    """Predictions are log relative hazards, against a sample with every term at its training mean."""

    name = "cox"
    loss = "ibs"
    loss_title = "integrated Brier score"
    has_dispersion = False
    is_censored = True
    model_format = 2

    event_column: str = "event"
    event_label: str = "1"
    censored_labels: tuple[str, ...] = ("0",)
    # The baseline: its cumulative hazard from each event time on, up to the last follow-up.
    times: tuple[float, ...] = ()
    hazards: tuple[float, ...] = ()
    last_follow_up: float = 0.0

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        if (event := response.event) is None:
            raise OptionError(
                f"--family cox needs to know which times of {response.column.name} ended in an event.\n"
                "Name that column with --event."
            )
        if (label := event_label(event, response.positive)) is None:
            raise DataError(
                f"{event.source}: {event.name} has no events, only censored or missing values.\n"
                "Check the column. If one of its values does mark an event, name it with --positive."
            )
        family = cls(None, event.name, label, tuple(each for each in event.labels() if each != label))
        y = family._coded(response, event)
        events = y[is_known(y), 1]
        others = some_of([f'"{each}"' for each in family.censored_labels])
        (warn if len(family.censored_labels) > 1 else inform)(
            f'{event.name}: "{label}" ({counted(int(events.sum()), "sample")}) counts as the event, and '
            + (f"{others} ({(events == 0).sum():,}) as censored." if others else "nobody is censored.")
            + ("" if response.positive else " Change that with --positive.")
        )
        return family, y

    def read_new(self, response: ResponseColumns) -> np.ndarray:
        if (event := response.event) is None:
            raise DataError(
                f"{response.place} is a survival time, and has no column {self.event_column} beside it.\n"
                "Name the column of events with --event."
            )
        known = event.codes([self.event_label, *self.censored_labels])
        if response.positive is None and (known != UNKNOWN).all():
            return self._coded(response, event)
        return self.read(response)[1]

    def _coded(self, response: ResponseColumns, event: Column) -> np.ndarray:
        times = response.column.numbers(response.ids)
        if negative := [
            f"{response.ids[each]} ({times[each]:g})" for each in np.flatnonzero(times < 0).tolist()
        ]:
            raise DataError(
                f"{response.place} is a time, but is negative for {some_of(negative)}.\n"
                "Correct it, or leave such samples out with --exclude-sample."
            )
        codes = event.codes([self.event_label])
        return np.column_stack([times, np.where(codes == MISSING, np.nan, codes == 0)])

    def check(self, y: np.ndarray, place: str, ids: Sequence[str]) -> None:
        if (events := int(y[:, 1].sum())) < FEWEST_EVENTS:
            raise DataError(
                f'{place} has {counted(events, "event")} ({self.event_column} is "{self.event_label}") among the '
                f"{len(y):,} samples in use, and at least {FEWEST_EVENTS} are needed.\n"
                "Check --event and --positive, or choose an outcome with more events."
            )
        if len(np.unique(y[:, 0])) < 3:
            raise DataError(
                f"{place} has fewer than three distinct values, so it is no survival time.\n"
                "Give the time as --response, and the column that says how it ended as --event."
            )

    def varies(self, y: np.ndarray) -> bool:
        return bool(y[:, 1].any() and np.ptp(y[:, 0]) > 0)

    def strata(self, y: np.ndarray) -> dict[str, np.ndarray]:
        return {"events": y[:, 1] == 1}

    def linearise(self, y: np.ndarray, forced: np.ndarray, training: np.ndarray) -> np.ndarray:
        """The martingale residuals of each training set's model without genes; zero outside it."""
        design = np.broadcast_to(forced, (len(training), *forced.shape))
        eta = self.refit(design, y, training).predictor(design)
        return self.curvature(y, eta, training.astype(float)).residuals

    def evidence_response(self, y: np.ndarray, forced: np.ndarray) -> np.ndarray:
        """Divided by the share of events, which makes an effect about a log hazard ratio."""
        return self.linearise(y, forced, np.ones((1, len(y)), dtype=bool))[0] / y[:, 1].mean()

    def score_weights(self, context: ScoreContext) -> np.ndarray:
        """A martingale residual rises with the log hazard at the rate of the expected events."""
        return context.with_slope(len(context.y) / max(context.y[:, 1].sum(), 1))

    def curvature(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> PartialLikelihood:
        return PartialLikelihood.at(_risk_sets(y), eta, weights)

    def negative_log_likelihood(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.curvature(y, eta, weights).negative_log_likelihood()

    def deviance(self, y: np.ndarray, eta: np.ndarray) -> float:
        return 2 * float(self.negative_log_likelihood(y, eta[None], np.ones((1, len(y))))[0])

    def null_intercepts(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.zeros(len(weights))

    def proves_separation(self, y: np.ndarray, eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.ptp(eta * weights, axis=1) > WIDEST_RISKS

    def fitted_to(self, y: np.ndarray, predictors: Iterable[np.ndarray]) -> Self:
        """With the cumulative baseline hazard H, so that a new sample survives to t with exp(-exp(eta) H(t))."""
        sets, (eta,) = _risk_sets(y), predictors
        times = np.unique(sets.times)
        hazards = sets.cumulative_hazards(_risks(eta), np.ones(len(y)), times)
        return replace(
            self,
            times=tuple(times.tolist()),
            hazards=tuple(hazards.tolist()),
            last_follow_up=float(y[:, 0].max()),
        )

    def _baseline(self, times: np.ndarray | float) -> np.ndarray:
        return np.append(0, self.hazards)[np.searchsorted(self.times, times, "right")]

    def forecast(self, y: np.ndarray, eta: np.ndarray, training: np.ndarray, held: np.ndarray) -> Forecast:
        """Each model's baseline hazard comes from its training samples alone."""
        score = BrierScore(y[:, 0], y[:, 1] == 1)
        hazards = _risk_sets(y).cumulative_hazards(_risks(eta), training[:, None], score.grid)
        predicted = np.take_along_axis(eta, held[:, None], axis=2)
        return Forecast(predicted, score.losses(held[:, None], _risks(predicted), hazards))

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        score = BrierScore(y[:, 0], y[:, 1] == 1)
        return score.losses(np.arange(len(y)), _risks(predicted), self._baseline(score.grid))

    def metrics(self, y: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> dict[str, np.ndarray]:
        return {"c_index": concordance(y[:, 0], y[:, 1] == 1, predicted, subsets)}

    def observed_columns(self, y: np.ndarray) -> dict[str, Any]:
        return {"observed": y[:, 0], "event": y[:, 1]}

    def new_sample_columns(self, predicted: np.ndarray, horizons: Sequence[float]) -> dict[str, Any]:
        if beyond := [spell(time) for time in horizons if time > self.last_follow_up]:
            raise OptionError(
                f"--horizon {beyond[0]} is beyond the training study's last follow-up, at {self.last_follow_up:g}, "
                "so the model knows nothing of it.\nGive an earlier time, in the units of the training response."
            )
        chances = {
            f"survival_{spell(time)}": np.exp(-_risks(predicted) * self._baseline(time)) for time in horizons
        }
        return self.predicted_columns(predicted) | chances

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        event = {"name": self.event_column, "label": self.event_label, "count": int(np.nansum(y[:, 1]))}
        return super().facts(y) | {"event": event}

    @property
    def event_name(self) -> str:
        return self.event_column

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {
            "event": {"name": self.event_column, "label": self.event_label, "censored": self.censored_labels},
            "baseline": {
                "times": self.times,
                "cumulative_hazard": self.hazards,
                "last_follow_up": self.last_follow_up,
            },
        }

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        event, baseline = (
            checked_json.typed(model, "event", dict),
            checked_json.typed(model, "baseline", dict),
        )
        times, hazards = (
            checked_json.numbers(baseline, "times"),
            checked_json.numbers(baseline, "cumulative_hazard"),
        )
        if len(times) != len(hazards) or times != sorted(times) or [0, *hazards] != sorted([0, *hazards]):
            raise KeyError("baseline")
        return cls(
            None,
            checked_json.typed(event, "name", str),
            checked_json.typed(event, "label", str),
            tuple(checked_json.texts(event, "censored")),
            tuple(times),
            tuple(hazards),
            checked_json.number(baseline, "last_follow_up"),
        )


def _risks(eta: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(eta, -LARGEST_PREDICTOR, LARGEST_PREDICTOR))


def _risk_sets(y: np.ndarray) -> RiskSets:
    return _sorted_once(y.astype(float).tobytes())


@lru_cache(maxsize=2)  # Every Newton step of every refit asks for the same.
def _sorted_once(y: bytes) -> RiskSets:
    times, events = np.frombuffer(y).reshape(-1, 2).T
    return RiskSets(times, events == 1)
