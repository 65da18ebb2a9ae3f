"""Forward selection (the paper's Algorithm 1) for many hold-outs at once, greedy or with a beam."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from dfscreen.core import scan
from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.frontier import Frontier
from dfscreen.core.metric import FoldMetrics
from dfscreen.core.scan import Leaders, Move, Opening
from dfscreen.progress import Progress, no_progress

NO_GENES = np.empty(0, dtype=np.intp)


def default_steps(n_samples: int, most: int = 50) -> int:
    return min(int(n_samples / math.log(n_samples)), most)


@dataclass(frozen=True)
class Search:
    """One forward search per hold-out of `metrics`."""

    metrics: FoldMetrics
    y_star: np.ndarray
    steps: int
    width: int = 1
    samples: np.ndarray | None = None  # The matrix's samples that take part, when not all do.
    excluded: np.ndarray = field(default_factory=NO_GENES.copy)
    # Given DRSS so far (paths x steps), says that later steps cannot matter.
    is_settled: Callable[[np.ndarray], bool] | None = None

    def start(self) -> tuple[Frontier, Opening]:
        frontier = Frontier(self.metrics, self.y_star, self.steps, self.width)
        opening = Opening(self.metrics, frontier.images[:, 0], self.samples, self.excluded, self.width)
        return frontier, opening


@dataclass(frozen=True)
class Path:
    """The best set of each size, from none, and its DRSS."""

    drss: np.ndarray
    sets: list[np.ndarray]

    @property
    def length(self) -> int:
        return len(self.sets) - 1


@dataclass(frozen=True)
class Paths:
    drss: np.ndarray  # Paths x (steps + 1), NaN after a path's end.
    sets: list[np.ndarray]  # sets[k] is paths x k: the best k genes in order of entry, padded with -1.
    nested: bool

    def split(self) -> list[Path]:
        return [
            Path(self.drss[path, : length + 1], [genes[path] for genes in self.sets[: length + 1]])
            for path, length in enumerate(np.isfinite(self.drss).sum(axis=1) - 1)
        ]


@dataclass
class Transcript:
    """The moves of a search, and the leaders it saw before the first move and after each."""

    moves: list[Move] = field(default_factory=list)
    leaders: list[Leaders] = field(default_factory=list)


def trace(
    blocks: GeneBlocks, search: Search, progress: Progress = no_progress, transcript: Transcript | None = None
) -> Paths:
    """Advance all paths together, with one pass over the blocks for each step."""
    frontier, opening = search.start()
    paths = np.arange(len(frontier.drss))
    drss, sets = [frontier.drss[:, 0]], [frontier.genes[:, 0]]
    job = partial(scan.begin, opening)
    try:
        for step in range(search.steps):
            progress("Selecting", step, search.steps)
            leaders = Leaders.merge(blocks.collect(job))
            if transcript is not None:
                transcript.leaders.append(leaders)
            if not frontier.admits(leaders).any():
                break
            values = blocks.rows(leaders.genes)
            move = frontier.extend(leaders, values if search.samples is None else values[..., search.samples])
            best = _best_sets(frontier.drss, drss[-1]) if search.width > 1 else 0
            drss.append(frontier.drss[paths, best])
            sets.append(frontier.genes[paths, best])
            if search.is_settled and search.is_settled(np.column_stack(drss)):
                break
            move = _on_all_samples(move, search.samples, blocks.n_samples)
            if transcript is not None:
                transcript.moves.append(move)
            job = partial(scan.advance, move)
    finally:
        blocks.forget()
    progress("Selecting", search.steps, search.steps)
    table = np.column_stack(drss)
    return Paths(np.where(np.isfinite(table), table, np.nan), sets, nested=search.width == 1)


def _best_sets(drss: np.ndarray, previous: np.ndarray) -> np.ndarray:
    gains = np.where(np.isfinite(previous), previous, 0)[:, None] - drss
    return scan.first_best(gains, 1)[:, 0]


def _on_all_samples(move: Move, samples: np.ndarray | None, n_samples: int) -> Move:
    """Pad the directions with zeros, which is cheaper than cutting each block down at each step."""
    if samples is None:
        return move
    directions = np.zeros((*move.directions.shape[:2], n_samples))
    directions[..., samples] = move.directions
    return Move(move.parents, directions, move.amounts, move.handicaps, move.repeats)
