"""Curves that judge predictions: ROC, calibration and net benefit. Arrays run over the samples."""

from __future__ import annotations

import numpy as np

from dfscreen.families.kaplan_meier import KaplanMeier
from dfscreen.families.risk_sets import RiskSets

THRESHOLDS = np.arange(1, 100) / 100


def roc_curve(chances: np.ndarray, is_positive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The false and the true positive rates, as the cut-off falls."""
    _, rank = np.unique(-chances, return_inverse=True)
    false, true = (
        np.append(0, np.bincount(rank, each).cumsum() / each.sum()) for each in (1 - is_positive, is_positive)
    )
    return false, true


def net_benefit(chances: np.ndarray, is_positive: np.ndarray) -> np.ndarray:
    """(true positives - false positives t / (1 - t)) / n, from acting on each chance of at least t, for THRESHOLDS."""
    false, true = (
        len(own) - np.sort(own).searchsorted(THRESHOLDS)
        for own in (chances[is_positive == code] for code in (0, 1))
    )
    return (true - false * THRESHOLDS / (1 - THRESHOLDS)) / len(chances)


def quantile_groups(values: np.ndarray, count: int) -> list[np.ndarray]:
    """Masks of up to so many groups of about one size, from the lowest values up. Ties stay together."""
    group = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
    return [group == each for each in np.unique(group)]


def share_with_interval(hits: np.ndarray) -> tuple[float, float, float]:
    """Wilson's 95% interval, which keeps its width where all or none are hits."""
    share, weight = float(hits.mean()), 1.96**2 / len(hits)
    margin = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return share, (share + weight / 2 - margin) / (1 + weight), (share + weight / 2 + margin) / (1 + weight)


# Each calibration has a row for each group of samples: predicted, observed, and the latter's 95% interval.


def calibration_of_chances(chances: np.ndarray, hits: np.ndarray) -> np.ndarray:
    return np.array([(chances[own].mean(), *share_with_interval(hits[own])) for own in _groups(chances)])


def calibration_of_means(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    rows = []
    for own in _groups(predicted):
        mean, margin = observed[own].mean(), 1.96 * observed[own].std() / np.sqrt(max(own.sum() - 1, 1))
        rows.append((predicted[own].mean(), mean, mean - margin, mean + margin))
    return np.array(rows)


def calibration_of_survival(
    chances: np.ndarray, times: np.ndarray, events: np.ndarray, horizon: float
) -> np.ndarray:
    """For the chances of no event by the horizon."""
    return np.array(
        [
            (chances[own].mean(), *KaplanMeier.of(times[own], events[own]).with_interval(horizon))
            for own in _groups(chances)
        ]
    )


def survival_chances(
    log_risks: np.ndarray, times: np.ndarray, events: np.ndarray, strata: np.ndarray, horizon: float
) -> np.ndarray:
    """Of no event by the horizon, with the baselines that these samples themselves give."""
    risks, sets = np.exp(np.clip(log_risks, -30, 30)), RiskSets(times, events == 1, strata)
    return np.exp(
        -risks * sets.cumulative_hazards(risks, np.ones(len(risks)), np.array([horizon]))[strata, 0]
    )


def _groups(predicted: np.ndarray) -> list[np.ndarray]:
    return quantile_groups(predicted, min(max(len(predicted) // 15, 2), 10))
