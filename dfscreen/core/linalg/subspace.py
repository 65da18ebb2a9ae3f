"""The space that some vectors span."""

from __future__ import annotations

import numpy as np

RANK_TOLERANCE = 1e-9  # As a share of the largest singular value.


def row_space(terms: np.ndarray, tolerance: float = RANK_TOLERANCE) -> np.ndarray:
    """Orthonormal rows that span the same space as `terms` (terms x samples), by their singular vectors."""
    if len(terms) == 1 and terms.any():
        return terms / np.linalg.norm(terms)
    _, singular, basis = np.linalg.svd(terms, full_matrices=False)
    return basis[singular > tolerance * singular[0]]


def unit_residuals(vectors: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What orthonormal rows leave of each vector (... x samples), scaled to length 1: their products are partial r."""
    residuals = vectors - (vectors @ basis.T) @ basis
    lengths = np.sqrt(np.vecdot(residuals, residuals))[..., None]
    return residuals / np.where(lengths > 0, lengths, 1)
