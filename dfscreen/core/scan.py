"""The block's half of a forward search: keep every gene's gain current and name the leaders.

Arrays run over paths x beam x genes. A plain path is a beam of one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.metric import FoldMetrics

TIE = 1e-10  # Gains this close, relatively, are equal and the first gene in the file wins.
LEAST_NORM = 1e-10  # The share of its squared norm that a gene must have left to enter.


@dataclass(frozen=True)
class Leaders:
    """The best extensions of each path (paths x beam), ordered by parent and gene."""

    scores: np.ndarray  # Minus infinity where there is no candidate.
    parents: np.ndarray
    genes: np.ndarray

    @classmethod
    def merge(cls, parts: Sequence[Leaders]) -> Leaders:
        if len(parts) == 1:
            return parts[0]
        scores = np.hstack([part.scores for part in parts])
        parents = np.hstack([part.parents for part in parts])
        genes = np.hstack([part.genes for part in parts])
        paths = np.arange(len(scores))[:, None]
        order = np.argsort(parents, axis=1, kind="stable")
        best = order[paths, first_best(scores[paths, order], parts[0].scores.shape[1])]
        return cls(scores[paths, best], parents[paths, best], genes[paths, best])


@dataclass(frozen=True)
class Move:
    """One step of every path, as the blocks need to know it."""

    parents: np.ndarray  # Paths x beam: the set that each new set extends.
    directions: np.ndarray  # M_V q for the new unit direction q.
    amounts: np.ndarray  # q' M_V y.
    handicaps: np.ndarray  # Each set's DRSS above its path's best; infinite for a set that has ended.
    repeats: np.ndarray  # Rows of (path, set, gene) that would only rebuild another set's extension.


def first_best(scores: np.ndarray, count: int) -> np.ndarray:
    """The ascending places of each row's `count` highest scores. Ties go to the earliest."""
    top = scores.max(axis=1, keepdims=True)
    tolerance = TIE * np.abs(np.where(np.isfinite(top), top, 0))
    if count == 1:
        return (scores >= top - tolerance).argmax(axis=1)[:, None]
    cutoff = np.partition(scores, -count, axis=1)[:, -count, None]
    chosen = scores >= cutoff - tolerance
    for row in np.flatnonzero(np.count_nonzero(chosen, axis=1) > count):
        tied = np.flatnonzero(chosen[row] & (scores[row] <= cutoff[row] + tolerance[row]))
        chosen[row, tied[count - np.count_nonzero(chosen[row]) :]] = False
    return (np.flatnonzero(chosen) % scores.shape[1]).reshape(-1, count)


@dataclass
class Scan:
    """Per gene: d = x' M_V x and s = x' M_V residual, after projection. The gain is s^2 / d."""

    norms: np.ndarray
    products: np.ndarray
    floor: np.ndarray
    width: int

    def copy(self) -> Scan:
        return Scan(self.norms.copy(), self.products.copy(), self.floor, self.width)

    def scores(self) -> np.ndarray:
        gains = np.square(self.products)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gains /= self.norms
        np.copyto(gains, -np.inf, where=self.norms <= self.floor)
        return gains

    def advance(self, block: Block, move: Move, overlaps: np.ndarray) -> np.ndarray:
        """Downdate by the overlaps g = X' M_V q, which are overwritten, and score the next step."""
        if self.width > 1:
            parents = np.arange(len(move.parents))[:, None], move.parents
            self.norms, self.products = self.norms[parents], self.products[parents]
        self.products -= move.amounts[..., None] * overlaps
        self.norms -= np.square(overlaps, out=overlaps)
        scores = self.scores()
        if self.width > 1:
            scores -= move.handicaps[..., None]
            found, rows = block.locate(move.repeats[:, 2])
            scores[move.repeats[found, 0], move.repeats[found, 1], rows] = -np.inf
        else:
            scores[np.isinf(move.handicaps)] = -np.inf
        return scores

    def leaders(self, block: Block, scores: np.ndarray) -> Leaders:
        flat = scores.reshape(len(scores), -1)
        if flat.shape[1] < self.width:
            flat = np.pad(flat, ((0, 0), (0, self.width - flat.shape[1])), constant_values=-np.inf)
        best = first_best(flat, self.width)
        parents, rows = np.divmod(best % scores[0].size, len(block.genes))
        return Leaders(flat[np.arange(len(flat))[:, None], best], parents, block.genes[rows])


@dataclass(frozen=True)
class Opening:
    """What a block needs to begin a search."""

    metrics: FoldMetrics
    responses: np.ndarray  # M_V y, as paths x samples.
    samples: np.ndarray | None  # The matrix's samples that take part, when not all do.
    excluded: np.ndarray
    width: int


def begin(opening: Opening, block: Block) -> Leaders:
    values = block.values if opening.samples is None else block.values[:, opening.samples]
    norms, unprojected = opening.metrics.norms(values)
    floor = LEAST_NORM * unprojected
    floor[block.locate(opening.excluded)[1]] = np.inf
    scan = Scan(norms[:, None], (opening.responses @ values.T)[:, None], floor, opening.width)
    block.state["scan"] = scan
    return scan.leaders(block, scan.scores())


def advance(move: Move, block: Block) -> Leaders:
    scan: Scan = block.state["scan"]
    return scan.leaders(block, scan.advance(block, move, overlaps_with(block, move.directions)))


def overlaps_with(block: Block, directions: np.ndarray) -> np.ndarray:
    """X' v for every direction v, in one matrix product."""
    flat = directions.reshape(-1, directions.shape[-1]) @ block.values.T
    return flat.reshape(*directions.shape[:-1], -1)
