"""Genes whose variance lies in a few samples.

Such a gene can fit those samples' residuals exactly, and the model would then be sure of it.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.candidates import Candidates

MOST_SAMPLES = 3
SAMPLES_FOR_EACH = 16  # In a study of 15, any three samples hold most of an ordinary gene's variance.
LEAST_SHARE = 0.5
MOST_ORDINARY_GENES = 0.02  # The share of normally distributed genes that may be taken for spikes.


def find_spikes(candidates: Candidates) -> np.ndarray:
    """The genes with over half their sum of squares in three samples (fewer, in a small study).

    For a normal gene, the share in k given samples is Beta(k / 2, (n - 1 - k) / 2). Where that makes a half likely by
    chance, the limit is raised.
    """
    from scipy.special import betainccinv  # Slow to import, for a run without evidence.

    n_samples = candidates.n_samples
    count = _spike_width(n_samples)
    chance = MOST_ORDINARY_GENES / math.comb(n_samples, count)
    by_chance = betainccinv(count / 2, max(n_samples - 1 - count, 1) / 2, chance)
    job = partial(_spikes, candidates.samples, count, max(LEAST_SHARE, by_chance))
    return np.concatenate(candidates.blocks.collect(job))


def spike_samples(values: np.ndarray) -> np.ndarray:
    """The fewest samples that hold over half of one gene's sum of squares, the largest first."""
    squares = np.square(values - values.mean())
    order = np.argsort(-squares, kind="stable")
    return order[: 1 + int((np.cumsum(squares[order]) <= LEAST_SHARE * squares.sum()).sum())]


def _spike_width(n_samples: int) -> int:
    return min(max(n_samples // SAMPLES_FOR_EACH, 1), MOST_SAMPLES)


def _spikes(samples: np.ndarray | None, count: int, share: float, block: Block) -> np.ndarray:
    values = block.values
    if samples is not None:
        values = values[:, samples]
        values -= values.mean(axis=1, keepdims=True)
    limits = share * (1 + 1e-9) * np.vecdot(values, values)  # Discrete genes may meet the share exactly.
    doubtful = np.flatnonzero(count * np.maximum(values.max(axis=1), -values.min(axis=1)) ** 2 > limits)
    squares = np.square(values[doubtful])
    squares.partition(-count, axis=1)
    return block.genes[doubtful[squares[:, -count:].sum(axis=1) > limits[doubtful]]]
