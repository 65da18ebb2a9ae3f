"""What a selection tries to explain, with all it knows of the samples besides their genes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.families.base import Family
from dfscreen.families.fitting import Refits


@dataclass(frozen=True)
class Target:
    family: Family
    y: np.ndarray  # Samples along the first axis. Only the family looks inside.
    forced: np.ndarray  # Terms x samples, in every model: the intercept, then standardised covariates.
    # Each sample's group (or itself), numbered in sorted order of the ids. All random choices are
    # made on these numbers, so row order changes nothing.
    units: np.ndarray
    is_matched: bool = False  # The units are matched sets, within which genes and covariates are centred.

    @classmethod
    def plain(cls, family: Family, y: np.ndarray) -> Target:
        """Independent samples without covariates."""
        return cls(family, y, np.ones((1, len(y))), np.arange(len(y)))

    @property
    def n_samples(self) -> int:
        return len(self.units)

    @property
    def n_units(self) -> int:
        return int(self.units.max()) + 1

    @property
    def is_grouped(self) -> bool:
        return self.n_units < self.n_samples

    @property
    def sets(self) -> np.ndarray | None:
        return self.units if self.is_matched else None

    @property
    def varies(self) -> bool:
        return self.family.varies(self.y)

    @property
    def class_codes(self) -> np.ndarray | None:
        return self.family.class_codes(self.y)

    def as_numbers(self) -> np.ndarray:
        """Quantities x samples, for comparing samples' responses without knowing their kind."""
        return self.family.as_numbers(self.y)

    @property
    def everyone(self) -> np.ndarray:
        """The one training set that holds nobody out."""
        return np.ones((1, self.n_samples), dtype=bool)

    def parts(self) -> list[Target]:
        """The targets that each get genes of their own: itself, or one for each of several classes."""
        return [replace(self, family=family, y=y) for family, y in self.family.parts(self.y)]

    @property
    def part_labels(self) -> Sequence[str | None]:
        labels = self.family.labels or ()
        return labels if len(self.parts()) > 1 else [None]

    def linearised(self) -> np.ndarray:
        """Centred Y*, from all samples."""
        return self.linearised_in(self.everyone)[0]

    def linearised_in(self, training: np.ndarray) -> np.ndarray:
        """Centred Y* of each training set, as sets x samples."""
        y_star = self.family.linearise(self.y, self.forced, training)
        return np.broadcast_to(y_star - y_star.mean(axis=1, keepdims=True), training.shape)

    def design(self, genes: np.ndarray) -> np.ndarray:
        """The forced terms, then some genes (genes x samples, or fits x genes x samples)."""
        return np.concatenate(
            [np.broadcast_to(self.forced, genes.shape[:-2] + self.forced.shape), genes], axis=-2
        )

    def refit(self, genes: np.ndarray) -> Refits:
        """One fit of the forced terms and some genes (genes x samples), on every sample."""
        return self.family.refit(self.design(genes)[None], self.y, self.everyone)

    def take(self, samples: np.ndarray) -> Target:
        units = np.unique(self.units[samples], return_inverse=True)[1]
        return replace(self, y=self.y[samples], forced=self.forced[:, samples], units=units)
