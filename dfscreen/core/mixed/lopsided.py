"""Responses that a few samples carry, such as a rare class or event.

The model takes the noise to be normal. Where it is far from that, a gene that happens to be extreme in
two of those few samples would seem certain, so the genes' extreme values are pulled in.
"""

from __future__ import annotations

import numpy as np

LARGEST_KURTOSIS = 4.0  # That of a class of one sample in six. A normal response has 3.
FEWEST_CARRIERS = 15.0  # Of n / kurtosis, which is a little more than the size of a rare class.
FARTHEST = 2.5  # Standard deviations.


def is_lopsided(response: np.ndarray) -> bool:
    return _kurtosis(response) > LARGEST_KURTOSIS


def is_too_rare(response: np.ndarray) -> bool:
    """Whether probabilities run high even with winsorised genes."""
    return is_lopsided(response) and len(response) < FEWEST_CARRIERS * _kurtosis(response)


def winsorised(values: np.ndarray) -> np.ndarray:
    """Standardised genes (... x samples), clipped at FARTHEST and standardised again."""
    clipped = np.clip(values, -FARTHEST, FARTHEST)
    clipped -= clipped.mean(axis=-1, keepdims=True)
    clipped /= np.sqrt(np.maximum(np.vecdot(clipped, clipped)[..., None] / values.shape[-1], 1e-20))
    return clipped


def _kurtosis(response: np.ndarray) -> float:
    """m4 / m2^2, of the central moments."""
    if not (spread := np.ptp(response)):
        return 0.0
    squares = np.square((response - response.mean()) / spread)
    return float(np.mean(squares**2) / np.mean(squares) ** 2)
