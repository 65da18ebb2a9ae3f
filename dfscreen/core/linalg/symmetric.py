"""Large symmetric matrices, worked on in place and a stripe of rows at a time.

One call to LAPACK would be shorter, but it could not be interrupted, and SciPy's hold up all other threads.
The stripes are no faster: they are here for Ctrl-C.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from dfscreen.core.linalg.stripes import OPERATIONS_AT_ONCE, STRIPE, stripes
from dfscreen.messages.progress import Progress, no_progress

SMALLEST_CORNER = 48


def add_to_stripe(lower: np.ndarray, terms: np.ndarray, rows: slice, sign: int = 1) -> None:
    """Add or take away terms terms' in some rows of a lower triangle."""
    combine = np.add if sign > 0 else np.subtract
    for summed in stripes(terms.shape[1], max(1, OPERATIONS_AT_ONCE // (2 * STRIPE * rows.stop))):
        for columns in (slice(rows.start), rows):  # Apart, so that NumPy sees that the corner is symmetric.
            part = lower[rows, columns]
            combine(part, terms[rows, summed] @ terms[columns, summed].T, out=part)


def add_products(lower: np.ndarray, terms: np.ndarray, sign: int = 1) -> None:
    """lower <- lower + sign terms terms', in the lower triangle. `terms` is rows x anything."""
    for rows in stripes(len(lower)):
        add_to_stripe(lower, terms, rows, sign)


def mirror(lower: np.ndarray) -> np.ndarray:
    """Fill in the upper triangle of a matrix whose stripes are complete up to and with their corners."""
    for rows in stripes(len(lower)):
        for columns in stripes(rows.start):
            lower[columns, rows] = lower[rows, columns].T
    return lower


def invert(matrix: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
    """Overwrite a positive definite matrix, given by its lower triangle, with its inverse B.

    With the Cholesky factor L, a stripe K, the later rows T and U = -L[T,K] L[K,K]^(-1), from the end backwards:

        B[T,K] = B[T,T] U,   B[K,K] = (L[K,K] L[K,K]')^(-1) + U' B[T,K].
    """
    size = len(matrix)
    done = _factorise(matrix, lambda rows: progress("Inverting", rows // 3, size))
    for own in reversed(done):
        progress("Inverting", size - 2 * own.stop // 3, size)
        root, later = matrix[own, own], slice(own.stop, None)
        slopes = -(root.T @ matrix[later, own].T)
        matrix[own, later] = times(slopes, matrix[later, later])
        matrix[later, own] = matrix[own, later].T
        corner = root.T @ root + slopes @ matrix[later, own]
        matrix[own, own] = (corner + corner.T) / 2
    progress("Inverting", size, size)
    return matrix


def inverse_factor(matrix: np.ndarray) -> np.ndarray:
    """L^(-1), for the Cholesky factor L of a small matrix. So the matrix's inverse is L^(-1)' L^(-1)."""
    return lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0] if len(matrix) else matrix


def is_positive_definite(lower: np.ndarray, shift: float) -> bool:
    """Whether the matrix with this lower triangle, plus shift I, has a Cholesky factor."""
    shifted = lower.copy()
    shifted[np.diag_indices_from(shifted)] += shift
    try:
        _factorise(shifted)
    except np.linalg.LinAlgError:
        return False
    return True


def _factorise(lower: np.ndarray, tick: Callable[[int], None] = lambda _: None) -> list[slice]:
    """Overwrite a lower triangle with its Cholesky factor, or raise LinAlgError.

    Returns the stripes, whose corners are left inverted. LAPACK is slow on a corner, so they are kept small.
    """
    parts = stripes(len(lower), min(max(len(lower) // 16, SMALLEST_CORNER), STRIPE))
    for own in parts:
        tick(own.start)
        columns, earlier = lower[own.start :, own], lower[own.start :, : own.start]
        for rows in stripes(len(columns), max(1, OPERATIONS_AT_ONCE // (2 * STRIPE * own.stop))):
            columns[rows] -= earlier[rows] @ lower[own, : own.start].T
        lower[own, own] = inverse_factor(lower[own, own])
        lower[own.stop :, own] = lower[own.stop :, own] @ lower[own, own].T
    return parts


def times(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """vectors @ matrix for a symmetric matrix, as one product however many axes `vectors` has."""
    flat = vectors.reshape(math.prod(vectors.shape[:-1]), len(matrix))
    images = np.empty(flat.shape, dtype=np.result_type(flat, matrix))
    for rows in stripes(len(matrix), max(1, OPERATIONS_AT_ONCE // (2 * flat.size + 1))):
        np.matmul(flat, matrix[:, rows], out=images[:, rows])
    return images.reshape(vectors.shape)
