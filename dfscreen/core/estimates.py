"""How well a selection predicts: the null, cv, cv_corrected and split_half estimates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dfscreen.core.crossval import least_error
from dfscreen.core.folds import Stream, assign_folds, generator
from dfscreen.core.refit import GOOD_FOR_RANKING, refit
from dfscreen.core.target import Target

RESAMPLES = 1000
CELLS_AT_ONCE = 250_000  # Bounds the arrays of a batch of resamples or splits.


@dataclass(frozen=True)
class Estimate:
    name: str
    metric: str
    value: float
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def of_draws(cls, name: str, metric: str, draws: np.ndarray) -> Estimate:
        """The mean and central 95% of the draws in which the metric is defined."""
        draws = draws[np.isfinite(draws)]
        if not len(draws):
            return cls(name, metric, np.nan)
        lower, upper = np.quantile(draws, [0.025, 0.975])
        return cls(name, metric, float(draws.mean()), float(lower), float(upper))


@dataclass(frozen=True)
class Assessment:
    estimates: list[Estimate]
    share_better: float  # Of the resamples, those in which the genes beat no genes on the undrawn samples.


def assess(
    target: Target,
    losses: np.ndarray,
    predictions_of: Callable[[np.ndarray], np.ndarray],
    chosen: int,
    was_tuned: bool,
    seed: int,
) -> Assessment:
    """Score the chosen rule against rule 0, the empty model, and correct for having chosen it.

    Each resample picks a rule on its drawn samples' held-out losses (rules x samples) and scores it on
    the undrawn. `predictions_of` gives rules x repeats x samples for some rules.
    """
    random = generator(seed, Stream.BOOTSTRAP)
    n_samples, n_units = len(target.y), target.n_units
    batch = max(1, CELLS_AT_ONCE // max(n_samples, len(losses)))
    draws: dict[str, list[np.ndarray]] = {}
    better = []
    for start in range(0, RESAMPLES, batch):
        count = min(batch, RESAMPLES - start)
        drawn = random.integers(n_units, size=(count, n_units)) + n_units * np.arange(count)[:, None]
        counts = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)[:, target.units]
        counts = counts[(counts == 0).any(axis=1)]
        rules = (
            least_error(counts.astype(float) @ losses.T, target.family)
            if was_tuned
            else np.full(len(counts), chosen)
        )
        undrawn = (counts == 0).astype(float)
        scores = _scores(target, losses, predictions_of, rules, undrawn)
        for metric, values in scores.items():
            draws.setdefault(metric, []).append(values)
        better.append((rules > 0) & (scores["mse"] < undrawn @ losses[0] / undrawn.sum(axis=1)))

    estimates = []
    plain = _scores(target, losses, predictions_of, np.array([0, chosen]), np.ones((2, n_samples)))
    for metric, (null, at_choice) in plain.items():
        estimates += [Estimate("null", metric, float(null)), Estimate("cv", metric, float(at_choice))]
        estimates.append(Estimate.of_draws("cv_corrected", metric, np.concatenate(draws[metric])))
    return Assessment(estimates, float(np.concatenate(better).mean()))


def _scores(
    target: Target,
    losses: np.ndarray,
    predictions_of: Callable[[np.ndarray], np.ndarray],
    rules: np.ndarray,
    weights: np.ndarray,
) -> dict[str, np.ndarray]:
    """Each metric of rules[i] on the samples that weights[i] marks."""
    totals = weights.sum(axis=1)
    scores = {"mse": np.einsum("ij,ij->i", losses[rules], weights) / totals}
    if target.family.has_classes:
        distinct, which = np.unique(rules, return_inverse=True)
        predictions = predictions_of(distinct)
        repeats = predictions.transpose(1, 0, 2)
        scores["auc"] = np.mean(
            [area_under_roc(target.y, repeat, which, weights) for repeat in repeats], axis=0
        )
        right = ((predictions > 0.5) == target.y).mean(axis=1)
        scores["accuracy"] = np.einsum("ij,ij->i", right[which], weights) / totals
    return scores


def area_under_roc(
    y: np.ndarray, predictions: np.ndarray, which: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The AUC of predictions[which[i]] on the samples that weights[i] marks; NaN without both classes."""
    positive = y == 1
    # Folds that fit the same constant differ in the last bits, which must not count as a ranking.
    predictions = predictions.round(12)
    order = np.argsort(predictions[:, ~positive], axis=1)
    cases, controls = weights[:, positive], weights[:, ~positive]
    below = np.zeros((len(weights), controls.shape[1] + 1))
    np.cumsum(np.take_along_axis(controls, order[which], axis=1), axis=1, out=below[:, 1:])
    ranked = np.take_along_axis(predictions[:, ~positive], order, axis=1)
    wins = np.zeros(len(weights))
    for side in ("left", "right"):  # Their mean counts a tie as half.
        places = np.array(
            [row.searchsorted(own, side) for row, own in zip(ranked, predictions[:, positive], strict=True)]
        )
        wins += np.einsum("ij,ij->i", np.take_along_axis(below, places[which], axis=1), cases) / 2
    pairs = cases.sum(axis=1) * below[:, -1]
    return np.divide(wins, pairs, out=np.full(len(wins), np.nan), where=pairs > 0)


def split_half_errors(target: Target, genes: np.ndarray, splits: int, seed: int) -> np.ndarray:
    """The paper's error: keep the genes (genes x samples), fit on each half and predict the other."""
    design = np.vstack([target.forced, genes])
    random = generator(seed, Stream.SPLIT_HALF)
    batch = max(1, CELLS_AT_ONCE // design.size)
    errors = np.empty(splits)
    for start in range(0, splits, batch):
        first = assign_folds(target, 2, min(batch, splits - start), random) == 0
        training = np.vstack([first, ~first])
        designs = np.broadcast_to(design, (len(training), *design.shape))
        fits = refit(target.family, designs, target.y, training, tolerance=GOOD_FOR_RANKING)
        squares = np.square(target.family.mean(fits.predictor(designs)) - target.y) * ~training
        errors[start : start + batch] = squares.reshape(2, len(first), -1).sum(axis=(0, 2)) / len(target.y)
    return errors
