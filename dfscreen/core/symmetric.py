"""Large symmetric matrices, worked on in place and a stripe of rows at a time.

One call to LAPACK would be shorter, but it could not be interrupted, and SciPy's hold up all other threads.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.linalg import lapack

from dfscreen.progress import Progress, no_progress

STRIPE = 256
OPERATIONS_AT_ONCE = 2 * 10**10  # About half a second on one core.
LARGEST_QUICK_MATRIX = 1500  # Its eigendecomposition takes about a second.


def stripes(size: int, height: int = STRIPE) -> list[slice]:
    return [slice(start, min(start + height, size)) for start in range(0, size, height)]


def add_to_stripe(lower: np.ndarray, terms: np.ndarray, rows: slice, sign: int = 1) -> None:
    """Add or take away terms terms' in some rows of a lower triangle."""
    combine = np.add if sign > 0 else np.subtract
    for summed in stripes(terms.shape[1], max(1, OPERATIONS_AT_ONCE // (2 * STRIPE * rows.stop))):
        for columns in (slice(rows.start), rows):  # Apart, so that NumPy sees that the corner is symmetric.
            part = lower[rows, columns]
            combine(part, terms[rows, summed] @ terms[columns, summed].T, out=part)


def add_products(lower: np.ndarray, terms: np.ndarray, sign: int = 1) -> None:
    for rows in stripes(len(lower)):
        add_to_stripe(lower, terms, rows, sign)


def mirror(lower: np.ndarray) -> np.ndarray:
    """Fill in the upper triangle of a matrix whose stripes are complete up to and with their corners."""
    for rows in stripes(len(lower)):
        for columns in stripes(rows.start):
            lower[columns, rows] = lower[rows, columns].T
    return lower


def invert(matrix: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
    """Overwrite a positive definite matrix with its inverse, or raise LinAlgError.

    Sweeping the rows K turns A into A - A[:,K] A[K,K]^(-1) A[K,:], with A[:,K] A[K,K]^(-1) in the columns K
    and -A[K,K]^(-1) where they cross. Sweeping all rows leaves -A^(-1).
    """
    for rows in stripes(len(matrix)):
        progress("Inverting", rows.start, len(matrix))
        columns = np.vstack([matrix[rows, : rows.start].T, matrix[rows.start :, rows]])
        root = lapack.dtrtri(np.linalg.cholesky(columns[rows]), lower=True)[0]
        if len(matrix) > STRIPE:
            whitened = columns @ root.T
            add_products(matrix, whitened, sign=-1)
            columns = whitened @ root
            matrix[rows, : rows.start], matrix[rows.start :, rows] = (
                columns[: rows.start].T,
                columns[rows.start :],
            )
        matrix[rows, rows] = -(root.T @ root)
    progress("Inverting", len(matrix), len(matrix))
    return np.negative(mirror(matrix), out=matrix)


def is_positive_definite(lower: np.ndarray, shift: float) -> bool:
    """Whether the matrix with this lower triangle, plus shift I, has a Cholesky factor."""
    left = lower.copy()
    left[np.diag_indices_from(left)] += shift
    while len(left):
        try:
            root = lapack.dtrtri(np.linalg.cholesky(left[:STRIPE, :STRIPE]), lower=True)[0]
        except np.linalg.LinAlgError:
            return False
        left, whitened = left[STRIPE:, STRIPE:], left[STRIPE:, :STRIPE] @ root.T
        add_products(left, whitened, sign=-1)
    return True


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NumPy's. Python hears Ctrl-C only between calls, so a long one runs on a thread of its own."""
    if len(matrix) <= LARGEST_QUICK_MATRIX:
        return np.linalg.eigh(matrix)
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(np.linalg.eigh, matrix).result()
    finally:
        pool.shutdown(wait=False)


def times(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """vectors @ matrix for a symmetric matrix, as one product however many axes `vectors` has."""
    flat = vectors.reshape(-1, len(matrix))
    images = np.empty(flat.shape, dtype=np.result_type(flat, matrix))
    for rows in stripes(len(matrix), max(1, OPERATIONS_AT_ONCE // (2 * flat.size + 1))):
        np.matmul(flat, matrix[:, rows], out=images[:, rows])
    return images.reshape(vectors.shape)
