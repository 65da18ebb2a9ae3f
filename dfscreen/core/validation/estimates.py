"""How well any method's genes predict: the null, cv, cv_corrected and split_half estimates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.core.blocks import ShareOut
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.bootstrap import choose_in_resamples
from dfscreen.core.validation.calibration import calibration_slope
from dfscreen.core.validation.crossval import Validation, joint_forecast, standard_errors
from dfscreen.core.validation.folds import Stream, assign_units, generator
from dfscreen.families.base import Family
from dfscreen.families.fitting import GOOD_FOR_RANKING, MANY_SAMPLES, Refits
from dfscreen.families.roles.prediction import Forecast
from dfscreen.messages.progress import Progress, no_progress

CELLS_AT_ONCE = 250_000  # Bounds the arrays of a batch of resamples or splits.
FEWEST_AT_ONCE = 32  # Resamples. With fewer, the time goes into reading the losses again and again.
BATCHES_BETWEEN_REPORTS = 8
UNITS_AT_ONCE = 1_000_000  # Over a batch of splits. Groups are dealt in turn, for the whole batch together.
SLOPE = "calibration_slope"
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

    @classmethod
    def of_slope(cls, name: str, target: Target, predicted: np.ndarray) -> Estimate:
        """The calibration slope of predictions (repeats x samples)."""
        slope, error = calibration_slope(target, predicted)
        return cls(name, SLOPE, slope, slope - 1.96 * error, slope + 1.96 * error)

    def around(self, value: float) -> Estimate:
        """Another value with this interval, widened to hold it."""
        return replace(self, value=value, lower=min(self.lower, value), upper=max(self.upper, value))


@dataclass(frozen=True)
class Score:
    """Of a held-out forecast, on all samples."""

    error: float
    standard_error: float
    metrics: dict[str, float]  # The family's scores besides the loss.


@dataclass(frozen=True)
class Assessment:
    forecast: Forecast  # Repeats x samples, under the chosen rules.
    estimates: list[Estimate]  # Those of the family's loss come first.
    share_better: float  # Of the resamples, those in which the genes beat no genes on the undrawn samples.
    has_wild_losses: bool  # Whether a few resamples pull the corrected error above nearly all the others.
    slope: Estimate  # The calibration slope of `forecast`.
    gains: Estimate  # The resamples' shares by which the error is below the baseline's.

    def gain(self, name: str) -> Estimate:
        """The share by which that estimate of the error is below `null`."""
        null = self.estimate("null").value
        return self.gains.around(1 - self.estimate(name).value / null if null else np.nan)

    def estimate(self, name: str) -> Estimate:
        """Of the family's loss."""
        return next(each for each in self.estimates if each.name == name)

    def metrics(self, name: str) -> dict[str, float]:
        """That estimate of each of the family's other metrics."""
        _, *others = (each for each in self.estimates if each.name == name)
        metrics = {each.metric: each.value for each in others}
        return metrics if name == "null" else metrics | {SLOPE: self.slope.value}


def scores_on(
    family: Family, y: np.ndarray, forecast: Forecast, subsets: np.ndarray
) -> dict[str, np.ndarray]:
    """Every metric of a forecast (repeats x samples) on each subset, a row of 0 and 1. The loss comes first."""
    error = subsets @ forecast.losses.mean(axis=0) / (subsets @ np.ones(len(y)))
    return {family.loss: error, **family.metrics(y, forecast.predicted, subsets)}


def score(target: Target, forecast: Forecast) -> Score:
    scores = scores_on(target.family, target.y, forecast, target.everyone.astype(float))
    metrics = {metric: float(value[0]) for metric, value in scores.items()}
    spread = standard_errors(forecast.losses.mean(axis=0)[None], target.units)
    return Score(metrics.pop(target.family.loss), float(spread[0]), metrics)


def assess(
    target: Target,
    validations: Sequence[Validation],
    seed: int,
    progress: Progress = no_progress,
    share_out: ShareOut = map,
) -> Assessment:
    """Score each part's chosen rule against rule 0, the empty model, and correct for having chosen it.

    Each resample picks the rules on its drawn samples' held-out losses, and scores them on the undrawn.
    """
    family, batch = target.family, max(FEWEST_AT_ONCE, CELLS_AT_ONCE // target.n_samples)
    null, chosen = (
        joint_forecast(target, validations, [0] * len(validations)),
        joint_forecast(target, validations),
    )
    null_losses = null.losses.mean(axis=0)
    rules, undrawn = choose_in_resamples(target, validations, seed, progress, share_out)

    def score_resamples(some: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """They all chose the same rules."""
        forecast = joint_forecast(target, validations, rules[some[0]])
        subsets = np.unpackbits(undrawn[some], axis=1, count=target.n_samples).astype(float)
        gains = subsets @ (null_losses - forecast.losses.mean(axis=0)) * rules[some[0]].any()
        totals = subsets @ null_losses
        return scores_on(family, target.y, forecast, subsets), gains / np.where(totals > 0, totals, np.nan)

    order = np.lexsort(rules.T[::-1])
    alike = np.split(order, np.flatnonzero(np.diff(rules[order], axis=0).any(axis=1)) + 1)
    batches = [each[some] for each in alike for some in stripes(len(each), batch)]
    share_scoring = share_out if target.n_samples >= MANY_SAMPLES else map
    scored: list[tuple[dict[str, np.ndarray], np.ndarray]] = []
    for some in stripes(len(batches), BATCHES_BETWEEN_REPORTS):
        progress("Scoring", some.start, len(batches))
        scored += share_scoring(score_resamples, batches[some])
    draws, gains = [each for each, _ in scored], np.concatenate([each for _, each in scored])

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
    # Without any term, predictions differ only by the folds' own means, and their slope is an artefact.
    has_terms = len(target.forced) > 1 or any(each.chosen for each in validations)
    slope = Estimate.of_slope("cv", target, chosen.predicted) if has_terms else Estimate("cv", SLOPE, np.nan)
    gain = Estimate.of_draws("gain", family.loss, gains)
    return Assessment(chosen, estimates, float(np.mean(gains > 0)), bool(is_wild), slope, gain)


def split_half_errors(
    target: Target,
    genes: Iterable[np.ndarray],
    splits: int,
    seed: int,
    progress: Progress = no_progress,
    share_out: ShareOut = map,
) -> np.ndarray:
    """The paper's error: keep each part's genes (genes x samples), fit on each half and predict the other.

    Returns the mean loss of each split. It is optimistic, since the genes were chosen on all samples.
    """
    if not splits:
        return np.empty(0)
    parts = [(part, part.design(values)) for part, values in zip(target.parts(), genes, strict=True)]
    starts = [_starting_point(part, design) for part, design in parts]

    def errors_of(of_units: np.ndarray) -> np.ndarray:
        first = of_units[:, target.units] == 0
        training = np.vstack([first, ~first])
        forecasts = [_refitted(*part, training, start) for part, start in zip(parts, starts, strict=True)]
        losses = target.family.joint_forecast(target.y, forecasts).losses[:, 0] * ~training
        return losses.reshape(2, len(first), -1).sum(axis=(0, 2)) / target.n_samples

    random, errors = generator(seed, Stream.SPLIT_HALF), [np.empty(0)]
    batch = max(1, CELLS_AT_ONCE // max(design.size for _, design in parts))
    for some in stripes(splits, max(2, UNITS_AT_ONCE // target.n_units)):
        progress("Refitting halves", some.start, splits)
        halves = assign_units(target, 2, some.stop - some.start, random)
        errors += share_out(errors_of, np.split(halves, range(batch, len(halves), batch)))
    return np.concatenate(errors)


def _starting_point(target: Target, design: np.ndarray) -> Refits | None:
    """Each half's fit is only a few steps from that of all samples, which saves half the time for classes.

    A separation that rests on a few samples may be gone in a half, so only a complete one is handed down.
    """
    family, everyone = target.family, target.everyone
    fit = family.refit(design[None], target.y, everyone)
    is_complete = family.proves_separation(target.y, fit.predictor(design[None]), everyone.astype(float))
    return fit if is_complete[0] or not fit.separated[0] else None


def _refitted(target: Target, design: np.ndarray, training: np.ndarray, start: Refits | None) -> Forecast:
    """Training sets x 1 x all samples."""
    designs = np.broadcast_to(design, (len(training), *design.shape))
    if start is not None:
        start = Refits(
            start.coefficients.repeat(len(training), axis=0), start.separated.repeat(len(training))
        )
    eta = target.family.refit(designs, target.y, training, start, GOOD_FOR_RANKING).coefficients @ design
    return target.family.forecast(target.y, eta[:, None], training, np.arange(target.n_samples)[None])
