"""Centre and scale genes."""

from __future__ import annotations

import numpy as np


def standardise(values: np.ndarray, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each row mean 0 and variance 1 (divisor n), in place, and return its mean and scale.

    `spans` is each row's max - min. Rows with none become zero and get scale 1.
    """
    means = values.mean(axis=1)
    values -= means[:, None]
    units = np.ones(len(values))
    extreme = (spans > 1e100) | ((spans < 1e-100) & (spans > 0))  # Their squares overflow or vanish.
    if extreme.any():
        units[extreme] = spans[extreme]
        values /= units[:, None]
    varies = spans > 0
    scales = np.where(varies, np.sqrt(np.vecdot(values, values) / values.shape[1]), 1)
    values *= (varies / scales)[:, None]
    return means, scales * units
