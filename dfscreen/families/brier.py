"""The integrated Brier score of survival curves, weighted for censoring (Graf and others 1999)."""

from __future__ import annotations

import numpy as np

GRID_POINTS = 25
FOLLOWED_SHARE = 0.9  # Beyond this share of the times, few samples are left and their weights are wild.


class BrierScore:
    """The mean over `grid` of ([alive at t] - S(t))^2 / G, where G is the chance of being uncensored."""

    def __init__(self, times: np.ndarray, events: np.ndarray) -> None:
        self._times = times
        end = np.quantile(times, FOLLOWED_SHARE)
        if events.any():
            end = np.clip(end, np.median(times[events]), times[events].max())
        self.grid = end * (np.arange(GRID_POINTS) + 0.5) / GRID_POINTS

        distinct, places = np.unique(times, return_inverse=True)
        censored = np.bincount(places, ~events)
        # Kaplan and Meier's estimate of G. At a tied time, the events come before the censorings.
        exposed = len(times) - np.bincount(places).cumsum() + censored
        uncensored = np.append(1, np.cumprod(1 - censored / np.maximum(exposed, 1)))
        inverse = 1 / np.where(uncensored > 0, uncensored, np.inf)
        self._if_alive, self._if_not = (
            inverse[distinct.searchsorted(self.grid, "right")],
            events * inverse[places],
        )

    def losses(self, samples: np.ndarray, risks: np.ndarray, hazards: np.ndarray) -> np.ndarray:
        """Where S(t) = exp(-risk hazard(t)). `risks` end with an axis of the samples, and `hazards` of the grid."""
        times, if_not = self._times[samples], self._if_not[samples]
        total = np.zeros(risks.shape)
        for point, (time, if_alive) in enumerate(zip(self.grid, self._if_alive, strict=True)):
            alive = times > time
            total += np.where(alive, if_alive, if_not) * np.square(
                alive - np.exp(-risks * hazards[..., point, None])
            )
        return total / GRID_POINTS
