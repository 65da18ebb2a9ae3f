"""Greedy paths among a few thousand genes, traced by kernels/greedy.c from the genes' products alone.

With G = X' M X, a fold's own products are X' M_V X = G - L' L, where L has a row for each held-out sample. When
gene j enters, its overlaps with all genes become one more row:

    g = (G[j] - sum over the rows r of r[j] r) / sqrt(d_j),      d <- d - g^2,      s <- s - (s_j / sqrt(d_j)) g.

So a step costs a few rows for each path, and no pass over the matrix. But nothing is computed afresh, so the kernel
gives up where a winner is nearly collinear with the genes before it, or the fit nearly exact, and then the
exact scanner takes over.
"""

from __future__ import annotations

import ctypes
import math
from dataclasses import dataclass

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.scanners.exact import SearchStart
from dfscreen.core.forward.search import Paths
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.symmetric import mirror

MOST_GENES = 2000  # G grows as their square, and single precision takes over here.


@dataclass(frozen=True)
class FoldProducts:
    """All that the search needs besides the response."""

    values: np.ndarray  # Genes x samples.
    whole: np.ndarray  # Genes x genes: G.
    lost: np.ndarray  # Paths x held-out samples x genes: L.
    norms: np.ndarray  # Paths x genes: d before any gene has entered.
    floors: np.ndarray  # A gene whose d is no larger cannot enter.

    @staticmethod
    def size(n_genes: int, start: SearchStart) -> int:
        """In bytes."""
        hold_outs = start.metrics.hold_outs
        return (
            8
            * n_genes
            * (n_genes + 3 * hold_outs.training.shape[1] + hold_outs.samples.size + 3 * len(hold_outs))
        )

    @classmethod
    def of(cls, blocks: GeneBlocks, start: SearchStart) -> FoldProducts:
        folds, values = start.metrics, start.values_of(blocks, blocks.genes)
        images, whole = folds.metric.apply(values), np.empty((len(values), len(values)))

        def fill(rows: slice) -> None:
            np.matmul(images[rows], values[: rows.stop].T, out=whole[rows, : rows.stop])

        blocks.share_out(fill, stripes(len(values))[::-1])
        lost, floors = folds.lost(images.T), folds.least_norms(values, whole.diagonal())
        floors[np.isin(blocks.genes, start.excluded)] = np.inf
        return cls(
            values, mirror(whole), lost, whole.diagonal() - np.einsum("phg,phg->pg", lost, lost), floors
        )


def trace_compiled(
    library: ctypes.CDLL,
    blocks: GeneBlocks,
    products: FoldProducts,
    frontier: Frontier,
    start: SearchStart,
    steps: int,
) -> Paths | None:
    """None if the kernel gave up. The frontier says only where each path begins."""
    folds, (n_paths, most_held, n_genes) = start.metrics, products.lost.shape
    genes, drss = np.full((n_paths, steps), -1, dtype=np.int64), np.full((n_paths, steps + 1), np.nan)
    drss[:, 0] = frontier.drss[:, 0]
    most_steps = np.minimum(folds.degrees_of_freedom, steps) * frontier.can_grow()[:, 0]
    counts = (each.astype(np.int64) for each in (folds.hold_outs.counts, most_steps))
    by_path = products.lost, *counts, products.norms.copy(), start.images @ products.values.T, genes, drss

    def gives_up(some: slice) -> int:
        arrays = products.whole, products.floors, *(each[some] for each in by_path)
        return library.trace_greedily(
            some.stop - some.start, n_genes, most_held, steps, *(x.ctypes.data for x in arrays)
        )

    if any(blocks.share_out(gives_up, stripes(n_paths, math.ceil(n_paths / blocks.threads)))):
        return None
    longest, genes = int((genes >= 0).sum(axis=1).max()), np.append(blocks.genes, -1)[genes]
    return Paths(drss[:, : longest + 1], [genes[:, :size] for size in range(longest + 1)], nested=True)
