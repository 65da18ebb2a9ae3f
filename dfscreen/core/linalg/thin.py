"""Products of a large matrix with a few vectors.

OpenBLAS rearranges both operands of a large product, which for a few vectors takes longer than multiplying.
It multiplies small operands as they lie, so the product is cut into many small ones. Other libraries lose little.
"""

from __future__ import annotations

import numpy as np

SMALL_PRODUCT = 10**6  # The most terms in a product that OpenBLAS does without rearranging.
FEW_VECTORS = 32  # With more, rearranging costs little beside the product.
TILE = 32  # Rows in one small product.
# For longer rows BLAS is given the threads, and it shares only large products among them.
LONGEST_ROW = 2048


def is_thin(vectors: np.ndarray) -> bool:
    return 0 < len(vectors) <= FEW_VECTORS and 0 < vectors.shape[1] <= LONGEST_ROW


def inner_products(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """vectors @ rows.T"""
    if not is_thin(vectors):
        return vectors @ rows.T
    tile = min(TILE, SMALL_PRODUCT // vectors.size // 4 * 4)
    whole = len(rows) // tile * tile
    products = np.empty((len(vectors), len(rows)), dtype=np.result_type(vectors, rows))
    tiles = rows[:whole].reshape(-1, tile, rows.shape[1]).transpose(0, 2, 1)
    np.matmul(vectors, tiles, out=products[:, :whole].reshape(len(vectors), -1, tile).transpose(1, 0, 2))
    np.matmul(vectors, rows[whole:].T, out=products[:, whole:])
    return products
