"""Keep one block of near copies from making up much of the background.

K = X X'/p counts a block of 25 identical variants 25 times. Among 80 variants, the background can then explain the
block's own effect, and a strong locus seems neither associated nor needed. So a block that holds 1% or more of the
genes counts in K once, much as kinship is taken from pruned markers. Its genes all remain candidates.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from dfscreen.core.blocks import NO_GENES, Block
from dfscreen.core.candidates import Candidates
from dfscreen.core.proxies import LEAST_CORRELATION

LARGEST_SHARE = 0.01
SMALLEST_BLOCK = 11  # Fewer copies hardly weigh on K.
MOST_IN_BLOCKS = 0.9  # Where nearly all genes are in wide blocks, as in a spectrum, those are the background.
PROBES = 600  # A block with twice the largest share all but surely holds three of so many genes.


def surplus_copies(candidates: Candidates) -> np.ndarray:
    """The genes to leave out of the background: all but the first of each wide block."""
    genes = candidates.genes
    probes = genes[np.linspace(0, len(genes) - 1, min(len(genes), PROBES)).astype(int)]
    products = candidates.products_among(probes)
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
    is_close, leads = np.abs(products) >= LEAST_CORRELATION * np.outer(lengths, lengths), []
    fewest = max(LARGEST_SHARE * len(probes) / 2, SMALLEST_BLOCK * len(probes) / len(genes))
    while (sizes := is_close.sum(axis=1)).max() >= fewest:
        leads.append(int(sizes.argmax()))
        members = is_close[leads[-1]].copy()
        is_close[members], is_close[:, members] = False, False
    if not leads:
        return NO_GENES
    job = partial(_block_of, candidates.rows(probes[leads]) / lengths[leads, None], candidates.samples)
    block_of = np.concatenate(candidates.blocks.collect(job))[np.searchsorted(candidates.blocks.genes, genes)]
    wide = np.flatnonzero(np.bincount(block_of + 1)[1:] >= LARGEST_SHARE * len(genes))
    if not len(wide) or np.mean(block_of >= 0) > MOST_IN_BLOCKS:
        return NO_GENES
    return np.sort(np.concatenate([genes[block_of == block][1:] for block in wide]))


def _block_of(leads: np.ndarray, samples: np.ndarray | None, block: Block) -> np.ndarray:
    """For each gene, the first of the leads (of length 1) that it nearly copies, or -1."""
    values = block.values if samples is None else block.values[:, samples]
    is_close = np.square(leads @ values.T) >= LEAST_CORRELATION**2 * np.vecdot(values, values)
    return np.where(is_close.any(axis=0), is_close.argmax(axis=0), -1)
