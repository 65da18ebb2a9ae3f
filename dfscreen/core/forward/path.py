"""Forward selection (the paper's Algorithm 1) for many hold-outs at once, greedy or with a beam."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from dfscreen.core.blocks import NO_GENES, GeneBlocks
from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.scanners.exact import ExactScanner, Rounding, SearchStart, Transcript, first_best
from dfscreen.core.forward.scanners.single_precision import SinglePrecisionScanner, TooManyContenders
from dfscreen.core.forward.scanners.tall import GeneSpace, TallScanner
from dfscreen.core.forward.tall import TallFolds
from dfscreen.core.forward.wide import WideFolds
from dfscreen.messages.progress import Progress, no_progress

FEWEST_GENES_FOR_ROUGH = 2000  # With fewer, the passes are not where the time goes.


@dataclass(frozen=True)
class Search:
    """One forward search per hold-out of `metrics`."""

    metrics: WideFolds | TallFolds
    y_star: np.ndarray  # One for all paths, or paths x samples.
    steps: int
    width: int = 1
    samples: np.ndarray | None = None  # The matrix's samples that take part, when not all do.
    excluded: np.ndarray = field(default_factory=NO_GENES.copy)
    # Given DRSS so far (paths x steps), says that later steps cannot matter.
    is_settled: Callable[[np.ndarray], bool] | None = None

    def start(self) -> tuple[Frontier, SearchStart]:
        """The two halves of a search in the wide form."""
        assert isinstance(self.metrics, WideFolds)
        responses = np.broadcast_to(self.y_star, self.metrics.hold_outs.training.shape)[:, None]
        frontier = Frontier(self.metrics, responses, self.steps, self.width)
        opening = SearchStart(self.metrics, frontier.images[:, 0], self.samples, self.excluded, self.width)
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


def trace(
    blocks: GeneBlocks, search: Search, progress: Progress = no_progress, transcript: Transcript | None = None
) -> Paths:
    """Advance all paths together, in the wide form with one pass over the blocks for each step."""
    if isinstance(search.metrics, TallFolds):
        space = GeneSpace(search.metrics, search.y_star, progress)
        frontier = Frontier(space, space.responses, search.steps, search.width)
        scanner = TallScanner(space, frontier, blocks.genes, search.width)
        return _walk(search, frontier, scanner, space.vectors_of, progress)

    def values_of(genes: np.ndarray) -> np.ndarray:
        values = blocks.rows(genes)
        return values if search.samples is None else values[..., search.samples]

    try:
        is_worth_a_copy = blocks.has_room_for_copy and len(blocks.genes) >= FEWEST_GENES_FOR_ROUGH
        if is_worth_a_copy and search.width == 1 and transcript is None:
            frontier, opening = search.start()
            with suppress(TooManyContenders):
                rough = SinglePrecisionScanner(blocks, frontier, opening, search.steps, values_of)
                return _walk(search, frontier, rough, values_of, progress)
        frontier, opening = search.start()
        return _walk(search, frontier, ExactScanner(blocks, opening, transcript), values_of, progress)
    finally:
        blocks.forget()


def _walk(
    search: Search,
    frontier: Frontier,
    scanner: ExactScanner | SinglePrecisionScanner | TallScanner,
    values_of: Callable[[np.ndarray], np.ndarray],
    progress: Progress,
) -> Paths:
    paths = np.arange(len(frontier.drss))
    drss, sets = [frontier.drss[:, 0]], [frontier.genes[:, 0]]
    move = None
    for step in range(search.steps):
        progress("Selecting", step, search.steps)
        leaders = scanner.begin() if move is None else scanner.advance(move)
        if not frontier.admits(leaders).any():
            break
        move = frontier.extend(leaders, values_of(leaders.genes))
        best = _best_sets(frontier.drss, drss[-1], leaders.rounding) if search.width > 1 else 0
        drss.append(frontier.drss[paths, best])
        sets.append(frontier.genes[paths, best])
        if search.is_settled and search.is_settled(np.column_stack(drss)):
            break
    progress("Selecting", search.steps, search.steps)
    table = np.column_stack(drss)
    return Paths(np.where(np.isfinite(table), table, np.nan), sets, nested=search.width == 1)


def _best_sets(drss: np.ndarray, previous: np.ndarray, rounding: Rounding) -> np.ndarray:
    gains = np.where(np.isfinite(previous), previous, 0)[:, None] - drss
    return first_best(gains, 1, rounding)[:, 0]
