"""Cox's partial likelihood with Efron's ties, and the curves that go with it, in O(n) for each term.

Arrays have the samples as their last axis, in their own order. `weights` is 1 for a fit's samples and else 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dfscreen.families.fitting import Curvature, kept_invertible

LEAST_LOG_RISK = -300.0  # Relative to the highest. Its square is still above zero.


class RiskSets:
    """Who is at risk at each event, with the events in order of stratum and then of time.

    A sample is at risk only of its own stratum's events. `strata` numbers them from 0.
    """

    def __init__(self, times: np.ndarray, events: np.ndarray, strata: np.ndarray | None = None) -> None:
        strata = np.zeros(len(times), dtype=np.intp) if strata is None else strata
        self.has_event, self.n_strata = events, int(strata.max()) + 1
        ranks = np.unique(times, return_inverse=True)[1]
        keys = strata * len(times) + ranks
        order = np.lexsort((~events, keys))
        self._latest_first, self.failing = order[::-1], order[events[order]]  # Each event's sample.
        self.times, own = times[self.failing], strata[self.failing]
        self._event_ends = np.bincount(own, minlength=self.n_strata).cumsum().tolist()
        self._sample_ends = np.bincount(strata)[::-1].cumsum().tolist()
        # These are places in `_running` sums. For each sample, the events before its time and up to it.
        self._before, self._through = (
            keys[self.failing].searchsorted(keys, side) + strata for side in ("left", "right")
        )
        self._earlier = np.arange(len(own)) + own
        self._first_tied, self._after_tied = self._before[self.failing], self._through[self.failing]
        self._at_risk = len(times) - keys[order].searchsorted(keys[self.failing]) + self.n_strata - 1 - own
        self._outliving = self._at_risk - (self._after_tied - self._first_tied)

    def tie_shares(self, weights: np.ndarray) -> np.ndarray:
        """Efron's l / d for the l-th of d events at one time, counted from 0, among each fit's own."""
        counted = _running(weights[..., self.failing], self._event_ends)
        first = counted[..., self._first_tied]
        return (counted[..., self._earlier] - first) / np.maximum(counted[..., self._after_tied] - first, 1)

    def totals(self, values: np.ndarray, shares: np.ndarray | float = 0.0) -> np.ndarray:
        """For each event, the sum over those at risk, less that share of those failing with it."""
        running = _running(values[..., self._latest_first], self._sample_ends)
        return (1 - shares) * running[..., self._at_risk] + shares * running[..., self._outliving]

    def exposures(self, increments: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """For each sample, the sum over the events that it was at risk of: the transpose of `totals`."""
        spared = _running(increments * shares, self._event_ends)
        own_time = spared[..., self._through] - spared[..., self._before]
        return _running(increments, self._event_ends)[..., self._through] - self.has_event * own_time

    def tied_means(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each sample, the mean of the events' values at its own time."""
        own = weights[..., self.failing]
        sums, counts = _running(values * own, self._event_ends), _running(own, self._event_ends)
        tied = counts[..., self._through] - counts[..., self._before]
        return (sums[..., self._through] - sums[..., self._before]) / np.maximum(tied, 1)

    def cumulative_hazards(self, risks: np.ndarray, weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        """For a sample of risk 1, as ... x strata x times. Ties are Efron's, like those of the coefficients.

        H(t) is the sum, over the stratum's events up to t, of the increments of `PartialLikelihood.at`.
        """
        totals = self.totals(risks * weights, self.tie_shares(weights))
        places = [
            start + stratum + self.times[start:end].searchsorted(times, "right")
            for stratum, (start, end) in enumerate(pairwise([0, *self._event_ends]))
        ]
        return _running(_ratio(weights[..., self.failing], totals), self._event_ends)[..., np.array(places)]


def _running(values: np.ndarray, ends: list[int]) -> np.ndarray:
    """Sums of the first 0, 1, 2... values of each stratum in turn, given where each ends.

    Differences of one long sum would lose a stratum of small risks among the digits of another.
    """
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + len(ends)))
    for zeros, (start, end) in enumerate(pairwise([0, *ends]), 1):
        np.cumsum(values[..., start:end], axis=-1, out=sums[..., start + zeros : end + zeros])
    return sums


def _ratio(above: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Zero for a held-out event at which none of the fit's samples is still at risk."""
    return above / np.where(totals > 0, totals, np.inf)


@dataclass(frozen=True)
class PartialLikelihood(Curvature):
    """`weights` are the expected events, and `residuals` the martingale residuals."""

    sets: RiskSets
    training: np.ndarray
    log_risks: np.ndarray
    risks: np.ndarray
    shares: np.ndarray
    increments: np.ndarray  # Of the baseline hazard, at each event.

    @classmethod
    def at(cls, sets: RiskSets, eta: np.ndarray, training: np.ndarray) -> PartialLikelihood:
        """For eta as fits x samples. With the risks w = exp(eta), the l-th of d events at one time has

            increment = 1 / (sum of w at risk - l / d * sum of w among those d).

        A sample's expected events are its w times the increments that it was at risk of.
        """
        log_risks = np.clip(
            eta - np.where(training > 0, eta, -np.inf).max(axis=1, keepdims=True), LEAST_LOG_RISK, 0
        )
        risks, shares = np.exp(log_risks) * training, sets.tie_shares(training)
        increments = _ratio(training[:, sets.failing], sets.totals(risks, shares))
        expected = risks * sets.exposures(increments, shares)
        return cls(
            sets.has_event * training - expected,
            expected,
            sets,
            training,
            log_risks,
            risks,
            shares,
            increments,
        )

    def negative_log_likelihood(self) -> np.ndarray:
        """Minus the sum over the events of eta + log(increment), for each fit."""
        own = self.training[:, self.sets.failing]
        logs = self.log_risks[:, self.sets.failing] + np.log(np.where(own > 0, self.increments, 1))
        return -np.vecdot(logs, own)

    def _means(self, design: np.ndarray) -> np.ndarray:
        """Each term's risk-weighted mean at each event of the fit."""
        return self.sets.totals(design * self.risks[:, None], self.shares[:, None]) * self.increments[:, None]

    def products(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """The sum over the events of the risk-weighted covariance between the two sets of terms."""
        means = self._means(left)
        others = means if right is left else self._means(right)
        return super().products(left, right) - means @ others.transpose(0, 2, 1)

    def information(self, design: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
        matrix = self.products(design, design)
        # The partial likelihood has no intercept. Its slope there is zero, so any curvature holds it at 0.
        matrix[:, 0, 0] = np.maximum(self.weights.sum(axis=1), 1)
        return kept_invertible(matrix, ridge)

    def scores(self, design: np.ndarray) -> np.ndarray:
        """The score residuals, as fits x terms x samples: (x - its risk set's mean) d(martingale), summed over time."""
        means, training = self._means(design), self.training[:, None]
        observed = self.sets.has_event * training * self.sets.tied_means(means, training)
        expected = self.sets.exposures(means * self.increments[:, None], self.shares[:, None])
        return super().scores(design) - observed + self.risks[:, None] * expected

    def weighted_over_events(self, design: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the information of a single fit (terms x samples), with each event's share weighted."""
        means = self._means(design[None])[0]
        expected = self.risks[0] * self.sets.exposures(self.increments[0] * weights, self.shares[0])
        slope = (design[:, self.sets.failing] - means) @ weights
        return slope, (design * expected) @ design.T - (means * weights) @ means.T
