"""What a selection tries to explain, with all it knows of the samples besides their genes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.families import Family


@dataclass(frozen=True)
class Target:
    family: Family
    y: np.ndarray
    forced: np.ndarray  # Terms x samples, in every model: the intercept, then standardised covariates.
    # Each sample's group (or itself), numbered in sorted order of the ids. All random choices are
    # made on these numbers, so row order changes nothing.
    units: np.ndarray

    @classmethod
    def plain(cls, family: Family, y: np.ndarray) -> Target:
        """Independent samples without covariates."""
        return cls(family, y, np.ones((1, len(y))), np.arange(len(y)))

    @property
    def n_units(self) -> int:
        return int(self.units.max()) + 1

    @property
    def is_grouped(self) -> bool:
        return self.n_units < len(self.y)

    def linearised(self) -> np.ndarray:
        """Centred Y*."""
        y_star = self.family.linearise(self.y)
        return y_star - y_star.mean()

    def take(self, samples: np.ndarray) -> Target:
        units = np.unique(self.units[samples], return_inverse=True)[1]
        return Target(self.family, self.y[samples], self.forced[:, samples], units)
