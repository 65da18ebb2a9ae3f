"""The fits of every leading run of terms, from the curvature of the longest.

With many samples, the genes at the end of a path hardly move eta. Newton's method then converges almost as
fast without a new information matrix for each step, which is most of its cost. Without this, selecting for two
classes at 20,000 x 200 takes 1.5 times as long.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dfscreen.families.fitting import GOOD_FOR_RANKING, Curvature

MOST_STEPS = 5
SIZES_AT_ONCE = 6


def fill_nearby_predictors(
    curvature: Callable[[np.ndarray], Curvature], design: np.ndarray, longest: np.ndarray, out: np.ndarray
) -> int:
    """Fill `out` (sizes x samples) with eta from its end, and return how many sizes were too far away.

    `design` is terms x samples, and `longest` has the coefficients of all of them.
    """
    reference = longest @ design
    information = curvature(reference[None]).information(design[None])[0]
    whitening = np.linalg.inv(np.linalg.cholesky(information))
    leading = np.tri(len(design))[-len(out) :]

    def solved(slopes: np.ndarray, sizes: slice) -> np.ndarray:
        """The leading corner of a triangular factor is the factor of the leading corner."""
        return (slopes @ whitening.T * leading[sizes]) @ whitening @ design

    for stop in range(len(out), 0, -SIZES_AT_ONCE):
        sizes = slice(max(stop - SIZES_AT_ONCE, 0), stop)
        out[sizes] = solved(information @ longest, sizes)
        if np.abs(out[sizes] - reference).max() > 1:
            return stop
        for _ in range(MOST_STEPS):
            change = solved(curvature(out[sizes]).residuals @ design.T, sizes)
            out[sizes] += change
            if np.abs(change).max() < GOOD_FOR_RANKING**2:
                break
        else:
            return stop
    return 0
