"""What is asked of a survival model besides its error. The target's family is Cox."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.folds import Stream, generator
from dfscreen.families.brier import censoring_weights
from dfscreen.families.cox import columns_of
from dfscreen.families.kaplan_meier import KaplanMeier
from dfscreen.families.ranking import area_under_roc
from dfscreen.families.risk_sets import PartialLikelihood, RiskSets

RESAMPLES = 400
CELLS_AT_ONCE = 1_000_000


def auc_by(target: Target, risks: np.ndarray, horizon: float, seed: int) -> np.ndarray:
    """The AUC for an event by the horizon (Uno and others 2007): on all samples, then in each resample of units.

    `risks` is repeats x samples. A sample that was censored earlier drops out, and the others are weighted by 1 / G
    to make up for it. Pairs lie within a stratum.
    """
    times, events, strata = columns_of(target.y)
    if_alive, if_not = censoring_weights(times, events, strata, np.array([horizon]))
    is_case = times <= horizon
    weights = np.where(is_case, if_not, if_alive[strata, 0])
    random, areas = generator(seed, Stream.BOOTSTRAP), [area_under_roc(is_case, risks, weights[None], strata)]
    for some in stripes(RESAMPLES, max(1, CELLS_AT_ONCE // target.n_samples)):
        draws = random.integers(target.n_units, size=(some.stop - some.start, target.n_units))
        counts = np.array([np.bincount(each, minlength=target.n_units) for each in draws])
        areas.append(area_under_roc(is_case, risks, counts[:, target.units] * weights, strata))
    return np.concatenate(areas)


def trends_in_time(target: Target, design: np.ndarray, sets: Sequence[np.ndarray]) -> np.ndarray:
    """The p-value that each set of terms has constant hazard ratios (Grambsch and Therneau 1994).

    It is the score test of g = 0 in beta(t) = beta + g (1 - KM(t)), as in R's cox.zph. `design` is terms x samples,
    with the intercept first.
    """
    from scipy.special import chdtrc

    fit = target.family.refit(design[None], target.y, target.everyone)
    if fit.separated[0]:
        return np.full(len(sets), np.nan)
    times, events, strata = columns_of(target.y)
    risk_sets, curve = RiskSets(times, events, strata), KaplanMeier.of(times, events)
    around = PartialLikelihood.at(risk_sets, fit.predictor(design[None]), target.everyone.astype(float))
    clock = 1 - np.append(1, curve.survival[1:])[curve.times[1:].searchsorted(risk_sets.times)]
    clock -= clock.mean()
    scores, _ = around.weighted_over_events(design[1:], clock)
    plain, mixed, squared = (around.weighted_over_events(design[1:], clock**power)[1] for power in range(3))
    variance = squared - mixed @ np.linalg.pinv(plain) @ mixed
    statistics = [
        scores[own - 1] @ np.linalg.pinv(variance[np.ix_(own - 1, own - 1)]) @ scores[own - 1] for own in sets
    ]
    return chdtrc(list(map(len, sets)), np.maximum(statistics, 0))
