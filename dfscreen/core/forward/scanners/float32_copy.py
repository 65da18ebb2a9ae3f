"""A single-precision copy of the genes, for multiplying by a few vectors again and again.

It is cut into panels of samples x 64 genes. OpenBLAS multiplies operands that small as they lie, where it would
first rearrange a large one, which for a few vectors takes longer than multiplying.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE

PANEL = 64
CELLS_FOR_A_THREAD = 500_000  # Fewer are done before another thread has woken.

Use = Callable[[slice, np.ndarray], None]


def overlaps_with(panels: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """X'v, as vectors x genes, for panels x samples x 64 genes and vectors x samples."""
    overlaps = np.empty((len(vectors), len(panels), PANEL), dtype=panels.dtype)
    np.matmul(np.asfortranarray(vectors), panels, out=overlaps.transpose(1, 0, 2))
    return overlaps.reshape(len(vectors), -1)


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
        longest = math.ceil(CELLS_IN_CACHE / (len(vectors) * PANEL))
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
