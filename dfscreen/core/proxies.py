"""Genes that could stand in for a selected one."""

from __future__ import annotations

from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.candidates import Candidates

LEAST_CORRELATION = 0.95
MOST_PROXIES = 10


def find_proxies(candidates: Candidates, selected: np.ndarray) -> list[np.ndarray]:
    """For each selected gene, the unselected ones most correlated with it, exact copies first."""
    if not len(selected):
        return []
    blocks, barred = candidates.blocks, np.concatenate([selected, candidates.excluded])
    if candidates.is_tall:
        found = [_close(candidates.products_with(selected) / blocks.n_samples, blocks.genes, barred)]
    else:
        found = blocks.collect(partial(_close_in_block, blocks.rows(selected) / blocks.n_samples, barred))
    owners, genes, correlations = (np.concatenate(part) for part in zip(*found, strict=True))
    rounded = correlations.round(10)
    order = np.lexsort((genes, rounded != 1, -np.abs(rounded)))
    return [genes[order][owners[order] == owner][:MOST_PROXIES] for owner in range(len(selected))]


def _close_in_block(selected: np.ndarray, barred: np.ndarray, block: Block) -> tuple[np.ndarray, ...]:
    return _close(selected @ block.values.T, block.genes, barred)


def _close(correlations: np.ndarray, genes: np.ndarray, barred: np.ndarray) -> tuple[np.ndarray, ...]:
    """The pairs with |r| of LEAST_CORRELATION or more, from selected x genes: whose, which gene, and r."""
    owners, places = np.divmod(np.flatnonzero(np.abs(correlations) >= LEAST_CORRELATION), len(genes))
    kept = ~np.isin(genes[places], barred)
    return owners[kept], genes[places[kept]], correlations[owners[kept], places[kept]]
