"""Held-out predictions of several models in every fold, and the choice among rules for picking one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.families.roles.prediction import Forecast

ERROR_TIE = 1e-12
LOSSES_AT_ONCE = 500_000
SAMPLES_FOR_EACH_FOLD = 50


class HeldOut:
    """Each sample's forecast by each model of the fold that never saw it. Model 0 has no genes."""

    def __init__(self, target: Target, folds: np.ndarray, n_models: int) -> None:
        self.target = target
        self._per_repeat = int(folds.max()) + 1
        # Repeats x samples, with the folds numbered through all the repeats.
        self.fold_of = folds + self._per_repeat * np.arange(len(folds))[:, None]
        self.n_folds = self._per_repeat * len(folds)
        # The tables are repeats x models x samples, with each fold's samples side by side.
        self._predicted, self._losses = np.zeros((2, len(folds), n_models, target.n_samples))
        self._order = np.argsort(folds, axis=1, kind="stable")
        self._places = np.argsort(self._order, axis=1)
        ends = (
            np.bincount(self.fold_of.ravel(), minlength=self.n_folds).reshape(len(folds), -1).cumsum(axis=1)
        )
        self._spans = [
            (repeat, slice(*pair)) for repeat, row in enumerate(ends.tolist()) for pair in pairwise([0, *row])
        ]

    def training(self, folds: np.ndarray) -> np.ndarray:
        """The training samples of these folds. Fold -1 is the full data, which holds nobody out."""
        return self.fold_of[folds // self._per_repeat] != folds[:, None]

    def record(self, folds: np.ndarray, eta: np.ndarray) -> None:
        """Forecast from these folds' linear predictors (folds x models x all samples)."""
        hold_outs = HoldOuts.from_training(self.training(folds))
        forecast = self.target.family.forecast(self.target.y, eta, hold_outs.training, hold_outs.samples)
        for place, (fold, count) in enumerate(zip(folds, hold_outs.counts, strict=True)):
            if count:
                repeat, span = self._spans[fold]
                self._predicted[repeat, : eta.shape[1], span] = forecast.predicted[place, :, :count]
                self._losses[repeat, : eta.shape[1], span] = forecast.losses[place, :, :count]

    def forecast(self, models: np.ndarray) -> Forecast:
        """Repeats x samples, where each fold uses the model that `models` gives it."""
        places = np.arange(len(self.fold_of))[:, None], models[self.fold_of], self._places
        return Forecast(self._predicted[places], self._losses[places])

    def losses(self, rules: np.ndarray) -> np.ndarray:
        """Rules x samples, averaged over the repeats, for rules that give each fold a model (rules x folds)."""
        losses = np.zeros((len(rules), self.target.n_samples))
        in_order = np.empty_like(losses)
        for models, (repeat, span) in zip(rules.T, self._spans, strict=True):
            in_order[:, span] = self._losses[repeat, models, span]
            if span.start < span.stop == self.target.n_samples:
                losses += in_order.take(self._places[repeat], axis=1)
        return losses / len(self.fold_of)

    def total_losses(self, rules: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """weights @ losses(rules).T, by way of each fold's few models instead of the many rules."""
        totals = np.zeros((len(rules), len(weights)))
        for models, (repeat, span) in zip(rules.T, self._spans, strict=True):
            own = weights.take(self._order[repeat, span], axis=1, mode="clip").astype(float)
            totals += (self._losses[repeat, :, span] @ own.T)[models]
        return totals.T / len(self.fold_of)


@dataclass(frozen=True)
class Validation:
    """Rules that each pick one model in every fold, from the empty model upwards, and the rule in force."""

    held_out: HeldOut
    rules: np.ndarray  # Rules x folds.
    fixed: int | None = None  # The rule, if it was settled before any error was seen.
    allowance: float = 0.0  # Else the first rule within this many standard errors of the least error.

    @classmethod
    def of_models(cls, held_out: HeldOut, n_models: int, chosen: int) -> Validation:
        """Where rule k is simply every fold's model k."""
        return cls(held_out, np.arange(n_models).repeat(held_out.n_folds).reshape(n_models, -1), chosen)

    @cached_property
    def errors(self) -> np.ndarray:
        """Each rule's mean held-out loss."""
        return self._errors_on(self.held_out.target.everyone)[0]

    @cached_property
    def standard_errors(self) -> np.ndarray:
        target = self.held_out.target
        batches = stripes(len(self.rules), max(1, LOSSES_AT_ONCE // target.n_samples))
        return np.concatenate(
            [standard_errors(self.held_out.losses(self.rules[some]), target.units) for some in batches]
        )

    @cached_property
    def _all_losses(self) -> np.ndarray | None:
        """Rules x samples, where the samples are few. Going by folds takes 1.1 times as long at 200 x 500."""
        is_small = self.held_out.target.n_samples < SAMPLES_FOR_EACH_FOLD * self.held_out.n_folds
        return self.held_out.losses(self.rules) if is_small else None

    def _errors_on(self, counts: np.ndarray) -> np.ndarray:
        """Resamples x rules: the mean loss, with each sample weighted by its count (resamples x samples)."""
        sizes = counts.sum(axis=1, keepdims=True)
        if self._all_losses is None:
            return self.held_out.total_losses(self.rules, counts) / sizes
        return (counts / sizes) @ self._all_losses.T

    @cached_property
    def chosen(self) -> int:
        return self.first_within(self.allowance) if self.fixed is None else self.fixed

    def first_within(self, allowance: float) -> int:
        """The first rule whose error is within so many standard errors of the least."""
        return int(self._first_within(self.errors[None], allowance)[0])

    def chosen_on(self, counts: np.ndarray) -> np.ndarray:
        """The rule that each resample would have chosen, given how often it drew each sample."""
        if self.fixed is not None:
            return np.full(len(counts), self.fixed)
        return self._first_within(self._errors_on(counts), self.allowance)

    def _first_within(self, errors: np.ndarray, allowance: float) -> np.ndarray:
        """For each row of errors. A tie goes to the earlier rule, and so to the shorter list."""
        limits = errors.min(axis=1) * (1 + ERROR_TIE)
        if allowance:
            limits += allowance * self.standard_errors[errors.argmin(axis=1)]
        limits = np.maximum(limits, self.held_out.target.family.negligible_loss * errors[:, 0])
        return (errors <= limits[:, None]).argmax(axis=1)


def joint_forecast(
    target: Target, validations: Sequence[Validation], rules: Sequence[int] | None = None
) -> Forecast:
    """Repeats x samples, from each part of the target under its own rule: by default, the chosen one."""
    rules = [each.chosen for each in validations] if rules is None else rules
    parts = [each.held_out.forecast(each.rules[rule]) for each, rule in zip(validations, rules, strict=True)]
    return target.family.joint_forecast(target.y, parts)


def standard_errors(losses: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The standard error of each rule's mean loss (rules x samples), with groups as the independent units.

    sqrt(G / (G - 1) sum over the G units of (their losses less the mean loss, summed)^2) / n
    """
    n_units = int(units.max()) + 1
    deviations = losses - losses.mean(axis=1, keepdims=True)
    if n_units < len(units):
        deviations = np.array([np.bincount(units, row) for row in deviations])
    scale = np.maximum(np.abs(deviations).max(axis=1), np.finfo(float).tiny)  # Squaring may overflow.
    spread = scale * np.linalg.norm(deviations / scale[:, None], axis=1)
    return spread * np.sqrt(n_units / (n_units - 1)) / len(units)
