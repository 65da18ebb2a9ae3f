"""Held-out predictions of several models in every fold, and the choice among rules for picking one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dfscreen.core.folds import HoldOuts
from dfscreen.core.target import Target
from dfscreen.families.base import Forecast

ERROR_TIE = 1e-12


class HeldOut:
    """Each sample's forecast by each model of the fold that never saw it. Model 0 has no genes."""

    def __init__(self, target: Target, folds: np.ndarray, n_models: int) -> None:
        self.target = target
        self._per_repeat = int(folds.max()) + 1
        # Repeats x samples, with the folds numbered through all the repeats.
        self.fold_of = folds + self._per_repeat * np.arange(len(folds))[:, None]
        self.n_folds = self._per_repeat * len(folds)
        self._predicted, self._losses = np.zeros((2, *folds.shape, n_models))

    def training(self, folds: np.ndarray) -> np.ndarray:
        """The training samples of these folds. Fold -1 is the full data, which holds nobody out."""
        return self.fold_of[folds // self._per_repeat] != folds[:, None]

    def record(self, folds: np.ndarray, eta: np.ndarray) -> None:
        """Forecast from these folds' linear predictors (folds x models x all samples)."""
        hold_outs = HoldOuts.from_training(self.training(folds))
        forecast = self.target.family.forecast(self.target.y, eta, hold_outs.training, hold_outs.samples)
        for place, repeat in enumerate(folds // self._per_repeat):
            held = hold_outs.of(place)
            self._predicted[repeat, held, : eta.shape[1]] = forecast.predicted[place, :, : len(held)].T
            self._losses[repeat, held, : eta.shape[1]] = forecast.losses[place, :, : len(held)].T

    def forecast(self, models: np.ndarray) -> Forecast:
        """Repeats x samples, where each fold uses the model that `models` gives it."""
        repeats, samples = self.fold_of.shape
        places = np.arange(repeats)[:, None], np.arange(samples), models[self.fold_of]
        return Forecast(self._predicted[places], self._losses[places])

    def losses(self, rules: np.ndarray) -> np.ndarray:
        """Rules x samples, averaged over the repeats, for rules that give each fold a model (rules x folds)."""
        losses = np.zeros((self.fold_of.shape[1], len(rules)))
        for of_repeat, fold_of in zip(self._losses / len(self.fold_of), self.fold_of, strict=True):
            for fold in np.unique(fold_of):
                held = np.flatnonzero(fold_of == fold)
                losses[held] += of_repeat[held][:, rules[:, fold]]
        return losses.T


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
    def losses(self) -> np.ndarray:
        """Rules x samples."""
        return self.held_out.losses(self.rules)

    @cached_property
    def errors(self) -> np.ndarray:
        return self.losses.mean(axis=1)

    @cached_property
    def standard_errors(self) -> np.ndarray:
        return standard_errors(self.losses, self.held_out.target.units)

    @property
    def chosen(self) -> int:
        return self.first_within(self.allowance) if self.fixed is None else self.fixed

    def first_within(self, allowance: float) -> int:
        return int(self._first_within(self.errors[None], allowance)[0])

    def chosen_on(self, counts: np.ndarray) -> np.ndarray:
        """The rule that each resample would have chosen, given how often it drew each sample."""
        if self.fixed is not None:
            return np.full(len(counts), self.fixed)
        return self._first_within(counts @ self.losses.T / counts.sum(axis=1, keepdims=True), self.allowance)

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
    """The standard error of each rule's mean loss, with groups as the independent units."""
    order = np.argsort(units, kind="stable")
    starts = np.flatnonzero(np.diff(units[order], prepend=-1))
    deviations = losses - losses.mean(axis=1, keepdims=True)
    if len(starts) < len(units):
        deviations = np.add.reduceat(deviations[:, order], starts, axis=1)
    scale = np.maximum(np.abs(deviations).max(axis=1), np.finfo(float).tiny)  # Squaring may overflow.
    spread = scale * np.linalg.norm(deviations / scale[:, None], axis=1)
    return spread * np.sqrt(len(starts) / (len(starts) - 1)) / len(units)
