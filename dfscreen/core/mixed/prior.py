"""The prior. Nothing in it is tuned to a study."""

from __future__ import annotations

import numpy as np

BACKGROUND_SHARES = np.array([0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97])  # h, uniform on these.
EFFECT_VARIANCES = np.array([0.05, 0.15, 0.5, 1.5, 5])  # tau, likewise.
SIZE_DECAY = 0.8  # A set of k genes out of p has the prior SIZE_DECAY^k / choose(p, k).
MOST_GENES = 50


def odds_of_one_more(sizes: np.ndarray, n_genes: int) -> np.ndarray:
    """prior(B + j) / prior(B), for sets B of these sizes."""
    return SIZE_DECAY * (sizes + 1) / np.maximum(n_genes - sizes, 1)
