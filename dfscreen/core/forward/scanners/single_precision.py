"""A greedy search's passes in single precision, which change no choice.

Without them a selection takes 1.3 to 1.7 times as long, from 100 x 24,000 to 1,000 x 50,000.

The passes only bound each gene's gain. Every gene whose upper bound reaches the best lower bound is a
contender, and where a path has more than one, the frontier settles it in double precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.scanners.exact import SearchStart
from dfscreen.core.forward.scanners.float32_copy import Float32Copy, by_gene, overlaps_with
from dfscreen.core.forward.scanners.gain_bounds import GainBounds, Margins
from dfscreen.core.forward.scanners.norm_bounds import NormBounds
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.ties import first_best, pack_rows
from dfscreen.core.forward.wide import WideFolds
from dfscreen.core.linalg.stripes import stripes

FEWEST_GENES = 2000  # With fewer, exact passes were faster on real studies.
CONTENDERS_AT_ONCE = 64
RESCORES_PER_GENE = 1  # Beyond this, rescoring has cost as much as exact norms would.
MEASURED_AT_ONCE = 256


class TooManyContenders(Exception):
    """So many genes are within rounding error of the lead that exact passes are cheaper."""


class SinglePrecisionScanner:
    """M is scaled to norm 1 and each response to DRSS 1, so that single precision has the range for any study."""

    def __init__(
        self,
        blocks: GeneBlocks,
        frontier: Frontier,
        start: SearchStart,
        steps: int,
    ) -> None:
        self._blocks, self._frontier, self._start = blocks, frontier, start
        self._steps, self._allowance = steps, RESCORES_PER_GENE * len(blocks.genes)
        self._root_norm = math.sqrt(start.metrics.metric.norm)
        self._lengths = np.sqrt(np.where(frontier.can_grow(), frontier.drss, np.inf))
        # The bounds are work for one thread, and the others copy the genes meanwhile.
        jobs: list[Callable[[], Any]] = [
            partial(Float32Copy, blocks, start.samples),
            partial(NormBounds.for_folds, start.metrics),
        ]
        self._copy, self._norm_bounds = blocks.share_out(lambda job: job(), jobs)

    def begin(self) -> Leaders:
        start, copy = self._start, self._copy
        (paths, n_samples), bounds = start.images.shape, self._norm_bounds
        metrics, amplification = start.metrics.in_single_precision()
        margins = Margins.of(n_samples, self._steps, amplification)
        responses = (start.images / self._lengths / self._root_norm).astype(np.float32)
        first_norms, products, reciprocals = np.empty((3, paths, len(copy.genes)), dtype=np.float32)

        def open_genes(places: slice, panels: np.ndarray) -> None:
            products[:, places] = overlaps_with(panels, responses)
            first_norms[:, places] = bounds.of(panels) if bounds else metrics.norms(by_gene(panels))[0]

        copy.use_panels(open_genes)
        if bounds:
            first_norms -= np.float32(Margins.of(n_samples, 0, bounds.amplification).norm)
        norms = first_norms - np.float32(margins.norm)
        norms[:, np.isin(copy.genes, np.append(start.excluded, -1))] = np.inf
        shortfalls = partial(_shortfalls, self.vectors_of, copy.genes, metrics, first_norms)
        is_measured = np.full(len(copy.genes), bounds is None)
        self._gains = GainBounds(norms, products, reciprocals, is_measured, margins, shortfalls)
        self._gains.update_reciprocals(slice(None))
        return self._leaders(self._frontier.can_grow()[:, 0])

    def advance(self, move: Move) -> Leaders:
        amounts = (move.amounts / self._lengths).astype(np.float32)
        directions = (move.directions[:, 0] / self._root_norm).astype(np.float32, order="F")
        self._copy.use_overlaps(directions, partial(self._gains.downdate, amounts=amounts))
        return self._leaders(np.isfinite(move.excess_drss[:, 0]))

    def vectors_of(self, genes: np.ndarray) -> np.ndarray:
        return self._start.values_of(self._blocks, genes)

    def _leaders(self, growing: np.ndarray) -> Leaders:
        """For the paths that are still `growing`. A path's *floor* is a gain that some gene is sure to reach."""
        bounds, paths = self._gains, np.arange(len(growing))
        floors = bounds.gain_range(paths, bounds.best(growing))[0]
        path_of, places = bounds.at_most(1 / np.maximum(floors, 1e-35), growing)
        if growing.sum() < len(places) <= CONTENDERS_AT_ONCE * len(paths):
            # Most of the doubt is in s, which is cheap to have exactly.
            products = np.vecdot(self.vectors_of(self._copy.genes[places]), self._frontier.images[path_of, 0])
            products /= self._lengths[path_of, 0] * self._root_norm
            least, most = bounds.gain_range(path_of, places, products)
            np.maximum.at(floors, path_of, least)
            path_of, places = path_of[most >= floors[path_of]], places[most >= floors[path_of]]

        table = pack_rows(path_of, places, len(paths))
        genes = np.where(table < 0, -1, self._copy.genes[table])
        if table.shape[1] == 1 and (bounds.norms[path_of, places] >= bounds.margins.trusted_norm).all():
            gains = np.where(table < 0, -np.inf, floors[:, None])
        else:
            gains = self._exact_gains(genes)
        chosen = paths[:, None], first_best(gains, 1)
        # Projection only ever shortens a gene, so one that cannot enter now never will.
        is_spent = np.isinf(gains)
        is_spent[chosen] = True
        is_spent &= table >= 0
        spent = is_spent.nonzero()[0], table[is_spent]
        bounds.norms[spent] = bounds.reciprocals[spent] = np.inf
        return Leaders(gains[chosen], np.zeros_like(chosen[1]), genes[chosen])

    def _exact_gains(self, genes: np.ndarray) -> np.ndarray:
        """s^2 / d in double precision, for paths x contenders."""
        self._allowance -= genes.size
        if self._allowance < 0:
            raise TooManyContenders
        chunks = (self.vectors_of(genes[:, some]) for some in stripes(genes.shape[1], CONTENDERS_AT_ONCE))
        return np.hstack([self._frontier.gains(self._start.metrics, values) for values in chunks])


def _shortfalls(
    values_of: Callable[[np.ndarray], np.ndarray],
    genes: np.ndarray,
    metrics: WideFolds,
    bounds: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """d less its lower bound, as paths x places."""
    parts = (values_of(genes[places[some]]) for some in stripes(len(places), MEASURED_AT_ONCE))
    norms = [metrics.norms_of_few(values.astype(np.float32)) for values in parts]
    return np.hstack(norms) - bounds[:, places]
