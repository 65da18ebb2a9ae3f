"""A single-precision copy of some genes, laid out for multiplying by vectors again and again."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.symmetric import OPERATIONS_AT_ONCE, stripes

# OpenBLAS multiplies without first copying its operands when a product has up to this many terms.
SMALL_PRODUCT = 10**6
NARROW, WIDE = 64, 320  # Genes in a tile, for such products and for larger ones.
CELLS_IN_CACHE = 130_000
OVERLAPS_AT_ONCE = 140_000
CELLS_FOR_A_THREAD = 500_000  # Fewer are done before another thread has woken.

Use = Callable[[slice, np.ndarray], None]


class Tiles:
    """Tiles x samples x genes. A gene's place is its number in that order, and the last tile is padded."""

    def __init__(self, blocks: GeneBlocks, genes: np.ndarray, n_samples: int, n_vectors: int) -> None:
        self._blocks = blocks
        fitting = [width for width in (NARROW, NARROW // 2) if width * n_samples * n_vectors <= SMALL_PRODUCT]
        self._width = max(fitting, default=WIDE)
        self.genes = np.pad(genes, (0, -len(genes) % self._width), constant_values=-1)
        self._tiles = np.empty((len(self.genes) // self._width, n_samples, self._width), dtype=np.float32)

    def fill(self, values_of: Callable[[np.ndarray], np.ndarray], use: Use | None = None) -> None:
        """Copy the genes in, and hand each run of tiles to `use` while it is in the cache."""
        genes = self.genes.reshape(-1, self._width)

        def fill(some: slice) -> None:
            for strip in stripes(self._width, NARROW):
                self._tiles[some, :, strip] = values_of(genes[some, strip]).transpose(0, 2, 1)
            if use:
                use(some, self._tiles[some])

        self._blocks.share_out(fill, stripes(len(genes), max(1, CELLS_IN_CACHE // self._tiles[0].size)))

    def overlaps(self, vectors: np.ndarray) -> np.ndarray:
        """X'v, as vectors x places."""
        overlaps = np.empty((len(vectors), len(self.genes)), dtype=np.float32)
        runs = self._runs(8 + 2 * len(vectors) * self._tiles.size / OPERATIONS_AT_ONCE)
        by_tile = self.by_tile(overlaps)
        self._blocks.share_out(lambda some: np.matmul(vectors, self._tiles[some], out=by_tile[some]), runs)
        return overlaps

    def use_overlaps(self, vectors: np.ndarray, use: Use, known: np.ndarray | None = None) -> None:
        """Hand `use` the overlaps of each run of places, which are worked out unless they are `known`."""

        def hand_over(some: slice) -> None:
            places = slice(some.start * self._width, some.stop * self._width)
            if known is None:
                overlaps = np.empty((len(vectors), places.stop - places.start), dtype=np.float32)
                np.matmul(vectors, self._tiles[some], out=self.by_tile(overlaps))
            use(places, overlaps if known is None else known[:, places])

        self._blocks.share_out(hand_over, self._runs(len(vectors) * len(self.genes) / OVERLAPS_AT_ONCE))

    def by_tile(self, table: np.ndarray) -> np.ndarray:
        """A view of rows x places as tiles x rows x genes."""
        return table.reshape(len(table), -1, self._width).transpose(1, 0, 2)

    def _runs(self, fewest: float) -> list[slice]:
        threads = min(self._blocks.threads, math.ceil(self._tiles.size / CELLS_FOR_A_THREAD))
        return stripes(
            len(self._tiles), math.ceil(len(self._tiles) / (threads * math.ceil(fewest / threads)))
        )
