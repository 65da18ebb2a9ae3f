"""How much of one thing another explains, and whether that is more than chance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Explained:
    share: Any  # R^2, of one fit or of many.
    terms: int
    freedom: int  # Of the residuals.

    @property
    def adjusted_share(self) -> Any:
        return 1 - (1 - self.share) * (self.terms + self.freedom) / self.freedom

    @property
    def deviate(self) -> Any:
        """The normal deviate with the upper tail of the F test, by Paulson's approximation."""
        root = np.cbrt(self.share / self.terms / np.maximum((1 - self.share) / self.freedom, 1e-100))
        above, below = 2 / (9 * self.terms), 2 / (9 * self.freedom)
        return ((1 - below) * root - (1 - above)) / np.sqrt(below * root**2 + above)


def basis_of(terms: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span some terms (terms x samples)."""
    _, sizes, directions = np.linalg.svd(terms, full_matrices=False)
    return directions[sizes > 1e-8 * sizes.max()]


def beyond(rows: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """The residuals of each row after least squares on the terms."""
    basis = basis_of(terms)
    return rows - rows @ basis.T @ basis
