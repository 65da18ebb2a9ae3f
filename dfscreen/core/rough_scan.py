"""A greedy search's passes in single precision, which are several times faster and change no choice.

The blocks only bound each gene's gain. Every gene whose upper bound reaches the best lower bound is a
contender, and where a path has more than one, the frontier settles it in double precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.frontier import Frontier
from dfscreen.core.scan import Leaders, Move, Opening, first_best, pack_rows
from dfscreen.core.wide import GENES_IN_CACHE

TILE = 64  # Genes. OpenBLAS multiplies tiles this small without first copying them.
TRUSTED_NORM = 100  # A norm under this many times its error says little, and the gene always contends.
CONTENDERS_AT_ONCE = 64
RESCORES_PER_GENE = 1  # Beyond this, rescoring has cost as much as exact norms would.
EPSILON = float(np.finfo(np.float32).eps)


class TooRough(Exception):
    """So many genes are within rounding error of the lead that exact passes are cheaper."""


@dataclass(frozen=True)
class _Margins:
    """Bounds on the rounding error of d and s, with M scaled to norm 1 and each response to DRSS 1."""

    norm: float
    product: float

    @classmethod
    def of(cls, n_samples: int, steps: int, amplification: float) -> _Margins:
        # An inner product errs by about sqrt(n) roundings of |x| |v|, and a path adds `steps` of them.
        dot = (2 * math.sqrt(n_samples) + 8) * EPSILON
        norm = dot * (1 + 2 * amplification + 2 * math.sqrt(steps)) + steps * EPSILON
        product = dot * (1 + math.sqrt(steps)) + steps * EPSILON
        return cls(n_samples * norm, math.sqrt(n_samples) * product)


@dataclass(frozen=True)
class _Contenders:
    paths: np.ndarray
    genes: np.ndarray
    ceilings: np.ndarray  # Of their gains.
    floors: np.ndarray  # For each path, a gain that some gene of the block surely has.


class _Tiles:
    """A block's genes as tiles x samples x genes, with d (less its margin) and s as paths x genes."""

    def __init__(self, opening: Opening, margins: _Margins, block: Block) -> None:
        values = block.values if opening.samples is None else block.values[:, opening.samples]
        n_tiles, n_samples = -(-len(values) // TILE), values.shape[1]
        self._tiles = np.empty((n_tiles, n_samples, TILE), dtype=np.float32)
        self._norms = np.empty((len(opening.responses), n_tiles * TILE), dtype=np.float32)
        self._margins = margins
        for start in range(0, len(values), GENES_IN_CACHE):
            strip = values[start : start + GENES_IN_CACHE]
            columns = np.zeros((n_samples, -(-len(strip) // TILE) * TILE), dtype=np.float32)
            columns[:, : len(strip)] = strip.T
            stop = start + columns.shape[1]
            self._tiles[start // TILE : stop // TILE] = columns.reshape(n_samples, -1, TILE).transpose(
                1, 0, 2
            )
            self._norms[:, start:stop] = opening.metrics.norms(columns.T)[0] - np.float32(margins.norm)
        self._norms[:, len(values) :] = np.inf  # An infinite norm retires a gene.
        self._norms[:, block.locate(opening.excluded)[1]] = np.inf
        self._products, self._overlaps, self._scratch = (np.empty_like(self._norms) for _ in range(3))
        self._multiply(opening.responses, self._products)

    def advance(self, block: Block, directions: np.ndarray, amounts: np.ndarray, retired: np.ndarray) -> None:
        self._multiply(directions, self._overlaps)
        self._products -= np.multiply(self._overlaps, amounts, out=self._scratch)
        self._norms -= np.square(self._overlaps, out=self._overlaps)
        found, rows = block.locate(retired[:, 1])
        self._norms[retired[found, 0], rows] = np.inf

    def contenders(self, block: Block, growing: np.ndarray) -> _Contenders:
        # The reciprocal of the ceiling, so that a norm that may be zero comes first without a test.
        costs = np.abs(self._products, out=self._scratch)
        costs += np.float32(self._margins.product)
        np.divide(self._norms, np.square(costs, out=costs), out=costs)
        paths, least = np.arange(len(costs)), TRUSTED_NORM * self._margins.norm
        best = costs.argmin(axis=1)
        for path in np.flatnonzero(self._norms[paths, best] < least):
            doubtful = self._norms[path] < least
            best[path] = np.where(doubtful, np.inf, costs[path]).argmin()
        norms, products = (
            self._norms[paths, best].astype(float),
            np.abs(self._products[paths, best]).astype(float),
        )
        sure = np.square(np.maximum(products - self._margins.product, 0))
        floors = np.where(norms < least, 0, sure / (np.abs(norms) + 2 * self._margins.norm)) * (
            1 - 16 * EPSILON
        )
        limits = np.where(growing, 1 / np.maximum(floors, 1e-35), -np.inf).astype(np.float32)
        path_of, rows = np.divmod(np.flatnonzero(costs <= limits[:, None]), costs.shape[1])
        ceilings = 1 / np.maximum(costs[path_of, rows], 1e-35)
        ceilings[self._norms[path_of, rows] < least] = np.inf
        return _Contenders(path_of, block.genes[rows], ceilings, floors)

    def _multiply(self, vectors: np.ndarray, out: np.ndarray) -> None:
        np.matmul(vectors, self._tiles, out=out.reshape(len(out), -1, TILE).transpose(1, 0, 2))


def _begin(opening: Opening, margins: _Margins, growing: np.ndarray, block: Block) -> _Contenders:
    tiles = block.state["tiles"] = _Tiles(opening, margins, block)
    return tiles.contenders(block, growing)


def _advance(
    directions: np.ndarray, amounts: np.ndarray, retired: np.ndarray, growing: np.ndarray, block: Block
) -> _Contenders:
    tiles: _Tiles = block.state["tiles"]
    tiles.advance(block, directions, amounts, retired)
    return tiles.contenders(block, growing)


class RoughScanner:
    def __init__(
        self,
        blocks: GeneBlocks,
        frontier: Frontier,
        opening: Opening,
        steps: int,
        values_of: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._blocks, self._frontier, self._opening, self._values_of = blocks, frontier, opening, values_of
        self._steps = steps
        self._root_norm = math.sqrt(opening.metrics.metric.norm)
        self._lengths = np.sqrt(np.where(frontier.can_grow(), frontier.drss, np.inf))
        self._retired: list[np.ndarray] = []  # Rows of (path, gene) that the blocks have yet to hear of.
        self._allowance = RESCORES_PER_GENE * len(blocks.genes)

    def begin(self) -> Leaders:
        exact = self._opening
        metrics, amplification = exact.metrics.in_single_precision()
        responses = (exact.responses / self._lengths / self._root_norm).astype(np.float32)
        opening = Opening(metrics, responses, exact.samples, exact.excluded, width=1)
        margins = _Margins.of(responses.shape[1], self._steps, amplification)
        return self._settle(
            self._blocks.collect(partial(_begin, opening, margins, self._frontier.can_grow()[:, 0]))
        )

    def advance(self, move: Move) -> Leaders:
        directions = (move.directions[:, 0] / self._root_norm).astype(np.float32)
        amounts = (move.amounts / self._lengths).astype(np.float32)
        retired, self._retired = np.vstack(self._retired), []
        growing = np.isfinite(move.handicaps[:, 0])
        return self._settle(self._blocks.collect(partial(_advance, directions, amounts, retired, growing)))

    def _settle(self, parts: list[_Contenders]) -> Leaders:
        floors = np.max([part.floors for part in parts], axis=0)
        paths = np.concatenate([part.paths for part in parts])
        genes = np.concatenate([part.genes for part in parts])
        ceilings = np.concatenate([part.ceilings for part in parts])
        order = np.argsort(paths, kind="stable")
        order = order[ceilings[order] >= floors[paths[order]]]
        paths, genes, ceilings = paths[order], genes[order], ceilings[order]

        table = pack_rows(paths, genes, len(floors))
        if table.shape[1] == 1 and np.isfinite(ceilings).all():
            gains = np.where(table < 0, -np.inf, floors[:, None])
        else:
            gains = self._exact_gains(table)
        rows, best = np.arange(len(table))[:, None], first_best(gains, 1)
        self._retired.append(np.hstack([rows, table[rows, best]]))
        return Leaders(gains[rows, best], np.zeros_like(best), table[rows, best])

    def _exact_gains(self, table: np.ndarray) -> np.ndarray:
        self._allowance -= table.size
        if self._allowance < 0:
            raise TooRough
        starts = range(0, table.shape[1], CONTENDERS_AT_ONCE)
        chunks = (self._values_of(table[:, start : start + CONTENDERS_AT_ONCE]) for start in starts)
        gains = np.hstack([self._frontier.gains(self._opening.metrics, values) for values in chunks])
        # Projection only ever shortens a gene, so one that cannot enter now never will.
        paths, places = np.nonzero(np.isinf(gains) & (table >= 0))
        self._retired.append(np.column_stack([paths, table[paths, places]]))
        return gains
