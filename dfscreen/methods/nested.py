"""Nested cross-validation: a method's whole selection and tuning, redone inside every outer fold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.core.refit import Fits, refit, refit_all
from dfscreen.core.target import Target
from dfscreen.matrix.standardise import standardise
from dfscreen.methods.base import Choice, Method, Problem


@dataclass(frozen=True)
class Nested:
    predictions: np.ndarray  # Repeats x samples, each made without that sample.
    genes: list[np.ndarray]  # One selection for each fold of each repeat.


def fit_of(choice: Choice, problem: Problem) -> Fits:
    if choice.coefficients is None:
        return refit_all(problem.target, problem.values[choice.genes])
    return Fits(choice.coefficients[None], np.zeros(1, dtype=bool))


def cross_validate(method: Method, problem: Problem, folds: np.ndarray, tick: Callable[[], None]) -> Nested:
    predictions, selections = np.empty(folds.shape), []
    for predicted, fold_of in zip(predictions, folds, strict=True):
        for fold in np.unique(fold_of):
            held = fold_of == fold
            values = np.ascontiguousarray(problem.values[:, ~held])
            means, scales = standardise(values)
            varying = np.flatnonzero(scales)
            inner = _inner_problem(problem, values[varying], ~held)
            is_hopeless = len(varying) < 2 or np.ptp(inner.target.y) == 0
            choice = Choice(varying[:0]) if is_hopeless else method.choose(inner)
            genes = varying[choice.genes]
            new = (problem.values[np.ix_(genes, held)] - means[genes, None]) / scales[genes, None]
            design = np.vstack([problem.target.forced[:, held], new])
            predicted[held] = problem.target.family.mean(fit_of(choice, inner).coefficients[0] @ design)
            selections.append(genes)
            tick()
    return Nested(predictions, selections)


def _inner_problem(problem: Problem, values: np.ndarray, training: np.ndarray) -> Problem:
    """Folds that the user fixed serve inside too, while at least two are left."""
    folds = None
    if problem.fixed_folds is not None and len(problem.fixed_folds) == 1 and problem.fixed_folds.max() > 1:
        folds = np.unique(problem.fixed_folds[0, training], return_inverse=True)[1][None]
    return replace(problem, values=values, target=problem.target.take(training), fixed_folds=folds)


def null_predictions(target: Target, folds: np.ndarray) -> np.ndarray:
    """Held-out predictions without genes, as repeats x samples."""
    predictions = np.empty(folds.shape)
    for predicted, fold_of in zip(predictions, folds, strict=True):
        training = fold_of != np.arange(fold_of.max() + 1)[:, None]
        designs = np.broadcast_to(target.forced, (len(training), *target.forced.shape))
        eta = refit(target.family, designs, target.y, training).predictor(designs)
        predicted[:] = target.family.mean(eta[fold_of, np.arange(len(fold_of))])
    return predictions
