"""A single-precision copy of the genes, for multiplying by a few vectors again and again.

It is cut into panels of samples x 64 genes, the shape at which the small products of `thin` run fastest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.thin import FEW_VECTORS, SMALL_PRODUCT

PANEL = 64
CELLS_IN_CACHE = 130_000
OVERLAPS_AT_ONCE = 140_000
CELLS_FOR_A_THREAD = 500_000  # Fewer are done before another thread has woken.

Use = Callable[[slice, np.ndarray], None]


def overlaps_with(panels: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """X'v, as vectors x genes."""
    count, n_samples = vectors.shape
    parts = math.ceil(vectors.size * PANEL / SMALL_PRODUCT) if count <= FEW_VECTORS else 1
    first, *others = stripes(n_samples, math.ceil(n_samples / parts))
    overlaps = np.empty((count, len(panels), PANEL), dtype=panels.dtype)
    by_panel, vectors = overlaps.transpose(1, 0, 2), np.asfortranarray(vectors)
    np.matmul(vectors[:, first], panels[:, first], out=by_panel)
    for samples in others:
        by_panel += vectors[:, samples] @ panels[:, samples]
    return overlaps.reshape(count, -1)


def by_gene(panels: np.ndarray) -> np.ndarray:
    """As genes x samples."""
    return panels.transpose(1, 0, 2).reshape(panels.shape[1], -1).T


class Float32Copy:
    """A gene's place is its column, counted through the panels. Gene -1 pads the last."""

    def __init__(self, blocks: GeneBlocks, samples: np.ndarray | None) -> None:
        self._blocks = blocks
        self.genes = np.pad(blocks.genes, (0, -len(blocks.genes) % PANEL), constant_values=-1)
        n_samples = blocks.n_samples if samples is None else len(samples)
        self._panels = np.empty((len(self.genes) // PANEL, n_samples, PANEL), dtype=np.float32)
        self._panels[-1] = 0
        self._in_cache = max(1, CELLS_IN_CACHE // self._panels[0].size)

        def copy(block: Block) -> None:
            first = int(np.searchsorted(blocks.genes, block.genes[0]))
            for rows in self._pieces(first, len(block.genes)):
                values = block.values[rows] if samples is None else block.values[rows, samples]
                # Turning the values round is quicker once they are narrow and in the cache.
                self._put(first + rows.start, values.astype(np.float32))

        blocks.collect(copy)

    def use_panels(self, use: Use) -> None:
        """Hand `use` each run of places, with as many panels as stay in the cache."""
        self._share(use, self._in_cache)

    def use_overlaps(self, vectors: np.ndarray, use: Use) -> None:
        """Hand `use` each run of places, with their overlaps X'v."""
        longest = math.ceil(OVERLAPS_AT_ONCE / (len(vectors) * PANEL))
        self._share(lambda places, panels: use(places, overlaps_with(panels, vectors)), longest)

    def _share(self, use: Use, longest: int) -> None:
        self._blocks.share_runs(
            lambda run: use(slice(run.start * PANEL, run.stop * PANEL), self._panels[run]),
            len(self._panels),
            math.ceil(CELLS_FOR_A_THREAD / self._panels[0].size),
            longest,
        )

    def _pieces(self, first: int, count: int) -> list[slice]:
        """Of `count` genes from the place `first`. Each piece is some whole panels, or a part of one."""
        start = min(-first % PANEL, count)
        stop = count - (count - start) % PANEL
        cuts = sorted({0, *range(start, stop, self._in_cache * PANEL), stop, count})
        return [slice(*pair) for pair in pairwise(cuts)]

    def _put(self, place: int, values: np.ndarray) -> None:
        (panel, column), width = divmod(place, PANEL), min(len(values), PANEL)
        turned = values.reshape(-1, width, values.shape[1]).transpose(0, 2, 1)
        self._panels[panel : panel + len(turned), :, column : column + width] = turned
