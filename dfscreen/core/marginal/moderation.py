"""Let genes borrow their residual variance from one another, as limma does (Smyth 2004).

Each gene's true variance is taken to be s0^2 d0 / chi-square(d0). Its estimate s^2, on d degrees of freedom, then
becomes (d0 s0^2 + d s^2) / (d0 + d), on d0 + d.
"""

from __future__ import annotations

import math

import numpy as np

LEAST_VARIANCE = 1e-5  # As a share of the median, so that an exact fit has a logarithm.
LEAST_SPREAD = 0.1  # As a share of what chance alone gives.


def moderated(variances: np.ndarray, freedom: int) -> tuple[np.ndarray, float]:
    """Each gene's moderated variance, and their degrees of freedom. d0 and s0^2 match the moments of log s^2."""
    from scipy.special import digamma, polygamma

    floored = np.maximum(variances, LEAST_VARIANCE * (np.median(variances) or 1))
    logs = np.log(floored) - digamma(freedom / 2) + math.log(freedom / 2)
    beyond_chance = logs.var(ddof=1) - polygamma(1, freedom / 2)
    if beyond_chance <= 0:
        return np.full_like(variances, floored.mean()), freedom * len(variances)
    prior_freedom = 2 * _inverse_trigamma(beyond_chance)
    prior = math.exp(logs.mean() + digamma(prior_freedom / 2) - math.log(prior_freedom / 2))
    shrunk = (prior_freedom * prior + freedom * variances) / (prior_freedom + freedom)
    return shrunk, min(prior_freedom + freedom, freedom * len(variances))


def can_borrow(total_variances: np.ndarray, freedom: int) -> bool:
    """Not where the genes' variances are more alike than chance allows, as after standardising them.

    A small residual variance then means a good fit and not a lucky draw, and raising it would hide the best genes.
    """
    from scipy.special import polygamma

    return len(total_variances) > 2 and bool(
        np.log(total_variances).var(ddof=1) > LEAST_SPREAD * polygamma(1, freedom / 2)
    )


def _inverse_trigamma(value: float) -> float:
    """By Newton's method on 1 / trigamma, which is nearly a straight line."""
    from scipy.special import polygamma

    x = 0.5 + 1 / value
    for _ in range(50):
        trigamma = polygamma(1, x)
        step = trigamma * (1 - trigamma / value) / polygamma(2, x)
        x += step
        if abs(step) < 1e-10 * x:
            break
    return float(x)
