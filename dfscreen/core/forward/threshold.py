"""The stopping rule of T-DF (the paper's Algorithm 2), as the values of c at which each size is reached."""

from __future__ import annotations

import math

import numpy as np

from dfscreen.families.base import Family

# log(log(n^(1/3))) is negative below this, which would select every gene.
SMALLEST_N = 21


def threshold_unit(n_samples: int, n_genes: int, lambda_: float, family: Family) -> float:
    """u, in the threshold c k u of step k:

    u = log(log(n^(1/3))) log(p) / lambda,   times sqrt(log p) where Y* only stands in for y.
    """
    log_p = math.log(n_genes)
    # Centring leaves X X' singular, so the norm of Psi squared is 1 / lambda.
    unit = math.log(math.log(max(n_samples, SMALLEST_N) ** (1 / 3))) * log_p / lambda_
    return unit * math.sqrt(log_p) if family.is_linearised else unit


def critical_values(drss: np.ndarray, unit: float, nested: bool) -> np.ndarray:
    """Paths x steps: a path keeps at least k genes exactly when c is below its k-th value.

    A greedy path stops at the first drop of at most c k u, so its k-th value is the least of
    (DRSS_(i-1) - DRSS_i) / (i u) over i <= k. A beam takes the size that minimises
    DRSS_k + c u k (k + 1) / 2, so size k needs some larger model to beat every smaller one.

    drss: paths x (steps + 1), from no genes. It is NaN after a path's end.
    """
    sizes = np.arange(drss.shape[1])
    if nested:
        ratios = -np.diff(drss, axis=1) / (sizes[1:] * unit)
        return np.minimum.accumulate(np.fmax(ratios, 0), axis=1)
    penalty = unit * sizes * (sizes + 1) / 2
    critical = np.full((len(drss), len(sizes) - 1), np.inf)
    for smaller in sizes[:-1]:
        larger = slice(smaller + 1, None)
        slopes = np.fmax((drss[:, smaller, None] - drss[:, larger]) / (penalty[larger] - penalty[smaller]), 0)
        best_beyond = np.maximum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
        critical[:, smaller:] = np.minimum(critical[:, smaller:], best_beyond)
    return critical


def sizes_at(critical: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The model size of each path at each c, as values of c x paths."""
    return np.column_stack([np.searchsorted(-row, -c) for row in critical])


def candidate_values(of_folds: np.ndarray, of_full_data: np.ndarray) -> np.ndarray:
    """One c for every distinct outcome in the folds, from the empty model downwards.

    The held-out error changes only at the folds' critical values (folds x steps), so these are the geometric
    midpoints between neighbours, half the smallest, and twice the largest of the folds' and the full data's.
    """
    values = np.unique(of_folds[of_folds > 0])
    largest = max(of_folds.max(initial=0), of_full_data.max(initial=0)) or 0.5
    # Values that differ only by rounding are one breakpoint.
    apart = values[1:] > values[:-1] * (1 + 1e-9)
    midpoints = (np.sqrt(values[1:]) * np.sqrt(values[:-1]))[apart]
    return np.concatenate([values[:1] / 2, midpoints, [2 * largest]])[::-1]
