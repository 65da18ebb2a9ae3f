"""A greedy search's passes in single precision, which are several times faster and change no choice.

The passes only bound each gene's gain. Every gene whose upper bound reaches the best lower bound is a
contender, and where a path has more than one, the frontier settles it in double precision.

A pass for one step waits on memory, while a pass for ten keeps the processor busy. So the next steps are
foreseen among the leading genes, and their overlaps are worked out ahead. A wrong guess only costs time.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.frontier import Frontier
from dfscreen.core.rough_copy import TILE, RoughCopy, thin_product
from dfscreen.core.scan import Leaders, Move, Opening, first_best, pack_rows
from dfscreen.core.standings import Margins, Standings
from dfscreen.core.symmetric import stripes
from dfscreen.core.wide import WideFolds

CONTENDERS_AT_ONCE = 64
RESCORES_PER_GENE = 1  # Beyond this, rescoring has cost as much as exact norms would.
MEASURED_AT_ONCE = 128
FEWEST_SAMPLES_TO_FORESEE = 600  # With fewer, each step reshuffles the genes too much.
LEADING_SHARE = 0.02
SAFE_DRIFTS = 2.2  # Standard deviations by which a foreseen gene must lead those that were not looked at.
SAMPLES_FOR_EACH_DIRECTION = 4  # Keeps the overlaps worked out ahead to a quarter of the copy's size.


class TooRough(Exception):
    """So many genes are within rounding error of the lead that exact passes are cheaper."""


class RoughScanner:
    def __init__(
        self,
        blocks: GeneBlocks,
        frontier: Frontier,
        opening: Opening,
        steps: int,
        values_of: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._frontier, self._opening, self._values_of = frontier, opening, values_of
        self._steps, self._allowance = steps, RESCORES_PER_GENE * len(blocks.genes)
        self._root_norm = math.sqrt(opening.metrics.metric.norm)
        self._lengths = np.sqrt(np.where(frontier.can_grow(), frontier.drss, np.inf))
        paths, n_samples = opening.responses.shape
        foresees = n_samples >= FEWEST_SAMPLES_TO_FORESEE
        self._longest_run = n_samples // (SAMPLES_FOR_EACH_DIRECTION * paths) if foresees else 1
        self._copy = RoughCopy.room_for(blocks, n_samples)
        self._ahead: deque[tuple[Move, np.ndarray]] = deque()

    def begin(self) -> Leaders:
        opening, copy = self._opening, self._copy
        (paths, n_samples), bounds = opening.responses.shape, opening.metrics.norm_bounds()
        metrics, amplification = opening.metrics.in_single_precision()
        margins = Margins.of(n_samples, self._steps, amplification)
        responses = (opening.responses / self._lengths / self._root_norm).astype(np.float32)
        first_norms, products, costs = np.zeros((3, paths, len(copy.genes)), dtype=np.float32)

        def open_genes(places: slice, values: np.ndarray) -> None:
            first_norms[:, places] = bounds.of(values) if bounds else metrics.norms(values)[0]
            products[:, places] = thin_product(values, responses.T).T

        copy.fill(opening.samples, open_genes)
        if bounds:
            first_norms -= np.float32(Margins.of(n_samples, 0, bounds.amplification).norm)
        norms = first_norms - np.float32(margins.norm)
        norms[:, np.isin(copy.genes, np.append(opening.excluded, -1))] = np.inf
        shortfalls = partial(_shortfalls, copy, metrics, first_norms)
        is_measured = np.full(len(copy.genes), bounds is None)
        self._standings = Standings(norms, products, costs, is_measured, margins, shortfalls)
        self._standings.update_costs(slice(None))
        return self._leaders(self._frontier.can_grow()[:, 0])

    def advance(self, move: Move) -> Leaders:
        if not self._ahead or self._ahead[0][0] is not move:
            self._ahead.clear()
            if len(moves := self._foresee(move)) > 1:
                overlaps = self._copy.overlaps(np.vstack([self._directions(each) for each in moves]))
                self._ahead.extend(zip(moves, np.split(overlaps, len(moves)), strict=True))
        self._step(self._copy, self._standings, move, self._ahead.popleft()[1] if self._ahead else None)
        return self._leaders(np.isfinite(move.handicaps[:, 0]))

    def _step(
        self, copy: RoughCopy, standings: Standings, move: Move, overlaps: np.ndarray | None = None
    ) -> None:
        downdate = partial(standings.downdate, amounts=(move.amounts / self._lengths).astype(np.float32))
        copy.use_overlaps(self._directions(move), downdate, overlaps)

    def _directions(self, move: Move) -> np.ndarray:
        return (move.directions[:, 0] / self._root_norm).astype(np.float32)

    def _foresee(self, move: Move) -> list[Move]:
        """This move and the likely next ones, for as long as no gene from further down could have risen."""
        moves, growing = [move], np.isfinite(move.handicaps[:, 0])
        longest = min(self._longest_run, self._steps - self._frontier.genes.shape[2])
        if longest < 2 or not growing.any():
            return moves
        some_costs = self._standings.costs[:, ::8]
        rank = int(LEADING_SHARE * some_costs.shape[1]) + 1
        cuts = np.partition(some_costs, rank, axis=1)[:, rank]
        leading = np.unique(self._standings.cheaper_than(cuts, growing)[1])
        if not (cuts[growing] > 0).all() or not len(leading):
            return moves
        n_samples, paths = move.directions.shape[2], np.arange(len(growing))
        padded = np.resize(leading, len(leading) + -len(leading) % TILE)
        copy, standings = self._copy.among(padded), self._standings.among(padded)
        standings.norms[:, len(leading) :] = np.inf
        frontier, drifts = self._frontier, np.zeros(len(paths))
        while len(moves) < longest:
            self._step(copy, standings, moves[-1])
            # A step moves the root of every other gain by about its own over the root of n.
            drifts = np.hypot(drifts, (moves[-1].amounts / self._lengths)[:, 0] / math.sqrt(n_samples))
            growing = np.isfinite(moves[-1].handicaps[:, 0])
            best = standings.best(growing)
            gains = standings.gain_range(paths, best)[0]
            is_safe = np.sqrt(gains[growing]) - SAFE_DRIFTS * drifts[growing] > cuts[growing] ** -0.5
            if not growing.any() or not is_safe.all():
                break
            standings.norms[paths, best] = np.inf
            genes = np.where(growing, copy.genes[best], -1)[:, None]
            leaders = Leaders(np.where(growing, gains, -np.inf)[:, None], np.zeros_like(genes), genes)
            frontier, foreseen = frontier.foresee(leaders, self._values_of(genes))
            moves.append(foreseen)
        return moves

    def _leaders(self, growing: np.ndarray) -> Leaders:
        standings, paths = self._standings, np.arange(len(growing))
        floors = standings.gain_range(paths, standings.best(growing))[0]
        path_of, places = standings.cheaper_than(1 / np.maximum(floors, 1e-35), growing)
        if growing.sum() < len(places) <= CONTENDERS_AT_ONCE * len(paths):
            # Most of the doubt is in s, which is cheap to have exactly.
            products = np.vecdot(self._values_of(self._copy.genes[places]), self._frontier.images[path_of, 0])
            products /= self._lengths[path_of, 0] * self._root_norm
            least, most = standings.gain_range(path_of, places, products)
            np.maximum.at(floors, path_of, least)
            path_of, places = path_of[most >= floors[path_of]], places[most >= floors[path_of]]

        table = pack_rows(path_of, places, len(paths))
        genes = np.where(table < 0, -1, self._copy.genes[table])
        if table.shape[1] == 1 and (standings.norms[path_of, places] >= standings.margins.trusted_norm).all():
            gains = np.where(table < 0, -np.inf, floors[:, None])
        else:
            gains = self._exact_gains(genes)
        chosen = paths[:, None], first_best(gains, 1)
        # Projection only ever shortens a gene, so one that cannot enter now never will.
        is_spent = np.isinf(gains)
        is_spent[chosen] = True
        is_spent &= table >= 0
        spent = is_spent.nonzero()[0], table[is_spent]
        standings.norms[spent] = standings.costs[spent] = np.inf
        return Leaders(gains[chosen], np.zeros_like(chosen[1]), genes[chosen])

    def _exact_gains(self, genes: np.ndarray) -> np.ndarray:
        self._allowance -= genes.size
        if self._allowance < 0:
            raise TooRough
        chunks = (self._values_of(genes[:, some]) for some in stripes(genes.shape[1], CONTENDERS_AT_ONCE))
        return np.hstack([self._frontier.gains(self._opening.metrics, values) for values in chunks])


def _shortfalls(copy: RoughCopy, metrics: WideFolds, bounds: np.ndarray, places: np.ndarray) -> np.ndarray:
    parts = np.array_split(places, math.ceil(len(places) / MEASURED_AT_ONCE))
    norms = copy.blocks.share_out(lambda some: metrics.norms(copy.values[some])[0], parts)
    return np.hstack(norms) - bounds[:, places]
