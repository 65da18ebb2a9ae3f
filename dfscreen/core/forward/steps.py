"""What a scanner and the frontier tell each other at each step: the leading genes, then the move that was made.

A path holds a *beam* of gene sets. The paper's greedy path is a beam of one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.forward.ties import JUST_TIES, Rounding, first_best


@dataclass(frozen=True)
class Leaders:
    """The best extensions of each path (paths x beam), ordered by parent and gene."""

    scores: np.ndarray  # The gain, less the parent's excess DRSS. Minus infinity where there is no candidate.
    parents: np.ndarray  # The set of the beam that each gene would join.
    genes: np.ndarray
    rounding: Rounding = JUST_TIES

    @classmethod
    def merge(cls, parts: Sequence[Leaders]) -> Leaders:
        """The best among several blocks' leaders, which come in the order of their genes."""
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
    """One step of every path. q is the part of the new gene that its set leaves unexplained, with q' M_V q = 1."""

    parents: np.ndarray  # Paths x beam: the set that each new set extends.
    directions: np.ndarray  # Paths x beam x samples: M_V q.
    amounts: np.ndarray  # Paths x beam: q' M_V y, whose square is the drop in DRSS.
    excess_drss: np.ndarray  # Each set's DRSS above its path's best; infinite for a set that has ended.
    repeats: np.ndarray  # Rows of (path, set, gene) that would only rebuild another set's extension.
