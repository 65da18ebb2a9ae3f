"""Censored survival times, by Cox's proportional hazards.

y is samples x (time, 1 for an event). With strata, a third column has each sample's place among their labels. A new
sample of unknown stratum has the place after the last, which stands for the baseline of all samples together.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from dfscreen.data import checked_json
from dfscreen.data.column import MISSING, UNKNOWN, Column
from dfscreen.data.numerals import spell
from dfscreen.families.baseline import Baseline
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
OTHER_UNITS = 5.0  # Of the ratio of two studies' times. Weeks against days give 7.
SPREADSHEET_DAYS = (29_000, 50_000)  # 1979 to 2036. As an age in days, 79 years and more.
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
WIDEST_RISKS = 50.0  # Log hazards this far apart are on their way to infinity.


@dataclass(frozen=True)
class Cox(MaximumLikelihood):
    """Predictions are log relative hazards, against a sample with every term at its training mean."""

    name = "cox"
    loss = "ibs"
    loss_title = "integrated Brier score"
    has_dispersion = False
    is_censored = True

    event_column: str = "event"
    event_label: str = "1"
    censored_labels: tuple[str, ...] = ("0",)
    further_event_labels: tuple[str, ...] = ()
    follow_up_column: str | None = None
    strata_column: str | None = None
    strata_labels: tuple[str, ...] = ()
    baselines: tuple[Baseline, ...] = ()  # Each stratum's, and then that of all samples together.

    @property
    def model_format(self) -> int:
        return 3 if self.strata_labels or self.follow_up_column else 2

    @classmethod
    def read(cls, response: ResponseColumns) -> tuple[Self, np.ndarray]:
        if (event := response.event) is None:
            raise OptionError(
                f"--family cox needs to know which times of {response.column.name} ended in an event.\n"
                "Name that column with --event."
            )
        found = [event_label(event, positive) for positive in response.positives] or [
            event_label(event, None)
        ]
        if not (labels := list(dict.fromkeys(filter(None, found)))):
            raise DataError(
                f"{event.source}: {event.name} has no events, only censored or missing values.\n"
                "Check the column. If one of its values does mark an event, name it with --positive."
            )
        censored = tuple(each for each in event.labels() if each not in labels)
        family = cls(None, event.name, labels[0], censored, tuple(labels[1:]), response.follow_up)
        y = family._coded(response, event)
        events = y[is_known(y), 1]
        ours, others = (some_of([f'"{each}"' for each in group]) for group in (labels, censored))
        (warn if len(family.censored_labels) > 1 else inform)(
            f"{event.name}: {ours} ({counted(int(events.sum()), 'sample')}) count{'s' * (len(labels) == 1)} as the "
            "event, and "
            + (f"{others} ({(events == 0).sum():,}) as censored." if others else "nobody is censored.")
            + ("" if response.positives else " Change that with --positive.")
        )
        return family, y

    def read_new(self, response: ResponseColumns) -> np.ndarray:
        if (event := response.event) is None:
            raise DataError(
                f"{response.place} is a survival time, and has no column {self.event_column} beside it.\n"
                "Name the column of events with --event."
            )
        known = event.codes([*self.event_labels, *self.censored_labels])
        if not response.positives and (known != UNKNOWN).all():
            y = self._coded(response, event)
        else:
            y = self.read(response)[1]
        self._check_units(y, response.column.name)
        return y if response.strata is None else np.column_stack([y, response.strata])

    def _check_units(self, y: np.ndarray, name: str) -> None:
        new, trained = np.unique(y[(y[:, 1] == 1) & (y[:, 0] > 0), 0]), self.baselines[-1].times
        if len(new) < FEWEST_EVENTS or not (usual := np.median(trained or 0)):
            return
        if not 1 / OTHER_UNITS < np.median(new) / usual < OTHER_UNITS:
            warn(
                f"{name} may be in other units than in training: its events come at around {np.median(new):.4g}, "
                f"and the training study's at around {usual:.4g}. If so, the Brier score means nothing until you "
                "convert the times. The predictions and the C-index do not depend on the units."
            )

    def stratified(self, y: np.ndarray, column: Column) -> tuple[Self, np.ndarray]:
        labels = column.labels()
        codes = column.codes(labels)
        if idle := [f'"{labels[code]}"' for code in np.flatnonzero(np.bincount(codes, y[:, 1]) == 0)]:
            warn(
                f"{column.name} has no event at {some_of(idle)}. Such samples say nothing of any gene, and their "
                "predicted survival is 1. Merge small levels."
            )
        family = replace(self, strata_column=column.name, strata_labels=tuple(labels))
        return family, np.column_stack([y[:, :2], codes])

    def unstratified(self) -> Self:
        """A fitted model that keeps only the baseline of all samples together."""
        return replace(self, strata_column=None, strata_labels=(), baselines=self.baselines[-1:])

    def read_strata(self, column: Column, ids: Sequence[str]) -> np.ndarray:
        codes = column.codes(self.strata_labels)
        if (codes == UNKNOWN).any():
            sample = int((codes == UNKNOWN).argmax())
            raise DataError(
                f'{column.source}: {column.name} is "{column.cells[sample]}" for sample {ids[sample]}, a stratum that '
                f"the model has not seen.\nUse one of {some_of(self.strata_labels, 10)}, or NA for the baseline of "
                "all strata together."
            )
        if lacking := [ids[sample] for sample in np.flatnonzero(codes == MISSING).tolist()]:
            warn(
                f"{column.name} is missing for {some_of(lacking)}; they take the baseline of all strata together."
            )
        return np.where(codes == MISSING, len(self.strata_labels), codes)

    def _coded(self, response: ResponseColumns, event: Column) -> np.ndarray:
        times = response.column.numbers(response.ids)
        _check_for_dates(times, response)
        if negative := [
            f"{response.ids[each]} ({times[each]:g})" for each in np.flatnonzero(times < 0).tolist()
        ]:
            raise DataError(
                f"{response.place} is a time, but is negative for {some_of(negative)}.\n"
                "Correct it, or leave such samples out with --exclude-sample."
            )
        return np.column_stack([times, np.where(event.gaps, np.nan, self.are_events(event))])

    @property
    def event_labels(self) -> tuple[str, ...]:
        return self.event_label, *self.further_event_labels

    def are_events(self, column: Column) -> np.ndarray:
        return column.codes(self.event_labels) >= 0

    @property
    def follow_up_name(self) -> str | None:
        return self.follow_up_column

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

    def as_numbers(self, y: np.ndarray) -> np.ndarray:
        return y[:, :2].T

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
        (eta,), (times, events, strata) = predictors, columns_of(y)
        groups = [*(strata == code for code in range(len(self.strata_labels))), slice(None)]
        baselines = (Baseline.of(times[own], events[own], _risks(eta[own])) for own in groups)
        return replace(self, baselines=tuple(baselines))

    def forecast(self, y: np.ndarray, eta: np.ndarray, training: np.ndarray, held: np.ndarray) -> Forecast:
        """Each model's baselines come from its training samples alone. A stratum that they lack takes that of all."""
        score, risks, weights = BrierScore(*columns_of(y)), _risks(eta), training[:, None].astype(float)
        hazards = _risk_sets(y).cumulative_hazards(risks, weights, score.grid)
        if y.shape[1] > 2:
            is_seen = np.array([np.bincount(columns_of(y)[2], each) > 0 for each in training])
            if not is_seen.all():
                pooled = _risk_sets(y[:, :2]).cumulative_hazards(risks, weights, score.grid)
                hazards = np.where(is_seen[:, None, :, None], hazards, pooled)
        predicted = np.take_along_axis(eta, held[:, None], axis=2)
        return Forecast(predicted, score.losses(held[:, None], _risks(predicted), hazards))

    def losses(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        score, baselines = BrierScore(*columns_of(y)), self.baselines[0 if y.shape[1] > 2 else -1 :]
        hazards = np.array([each.at(score.grid) for each in baselines])
        return score.losses(np.arange(len(y)), _risks(predicted), hazards)

    def metrics(self, y: np.ndarray, predicted: np.ndarray, subsets: np.ndarray) -> dict[str, np.ndarray]:
        times, events, strata = columns_of(y)
        return {"c_index": concordance(times, events, predicted, subsets, strata)}

    def observed_columns(self, y: np.ndarray) -> dict[str, Any]:
        columns: dict[str, Any] = {"observed": y[:, 0], "event": y[:, 1]}
        if y.shape[1] > 2:
            labels = (*self.strata_labels, None)
            columns["stratum"] = [labels[code] for code in columns_of(y)[2].tolist()]
        return columns

    def new_sample_columns(
        self, predicted: np.ndarray, horizons: Sequence[float], strata: np.ndarray | None = None
    ) -> dict[str, Any]:
        codes = np.full(len(predicted), len(self.strata_labels)) if strata is None else strata
        ends = np.array([each.last_follow_up for each in self.baselines])
        columns = self.predicted_columns(predicted)
        for time in horizons:
            if time > ends[-1]:
                raise OptionError(
                    f"--horizon {spell(time)} is beyond the training study's last follow-up, at {ends[-1]:g}, "
                    "so the model knows nothing of it.\nGive an earlier time, in the units of the training response."
                )
            if short := [f'"{self.strata_labels[code]}"' for code in np.unique(codes) if time > ends[code]]:
                warn(
                    f"--horizon {spell(time)} is beyond the last follow-up where {self.strata_column} is "
                    f"{some_of(short)}, so those samples get NA."
                )
            hazards = np.where(time > ends, np.nan, [each.at(time) for each in self.baselines])
            columns[f"survival_{spell(time)}"] = np.exp(-_risks(predicted) * hazards[codes])
        return columns

    def prediction_of(self, response: str) -> str:
        return "the risk of an event"

    def prediction_notes(self) -> list[str]:
        within = (
            f" It compares samples only within a level of {self.strata_column}." if self.strata_column else ""
        )
        return [
            "The column predicted is a log relative hazard, and not a time: higher means an earlier event, and 0 is "
            f"the average training sample.{within} --horizon TIME gives the chance of no event by that time."
        ]

    def facts(self, y: np.ndarray) -> dict[str, Any]:
        event = {"name": self.event_column, "label": self.event_label, "count": int(np.nansum(y[:, 1]))}
        strata = {"strata": {"name": self.strata_column, "labels": self.strata_labels}}
        return (
            super().facts(y)
            | {"event": event | self._further_keys()}
            | (strata if self.strata_labels else {})
        )

    @property
    def strata_name(self) -> str | None:
        return self.strata_column

    @property
    def event_name(self) -> str:
        return self.event_column

    def _further_keys(self) -> dict[str, Any]:
        keys = {"further_labels": self.further_event_labels, "follow_up": self.follow_up_column}
        return {key: value for key, value in keys.items() if value}

    def to_json(self) -> dict[str, Any]:
        *own, pooled = (each.to_json() for each in self.baselines)
        levels = [{"label": label, **each} for label, each in zip(self.strata_labels, own, strict=True)]
        event = {"name": self.event_column, "label": self.event_label, "censored": self.censored_labels}
        return super().to_json() | {
            "event": event | self._further_keys(),
            "baseline": pooled,
            **({"strata": {"name": self.strata_column, "levels": levels}} if levels else {}),
        }

    @classmethod
    def from_json(cls, model: Mapping[str, Any]) -> Self:
        event = checked_json.typed(model, "event", dict)
        levels = checked_json.typed(model["strata"], "levels", list) if "strata" in model else []
        return cls(
            event_column=checked_json.typed(event, "name", str),
            event_label=checked_json.typed(event, "label", str),
            censored_labels=tuple(checked_json.texts(event, "censored")),
            further_event_labels=tuple(
                checked_json.texts(event, "further_labels") if "further_labels" in event else ()
            ),
            follow_up_column=checked_json.typed(event, "follow_up", str) if "follow_up" in event else None,
            strata_column=checked_json.typed(model["strata"], "name", str) if levels else None,
            strata_labels=tuple(checked_json.typed(each, "label", str) for each in levels),
            baselines=tuple(map(Baseline.from_json, [*levels, checked_json.typed(model, "baseline", dict)])),
        )


def _check_for_dates(times: np.ndarray, response: ResponseColumns) -> None:
    """Those that are written as numbers: 20171110, or a spreadsheet's count of days since 1900."""
    present = times[~np.isnan(times)]
    if len(present) < FEWEST_EVENTS or (present % 1).any():
        return
    if all(_COMPACT_DATE.fullmatch(spell(time)) for time in present.tolist()):
        raise response.column.refusal_of_dates(response.ids, int(np.nanargmin(times)))
    if SPREADSHEET_DAYS[0] < present.min() <= present.max() < SPREADSHEET_DAYS[1]:
        warn(
            f"{response.column.name} runs from {present.min():g} to {present.max():g}, as a spreadsheet's dates do. "
            "If they are dates, give the days since each sample's start instead."
        )


def columns_of(y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, which of them are events, and the strata."""
    strata = y[:, 2].astype(np.intp) if y.shape[1] > 2 else np.zeros(len(y), dtype=np.intp)
    return y[:, 0], y[:, 1] == 1, strata


def _risks(eta: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(eta, -LARGEST_PREDICTOR, LARGEST_PREDICTOR))


def _risk_sets(y: np.ndarray) -> RiskSets:
    return _sorted_once(y.astype(float).tobytes(), len(y))


@lru_cache(maxsize=2)  # Every Newton step of every refit asks for the same.
def _sorted_once(y: bytes, n_samples: int) -> RiskSets:
    return RiskSets(*columns_of(np.frombuffer(y).reshape(n_samples, -1)))
