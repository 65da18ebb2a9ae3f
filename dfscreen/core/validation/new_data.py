"""How well a fixed model predicts samples that it never saw, in one cohort and over several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.bootstrap import RESAMPLES, draw_units
from dfscreen.core.validation.calibration import calibration_slope
from dfscreen.core.validation.estimates import CELLS_AT_ONCE, FEWEST_AT_ONCE, SLOPE, Estimate, scores_on
from dfscreen.core.validation.folds import Stream, generator
from dfscreen.families.roles.prediction import Forecast

GAIN = "gain"
FEWEST_UNITS = 5  # For an interval.
MANY_SAMPLES, RESAMPLES_OF_MANY = 20_000, 200


@dataclass(frozen=True)
class Performance:
    """Each mapping is by metric, with the family's loss first."""

    n_samples: int
    values: dict[str, float]
    nulls: dict[str, float]  # The baseline's scores on the same samples. Empty where there is no baseline.
    # In each resample, and under GAIN the share by which the loss beat the baseline's.
    draws: dict[str, np.ndarray]
    fewest: int  # The samples of the rarest class, or the events.

    @property
    def loss(self) -> str:
        return next(iter(self.values))

    def estimates(self, name: str) -> list[Estimate]:
        return [self._estimate(name, metric) for metric in self.values]

    def _estimate(self, name: str, metric: str) -> Estimate:
        """Resamples of a flawless score are all flawless, so that gets the exact limit of as many right calls."""
        value = self.values[metric]
        drawn = Estimate.of_draws(name, metric, self.draws[metric]).around(value)
        if drawn.lower == drawn.upper and value in (0, 1) and metric != self.loss:
            limit = 0.025 ** (1 / (self.n_samples if metric == "accuracy" else self.fewest))
            return Estimate(name, metric, value, *((limit, 1.0) if value else (0.0, 1 - limit)))
        return drawn

    def gain(self, name: str) -> Estimate:
        loss = self.loss
        if not self.nulls.get(loss):
            return Estimate(name, loss, np.nan)
        return Estimate.of_draws(name, loss, self.draws[GAIN]).around(
            1 - self.values[loss] / self.nulls[loss]
        )

    @classmethod
    def over(cls, cohorts: Sequence[Performance], seed: int) -> Performance:
        """The cohorts' scores, averaged by their sizes. A resample draws cohorts, and one resample of each."""
        random, sizes = generator(seed, Stream.BOOTSTRAP), np.array([each.n_samples for each in cohorts])
        drawn = random.integers(len(cohorts), size=(RESAMPLES, len(cohorts)))
        turns = random.integers(RESAMPLES, size=drawn.shape)

        def averaged(scores: Sequence[dict[str, float]]) -> dict[str, float]:
            return {
                name: float(_mean(np.array([each[name] for each in scores]), sizes)) for name in scores[0]
            }

        def resampled(metric: str) -> np.ndarray:
            return np.array([np.resize(each.draws[metric], RESAMPLES) for each in cohorts])[drawn, turns]

        values = averaged([each.values for each in cohorts])
        draws = {metric: _mean(resampled(metric), sizes[drawn]) for metric in values}
        losses, gains = resampled(loss := next(iter(values))), resampled(GAIN)
        with np.errstate(divide="ignore", invalid="ignore"):
            draws[GAIN] = 1 - draws[loss] / _mean(losses / (1 - gains), sizes[drawn])
        nulls, fewest = averaged([each.nulls for each in cohorts]), sum(each.fewest for each in cohorts)
        return cls(int(sizes.sum()), values, nulls, draws, fewest)


def performance_of(target: Target, forecast: Forecast, null: Forecast | None, seed: int) -> Performance:
    """The forecasts are 1 x samples. The intervals are the bootstrap's over the units, and the slope's is Wald's."""
    family, random = target.family, generator(seed, Stream.BOOTSTRAP)

    def scores(of: Forecast) -> dict[str, float]:
        found = scores_on(family, target.y, of, target.everyone.astype(float))
        return {metric: float(value[0]) for metric, value in found.items()}

    values, resamples = scores(forecast), RESAMPLES if target.n_samples < MANY_SAMPLES else RESAMPLES_OF_MANY
    draws = {metric: np.full(resamples, np.nan) for metric in (*values, GAIN)}
    batch = max(FEWEST_AT_ONCE, CELLS_AT_ONCE // target.n_samples)
    for some in stripes(resamples, batch) if target.n_units >= FEWEST_UNITS else ():
        counts = draw_units(random, some.stop - some.start, target.n_units)[:, target.units].astype(float)
        for metric, drawn in scores_on(family, target.y, forecast, counts).items():
            draws[metric][some] = drawn
        if null is not None:
            totals = counts @ null.losses[0]
            draws[GAIN][some] = 1 - counts @ forecast.losses[0] / np.where(totals > 0, totals, np.nan)
    values[SLOPE], error = calibration_slope(target, forecast.predicted)
    draws[SLOPE] = values[SLOPE] + error * random.permutation(_normal_quantiles(resamples))
    sizes = [int(members.sum()) for members in family.strata(target.y).values()]
    fewest = min(filter(None, sizes), default=target.n_samples)
    return Performance(target.n_samples, values, scores(null) if null else {}, draws, fewest)


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Along the last axis, of the values that are defined."""
    weights = weights * np.isfinite(values)
    totals = weights.sum(axis=-1)
    return (np.where(weights > 0, values, 0) * weights).sum(axis=-1) / np.where(totals > 0, totals, np.nan)


def _normal_quantiles(count: int) -> np.ndarray:
    from statistics import NormalDist

    return np.array([NormalDist().inv_cdf((place + 0.5) / count) for place in range(count)])
