"""A single-precision copy of some genes, for multiplying by vectors again and again."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.symmetric import stripes

# OpenBLAS multiplies without first copying its operands when a product has up to this many terms.
SMALL_PRODUCT = 10**6
TILE = 64  # Genes in such a product, or half as many.
CELLS_IN_CACHE = 130_000
OVERLAPS_AT_ONCE = 140_000
CELLS_FOR_A_THREAD = 500_000  # Fewer are done before another thread has woken.

Use = Callable[[slice, np.ndarray], None]


def thin_product(values: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """values @ thin, as many small products where `thin` has few rows or few columns."""
    tile = TILE // 2
    whole = len(values) // tile * tile if tile * thin.size <= SMALL_PRODUCT else 0
    product = np.empty((len(values), thin.shape[1]), dtype=values.dtype)
    tiles = product[:whole].reshape(-1, tile, thin.shape[1])
    np.matmul(values[:whole].reshape(-1, tile, len(thin)), thin, out=tiles)
    if whole < len(values):
        np.matmul(values[whole:], thin, out=product[whole:])
    return product


@dataclass(frozen=True)
class RoughCopy:
    """A gene's place is its row. Gene -1 pads the rows to whole tiles."""

    blocks: GeneBlocks
    genes: np.ndarray
    values: np.ndarray

    @classmethod
    def room_for(cls, blocks: GeneBlocks, n_samples: int) -> RoughCopy:
        genes = np.pad(blocks.genes, (0, -len(blocks.genes) % TILE), constant_values=-1)
        return cls(blocks, genes, np.empty((len(genes), n_samples), dtype=np.float32))

    def fill(self, samples: np.ndarray | None, use: Use) -> None:
        """Copy the genes in, and hand each strip of them to `use` while it is in the cache."""
        height = TILE * max(1, CELLS_IN_CACHE // (TILE * self.values.shape[1]))

        def fill(block: Block) -> None:
            first = int(np.searchsorted(self.blocks.genes, block.genes[0]))
            for rows in stripes(len(block.genes), height):
                places = slice(first + rows.start, first + rows.stop)
                self.values[places] = block.values[rows] if samples is None else block.values[rows, samples]
                use(places, self.values[places])

        self.blocks.collect(fill)
        self.values[len(self.blocks.genes) :] = 0

    def among(self, places: np.ndarray) -> RoughCopy:
        return RoughCopy(self.blocks, self.genes[places], self.values[places])

    def overlaps(self, vectors: np.ndarray) -> np.ndarray:
        """X'v for many vectors, as vectors x places."""
        overlaps = np.empty((len(vectors), len(self.genes)), dtype=np.float32)

        def multiply(places: slice) -> None:
            overlaps[:, places] = (self.values[places] @ vectors.T).T  # The faster way round.

        self.blocks.share_out(multiply, self._runs(len(vectors)))
        return overlaps

    def use_overlaps(self, vectors: np.ndarray, use: Use, known: np.ndarray | None = None) -> None:
        """Hand `use` the overlaps of each run of places, which are worked out unless they are `known`."""
        small = [tile for tile in (TILE, TILE // 2) if tile * vectors.size <= SMALL_PRODUCT]

        def hand_over(places: slice) -> None:
            if known is not None:
                return use(places, known[:, places])
            values = self.values[places]
            overlaps, tile = (
                np.empty((len(vectors), len(values)), np.float32),
                max(small, default=len(values)),
            )
            tiles = values.reshape(-1, tile, values.shape[1]).transpose(0, 2, 1)
            np.matmul(vectors, tiles, out=overlaps.reshape(len(vectors), -1, tile).transpose(1, 0, 2))
            return use(places, overlaps)

        self.blocks.share_out(hand_over, self._runs(len(vectors)))

    def _runs(self, n_vectors: int) -> list[slice]:
        threads = min(self.blocks.threads, math.ceil(self.values.size / CELLS_FOR_A_THREAD))
        runs = threads * math.ceil(n_vectors * len(self.genes) / (threads * OVERLAPS_AT_ONCE))
        return stripes(len(self.genes), TILE * math.ceil(len(self.genes) / (TILE * runs)))
