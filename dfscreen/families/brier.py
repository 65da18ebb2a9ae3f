"""The integrated Brier score of survival curves, weighted for censoring (Graf and others 1999)."""

from __future__ import annotations

import numpy as np

GRID_POINTS = 25
FOLLOWED_SHARE = 0.9  # Beyond this share of the times, few samples are left and their weights are wild.


def window_end(times: np.ndarray, events: np.ndarray) -> float:
    """The score covers the times from 0 to this."""
    end = np.quantile(times, FOLLOWED_SHARE)
    return float(np.clip(end, np.median(times[events]), times[events].max()) if events.any() else end)


def censoring_weights(
    times: np.ndarray, events: np.ndarray, strata: np.ndarray, grid: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """1 / G, where G is Kaplan and Meier's estimate of the chance of being uncensored in the stratum.

    Returns it at the times of `grid` (strata x grid), and just before each sample's event, with 0 if it had none.
    """
    if_alive, if_not = np.zeros((strata.max() + 1, len(grid))), np.zeros(len(times))
    for stratum in np.unique(strata):
        own = strata == stratum
        distinct, places = np.unique(times[own], return_inverse=True)
        censored = np.bincount(places, ~events[own])
        # At a tied time, the events come before the censorings.
        exposed = len(places) - np.bincount(places).cumsum() + censored
        uncensored = np.append(1, np.cumprod(1 - censored / np.maximum(exposed, 1)))
        inverse = 1 / np.where(uncensored > 0, uncensored, np.inf)
        if_alive[stratum] = inverse[distinct.searchsorted(grid, "right")]
        if_not[own] = events[own] * inverse[places]
    return if_alive, if_not


class BrierScore:
    """The mean over `grid` of ([alive at t] - S(t))^2 / G, where G is the chance of being uncensored."""

    def __init__(self, times: np.ndarray, events: np.ndarray, strata: np.ndarray) -> None:
        self._times, self._strata = times, strata
        self.grid = window_end(times, events) * (np.arange(GRID_POINTS) + 0.5) / GRID_POINTS
        self._if_alive, self._if_not = censoring_weights(times, events, strata, self.grid)

    def losses(self, samples: np.ndarray, risks: np.ndarray, hazards: np.ndarray) -> np.ndarray:
        """Where S(t) = exp(-risk hazard(t)). `risks` are ... x samples, and `hazards` ... x strata x grid."""
        times, if_not, strata = self._times[samples], self._if_not[samples], self._strata[samples]
        total = np.zeros(risks.shape)
        for point, time in enumerate(self.grid):
            alive, hazard = times > time, hazards[..., point]
            if hazard.shape[-1] > 1:
                hazard = np.take_along_axis(hazard, strata, axis=-1)
            weights = np.where(alive, self._if_alive[strata, point], if_not)
            total += weights * np.square(alive - np.exp(-risks * hazard))
        return total / GRID_POINTS
