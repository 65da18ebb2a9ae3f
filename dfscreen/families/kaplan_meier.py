"""Kaplan and Meier's estimate of a survival curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class KaplanMeier:
    """The estimate from each distinct time on, starting with 1 at time 0."""

    times: np.ndarray
    survival: np.ndarray
    relative_variance: np.ndarray  # Greenwood's sum.

    @classmethod
    def of(cls, times: np.ndarray, events: np.ndarray) -> KaplanMeier:
        """S(t) is the product of 1 - d / r over the times up to t, with d events among r at risk."""
        distinct, place = np.unique(times, return_inverse=True)
        at_risk, ended = np.bincount(place)[::-1].cumsum()[::-1], np.bincount(place, events)
        terms = ended / at_risk / np.maximum(at_risk - ended, 1)
        return cls(
            np.append(0, distinct),
            np.append(1, np.cumprod(1 - ended / at_risk)),
            np.append(0, terms.cumsum()),
        )

    def place(self, times: Any) -> Any:
        return np.searchsorted(self.times, times, "right") - 1

    def with_interval(self, time: float) -> tuple[float, float, float]:
        """S(time), and S -+ 1.96 S sqrt(sum of d / (r (r - d)))."""
        share = self.survival[self.place(time)]
        margin = 1.96 * share * np.sqrt(self.relative_variance[self.place(time)])
        return share, max(share - margin, 0), min(share + margin, 1)

    def median(self) -> float:
        """The first time at which S is a half or less. NaN if it never is."""
        return float(np.append(self.times, np.nan)[np.count_nonzero(self.survival > 0.5 + 1e-12)])


def usual_horizon(times: np.ndarray, events: np.ndarray) -> float:
    """The median time of the events, to two figures, for when none is given."""
    return float(f"{np.median(times[events]):.2g}")
