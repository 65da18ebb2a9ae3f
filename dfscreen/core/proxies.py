"""Genes that could stand in for a selected one."""

from __future__ import annotations

from functools import partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks

LEAST_CORRELATION = 0.95
MOST_PROXIES = 10


def find_proxies(blocks: GeneBlocks, selected: np.ndarray, excluded: np.ndarray) -> list[np.ndarray]:
    """For each selected gene, the unselected ones most correlated with it, exact copies first."""
    if not len(selected):
        return []
    job = partial(_correlated, blocks.rows(selected), np.concatenate([selected, excluded]))
    owners, genes, correlations = (np.concatenate(part) for part in zip(*blocks.collect(job), strict=True))
    rounded = correlations.round(10)
    order = np.lexsort((genes, rounded != 1, -np.abs(rounded)))
    return [genes[order][owners[order] == owner][:MOST_PROXIES] for owner in range(len(selected))]


def _correlated(selected: np.ndarray, barred: np.ndarray, block: Block) -> tuple[np.ndarray, ...]:
    correlations = selected @ block.values.T / selected.shape[1]
    correlations[:, block.locate(barred)[1]] = 0
    owners, rows = np.nonzero(np.abs(correlations) >= LEAST_CORRELATION)
    return owners, block.genes[rows], correlations[owners, rows]
