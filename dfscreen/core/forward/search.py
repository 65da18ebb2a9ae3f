"""Forward selection (the paper's Algorithm 1) for many training sets at once, greedy or with a beam."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.ties import Rounding, first_best
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.messages.progress import Progress


@dataclass(frozen=True)
class Search:
    """One path for each hold-out."""

    hold_outs: HoldOuts
    y_star: np.ndarray  # One for all paths, or paths x samples.
    steps: int
    width: int = 1  # Of the beam.
    # Given DRSS so far (paths x steps), says that later steps cannot matter.
    is_settled: Callable[[np.ndarray], bool] | None = None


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


class Scanner(Protocol):
    """It keeps two numbers for each gene x and each set, after projecting out the genes already in the set:

        d = x' M_V x,      s = x' M_V r,   where r is the set's residual.

    Adding the gene would lower DRSS by its *gain*, s^2 / d.
    """

    def begin(self) -> Leaders:
        """The leaders while every set is empty."""

    def advance(self, move: Move) -> Leaders:
        """The leaders after this move."""

    def vectors_of(self, genes: np.ndarray) -> np.ndarray:
        """Some genes (paths x beam) as the frontier's vectors (paths x beam x coordinates)."""


def walk(search: Search, frontier: Frontier, scanner: Scanner, progress: Progress) -> Paths:
    """At each step the scanner names the leading genes, the frontier adds them, and the scanner follows."""
    paths = np.arange(len(frontier.drss))
    drss, sets = [frontier.drss[:, 0]], [frontier.genes[:, 0]]
    move = None
    for step in range(search.steps):
        progress("Selecting", step, search.steps)
        leaders = scanner.begin() if move is None else scanner.advance(move)
        if not frontier.admits(leaders).any():
            break
        move = frontier.extend(leaders, scanner.vectors_of(leaders.genes))
        best = _best_sets(frontier.drss, drss[-1], leaders.rounding) if search.width > 1 else 0
        drss.append(frontier.drss[paths, best])
        sets.append(frontier.genes[paths, best])
        if search.is_settled and search.is_settled(np.column_stack(drss)):
            break
    progress("Selecting", search.steps, search.steps)
    table = np.column_stack(drss)
    return Paths(np.where(np.isfinite(table), table, np.nan), sets, nested=search.width == 1)


def _best_sets(drss: np.ndarray, previous: np.ndarray, rounding: Rounding) -> np.ndarray:
    """The set of least DRSS in each path's beam (paths x beam), with ties settled as between gains."""
    gains = np.where(np.isfinite(previous), previous, 0)[:, None] - drss
    return first_best(gains, 1, rounding)[:, 0]
