"""How well any method's genes predict: the null, cv, cv_corrected and split_half estimates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.crossval import Validation, joint_forecast
from dfscreen.core.folds import Stream, assign_folds, generator
from dfscreen.core.target import Target
from dfscreen.families.base import Family, Forecast
from dfscreen.families.fitting import GOOD_FOR_RANKING

RESAMPLES = 1000
CELLS_AT_ONCE = 250_000  # Bounds the arrays of a batch of resamples or splits.
FEWEST_AT_ONCE = 16  # Resamples. With fewer, the time goes into reading the losses again and again.
NOTICEABLE = 0.01  # As a share of the baseline's error.


@dataclass(frozen=True)
class Estimate:
    name: str
    metric: str
    value: float
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def of_draws(cls, name: str, metric: str, draws: np.ndarray) -> Estimate:
        """The mean of the draws in which the metric is defined, and their central 95%, widened to hold it."""
        draws = draws[np.isfinite(draws)]
        if not len(draws):
            return cls(name, metric, np.nan)
        mean, (lower, upper) = float(draws.mean()), np.quantile(draws, [0.025, 0.975]).tolist()
        return cls(name, metric, mean, min(lower, mean), max(upper, mean))


@dataclass(frozen=True)
class Assessment:
    forecast: Forecast  # Repeats x samples, under the chosen rules.
    estimates: list[Estimate]  # Those of the family's loss come first.
    share_better: float  # Of the resamples, those in which the genes beat no genes on the undrawn samples.
    has_wild_losses: bool  # Whether a few resamples pull the corrected error above nearly all the others.

    def estimate(self, name: str) -> Estimate:
        """Of the family's loss."""
        return next(each for each in self.estimates if each.name == name)

    def metrics(self, name: str) -> dict[str, float]:
        """That estimate of each of the family's other metrics."""
        _, *others = (each for each in self.estimates if each.name == name)
        return {each.metric: each.value for each in others}


def scores_on(
    family: Family, y: np.ndarray, forecast: Forecast, subsets: np.ndarray
) -> dict[str, np.ndarray]:
    """Every metric of a forecast (repeats x samples) on each subset, a row of 0 and 1. The loss comes first."""
    error = subsets @ forecast.losses.mean(axis=0) / subsets.sum(axis=1)
    return {family.loss: error, **family.metrics(y, forecast.predicted, subsets)}


def assess(target: Target, validations: Sequence[Validation], seed: int) -> Assessment:
    """Score each part's chosen rule against rule 0, the empty model, and correct for having chosen it.

    Each resample picks the rules on its drawn samples' held-out losses, and scores them on the undrawn.
    """
    family, batch = target.family, max(FEWEST_AT_ONCE, CELLS_AT_ONCE // target.n_samples)
    null, chosen = (
        joint_forecast(target, validations, [0] * len(validations)),
        joint_forecast(target, validations),
    )
    null_losses = null.losses.mean(axis=0)
    rules, undrawn = _resample(target, validations, seed, batch)
    distinct, which = np.unique(rules, axis=0, return_inverse=True)
    draws, better = [], 0
    for place, rule in enumerate(distinct):
        forecast, own = joint_forecast(target, validations, rule), undrawn[which.ravel() == place]
        for start in range(0, len(own), batch):
            subsets = np.unpackbits(own[start : start + batch], axis=1, count=target.n_samples).astype(float)
            draws.append(scores_on(family, target.y, forecast, subsets))
            better += (
                rule.any() * (draws[-1][family.loss] < subsets @ null_losses / subsets.sum(axis=1)).sum()
            )

    baseline, plain = (
        scores_on(family, target.y, each, target.everyone.astype(float)) for each in (null, chosen)
    )
    by_metric = {metric: np.concatenate([each[metric] for each in draws]) for metric in plain}
    estimates = []
    for metric, values in by_metric.items():
        estimates.append(Estimate("null", metric, float(baseline[metric][0])))
        estimates.append(Estimate("cv", metric, float(plain[metric][0])))
        estimates.append(Estimate.of_draws("cv_corrected", metric, values))
    errors = by_metric[family.loss]
    is_wild = errors.mean() > np.quantile(errors, 0.975) + NOTICEABLE * null_losses.mean()
    return Assessment(chosen, estimates, float(better / len(rules)), bool(is_wild))


def _resample(
    target: Target, validations: Sequence[Validation], seed: int, batch: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each resample's rule for each part, and its undrawn samples as packed bits."""
    random, n_units = generator(seed, Stream.BOOTSTRAP), target.n_units
    rules, undrawn = [], []
    for start in range(0, RESAMPLES, batch):
        count = min(batch, RESAMPLES - start)
        drawn = random.integers(n_units, size=(count, n_units)) + n_units * np.arange(count)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)[:, target.units]
        counts = counts[(counts == 0).any(axis=1)].astype(float)
        rules.append(np.column_stack([each.chosen_on(counts) for each in validations]))
        undrawn.append(np.packbits(counts == 0, axis=1))
    return np.vstack(rules), np.vstack(undrawn)


def split_half_errors(target: Target, genes: Sequence[np.ndarray], splits: int, seed: int) -> np.ndarray:
    """The paper's error: keep each part's genes (genes x samples), fit on each half and predict the other."""
    parts = [(part, part.design(values)) for part, values in zip(target.parts(), genes, strict=True)]
    random = generator(seed, Stream.SPLIT_HALF)
    batch = max(1, CELLS_AT_ONCE // max(design.size for _, design in parts))
    errors = np.empty(splits)
    for start in range(0, splits, batch):
        first = assign_folds(target, 2, min(batch, splits - start), random) == 0
        training = np.vstack([first, ~first])
        forecasts = [_refitted(part, design, training) for part, design in parts]
        losses = target.family.joint_forecast(target.y, forecasts).losses[:, 0] * ~training
        errors[start : start + batch] = losses.reshape(2, len(first), -1).sum(axis=(0, 2)) / target.n_samples
    return errors


def _refitted(target: Target, design: np.ndarray, training: np.ndarray) -> Forecast:
    """Training sets x 1 x all samples."""
    designs = np.broadcast_to(design, (len(training), *design.shape))
    eta = target.family.refit(designs, target.y, training, tolerance=GOOD_FOR_RANKING).coefficients @ design
    return target.family.forecast(target.y, eta[:, None], training, np.arange(target.n_samples)[None])
