"""The block's half of a forward search: keep every gene's gain current and name the leaders.

Arrays run over paths x beam x genes. A plain path is a beam of one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.forward.wide import WideFolds
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.thin import inner_products

TIE = 1e-10  # Gains this close, relatively, are equal and the first gene in the file wins.
GENES_IN_CACHE = 480  # Not a power of two, at which the rows of a transposed strip evict one another.


@dataclass(frozen=True)
class Rounding:
    """How far apart two equal gains may be, for each path (paths x 1).

    TIE is enough in the wide form, where the copies of a gene go through the same arithmetic.
    """

    relative: np.ndarray | float = TIE
    of_root: np.ndarray | float = 0.0
    absolute: np.ndarray | float = 0.0

    def tolerance(self, gains: np.ndarray) -> np.ndarray:
        return self.relative * gains + self.of_root * np.sqrt(gains) + self.absolute


JUST_TIES = Rounding()


@dataclass(frozen=True)
class Leaders:
    """The best extensions of each path (paths x beam), ordered by parent and gene."""

    scores: np.ndarray  # Minus infinity where there is no candidate.
    parents: np.ndarray
    genes: np.ndarray
    rounding: Rounding = JUST_TIES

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
    excess_drss: np.ndarray  # Each set's DRSS above its path's best; infinite for a set that has ended.
    repeats: np.ndarray  # Rows of (path, set, gene) that would only rebuild another set's extension.


@dataclass
class Transcript:
    """The moves of a search, and the leaders it saw before the first move and after each."""

    moves: list[Move] = field(default_factory=list)
    leaders: list[Leaders] = field(default_factory=list)


def first_best(scores: np.ndarray, count: int, rounding: Rounding = JUST_TIES) -> np.ndarray:
    """The ascending places of each row's `count` highest scores. Ties go to the earliest."""
    top = scores.max(axis=1, keepdims=True)
    tolerance = rounding.tolerance(np.abs(np.where(np.isfinite(top), top, 0)))
    if count == 1:
        return (scores >= top - tolerance).argmax(axis=1)[:, None]
    groups = 8 * count
    if scores.shape[1] < 4 * groups:
        return _first_best_by_partition(scores, count, tolerance)
    # The best of each group are real scores, so their count-th best lets few others through.
    maxima = scores[:, : scores.shape[1] // groups * groups].reshape(len(scores), -1, groups).max(axis=1)
    bound = np.partition(maxima, -count, axis=1)[:, -count, None]
    rows, places = np.divmod(np.flatnonzero(scores >= bound - tolerance), scores.shape[1])
    kept = pack_rows(rows, places, len(scores))
    paths = np.arange(len(scores))[:, None]
    return kept[
        paths, _first_best_by_partition(np.where(kept < 0, -np.inf, scores[paths, kept]), count, tolerance)
    ]


def _first_best_by_partition(scores: np.ndarray, count: int, tolerance: np.ndarray) -> np.ndarray:
    cutoff = np.partition(scores, -count, axis=1)[:, -count, None]
    chosen = scores >= cutoff - tolerance
    for row in np.flatnonzero(np.count_nonzero(chosen, axis=1) > count):
        tied = np.flatnonzero(chosen[row] & (scores[row] <= cutoff[row] + tolerance[row]))
        chosen[row, tied[count - np.count_nonzero(chosen[row]) :]] = False
    return (np.flatnonzero(chosen) % scores.shape[1]).reshape(-1, count)


def pack_rows(rows: np.ndarray, items: np.ndarray, n_rows: int) -> np.ndarray:
    """A table of the items in their ascending `rows`, padded with -1."""
    counts = np.bincount(rows, minlength=n_rows)
    table = np.full((n_rows, max(counts.max(), 1)), -1)
    table[rows, np.arange(len(rows)) - (counts.cumsum() - counts)[rows]] = items
    return table


@dataclass
class Scan:
    """Per gene: d = x' M_V x and s = x' M_V residual, after projection. The gain is s^2 / d."""

    norms: np.ndarray
    products: np.ndarray
    floor: np.ndarray
    width: int

    def copy(self) -> Scan:
        return Scan(self.norms.copy(), self.products.copy(), self.floor, self.width)

    def scores(self, out: np.ndarray | None = None) -> np.ndarray:
        gains = np.square(self.products, out=out)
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
        scores = self.scores(out=overlaps)
        if self.width > 1:
            scores -= move.excess_drss[..., None]
            found, rows = block.locate(move.repeats[:, 2])
            scores[move.repeats[found, 0], move.repeats[found, 1], rows] = -np.inf
        else:
            scores[np.isinf(move.excess_drss)] = -np.inf
        return scores

    def leaders(self, block: Block, scores: np.ndarray, rounding: Rounding = JUST_TIES) -> Leaders:
        flat = scores.reshape(len(scores), -1)
        if flat.shape[1] < self.width:
            flat = np.pad(flat, ((0, 0), (0, self.width - flat.shape[1])), constant_values=-np.inf)
        best = first_best(flat, self.width, rounding)
        parents, rows = np.divmod(best % scores[0].size, len(block.genes))
        return Leaders(flat[np.arange(len(flat))[:, None], best], parents, block.genes[rows], rounding)


@dataclass(frozen=True)
class SearchStart:
    """What a block needs to begin a search."""

    metrics: WideFolds
    responses: np.ndarray  # M_V y, as paths x samples.
    samples: np.ndarray | None  # The matrix's samples that take part, when not all do.
    excluded: np.ndarray
    width: int


def begin(opening: SearchStart, block: Block) -> Leaders:
    values = block.values if opening.samples is None else block.values[:, opening.samples]
    strips = [opening.metrics.norms(values[genes]) for genes in stripes(len(values), GENES_IN_CACHE)]
    norms, whole = map(np.hstack, zip(*strips, strict=True))
    floor = opening.metrics.least_norms(values, whole)
    floor[block.locate(opening.excluded)[1]] = np.inf
    scan = Scan(norms[:, None], (opening.responses @ values.T)[:, None], floor, opening.width)
    block.state["scan"] = scan
    return scan.leaders(block, scan.scores())


def _advance(move: Move, block: Block) -> Leaders:
    scan: Scan = block.state["scan"]
    return scan.leaders(block, scan.advance(block, move, overlaps_with(block, move.directions)))


class ExactScanner:
    """The coordinator's handle on the blocks' scans. It can keep a transcript, for replay elsewhere."""

    def __init__(
        self, blocks: GeneBlocks, opening: SearchStart, transcript: Transcript | None = None
    ) -> None:
        self._blocks, self._opening, self._transcript = blocks, opening, transcript

    def begin(self) -> Leaders:
        return self._leaders(partial(begin, self._opening))

    def advance(self, move: Move) -> Leaders:
        if (samples := self._opening.samples) is not None:
            # Padding with zeros is cheaper than cutting each block down at each step.
            directions = np.zeros((*move.directions.shape[:2], self._blocks.n_samples))
            directions[..., samples] = move.directions
            move = replace(move, directions=directions)
        if self._transcript is not None:
            self._transcript.moves.append(move)
        return self._leaders(partial(_advance, move))

    def _leaders(self, job: Callable[[Block], Leaders]) -> Leaders:
        leaders = Leaders.merge(self._blocks.collect(job))
        if self._transcript is not None:
            self._transcript.leaders.append(leaders)
        return leaders


def overlaps_with(block: Block, directions: np.ndarray) -> np.ndarray:
    """X' v for every direction v, in one matrix product."""
    flat = inner_products(directions.reshape(-1, directions.shape[-1]), block.values)
    return flat.reshape(*directions.shape[:-1], -1)
