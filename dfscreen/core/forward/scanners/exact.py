"""The plain scanner of the wide form: one pass over the blocks for each step, in double precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.forward.scanners.gains import Gains
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.wide import WideFolds
from dfscreen.core.linalg.stripes import stripes

GENES_IN_CACHE = 480  # Not a power of two, at which the rows of a transposed strip evict one another.


@dataclass
class Transcript:
    """The moves of a search, and the leaders it saw before the first move and after each."""

    moves: list[Move] = field(default_factory=list)
    leaders: list[Leaders] = field(default_factory=list)


@dataclass(frozen=True)
class SearchStart:
    """What a block needs to begin a search."""

    metrics: WideFolds
    images: np.ndarray  # M_V y, as paths x samples.
    samples: np.ndarray | None  # The matrix's samples that take part, when not all do.
    excluded: np.ndarray
    width: int

    def values_of(self, blocks: GeneBlocks, genes: np.ndarray) -> np.ndarray:
        values = blocks.rows(genes)
        return values if self.samples is None else values[..., self.samples]


def begin(start: SearchStart, block: Block) -> Leaders:
    """Leave d = x' M_V x and s = x' M_V y with the block, and name its leaders."""
    values = block.values if start.samples is None else block.values[:, start.samples]
    strips = [start.metrics.norms(values[genes]) for genes in stripes(len(values), GENES_IN_CACHE)]
    norms, whole = map(np.hstack, zip(*strips, strict=True))
    floor = start.metrics.least_norms(values, whole)
    floor[block.locate(start.excluded)[1]] = np.inf
    gains = Gains(norms[:, None], (start.images @ values.T)[:, None], floor, start.width)
    block.state["gains"] = gains
    return gains.leaders(block, gains.scores())


def _advance(move: Move, block: Block) -> Leaders:
    gains: Gains = block.state["gains"]
    return gains.leaders(block, gains.advance(block, move, overlaps_with(block, move.directions)))


class ExactScanner:
    """The gains stay with their blocks, wherever those are. A transcript lets other blocks replay the search."""

    def __init__(self, blocks: GeneBlocks, start: SearchStart, transcript: Transcript | None = None) -> None:
        self._blocks, self._start, self._transcript = blocks, start, transcript

    def begin(self) -> Leaders:
        return self._leaders(partial(begin, self._start))

    def advance(self, move: Move) -> Leaders:
        if (samples := self._start.samples) is not None:
            # Padding with zeros is cheaper than cutting each block down at each step.
            directions = np.zeros((*move.directions.shape[:2], self._blocks.n_samples))
            directions[..., samples] = move.directions
            move = replace(move, directions=directions)
        if self._transcript is not None:
            self._transcript.moves.append(move)
        return self._leaders(partial(_advance, move))

    def vectors_of(self, genes: np.ndarray) -> np.ndarray:
        return self._start.values_of(self._blocks, genes)

    def _leaders(self, job: Callable[[Block], Leaders]) -> Leaders:
        leaders = Leaders.merge(self._blocks.collect(job))
        if self._transcript is not None:
            self._transcript.leaders.append(leaders)
        return leaders


def overlaps_with(block: Block, directions: np.ndarray) -> np.ndarray:
    """X' v for every direction v (... x samples), as ... x genes, in one matrix product."""
    flat = directions.reshape(-1, directions.shape[-1]) @ block.values.T
    return flat.reshape(*directions.shape[:-1], -1)
