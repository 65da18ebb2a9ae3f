"""Genes that are exact copies of one another, up to their sign, as neighbouring markers often are."""

from __future__ import annotations

from functools import partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.candidates import Candidates

ROUNDING = 1e-12  # For each coordinate.
WORTH_SKIPPING = 0.2  # As a share of the genes.


def copy_keys(values: np.ndarray) -> np.ndarray:
    """|x'v| for two fixed random v, as genes x 2. Copies agree in both, and other genes all but never do."""
    probes = np.random.default_rng(0).standard_normal((values.shape[1], 2))
    return np.abs(values @ probes) / values.shape[1]


def copy_numbers(keys: np.ndarray) -> np.ndarray:
    """For each gene a number that only its copies share. They count from 0, in the order of the genes."""
    numbers = np.zeros(len(keys), dtype=np.intp)
    for key in keys.T:
        order = np.lexsort((key, numbers))
        is_new = (np.diff(key[order]) > ROUNDING) | (np.diff(numbers[order]) > 0)
        numbers[order[:1]], numbers[order[1:]] = 0, is_new.cumsum()
        if len(keys) < 2 or is_new.all():
            break
    firsts = np.unique(numbers, return_index=True)[1]
    return np.argsort(np.argsort(firsts))[numbers]


def without_later_copies(candidates: Candidates) -> GeneBlocks:
    """The blocks that a greedy search needs. Copies tie and the first wins, so the later ones never enter."""
    blocks = candidates.blocks
    n_bytes = 8 * len(blocks.genes) * blocks.n_samples
    if not (blocks.has_room_for_copy and candidates.can_keep(n_bytes)):
        return blocks
    return candidates.shared("first copies", partial(_first_copies, candidates), n_bytes)


def _first_copies(candidates: Candidates) -> GeneBlocks:
    blocks = candidates.blocks
    keys = np.vstack(blocks.collect(_keys_of))[~np.isin(blocks.genes, candidates.excluded)]
    firsts = np.unique(copy_numbers(keys), return_index=True)[1]
    return (
        blocks if len(firsts) > (1 - WORTH_SKIPPING) * len(keys) else blocks.subset(candidates.genes[firsts])
    )


def _keys_of(block: Block) -> np.ndarray:
    return copy_keys(block.values)
