"""Every gene's gain in double precision, kept current from step to step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.ties import JUST_TIES, Rounding, first_best


@dataclass
class Gains:
    """Of one block's genes. Arrays are paths x beam x genes."""

    norms: np.ndarray  # d = x' M_V x, after projecting out the genes already in the set.
    products: np.ndarray  # s = x' M_V r, for the set's residual r.
    floor: np.ndarray  # A gene whose d is no larger repeats the set's genes, and cannot enter.
    width: int  # Of the beam.

    def copy(self) -> Gains:
        return Gains(self.norms.copy(), self.products.copy(), self.floor, self.width)

    def scores(self, out: np.ndarray | None = None) -> np.ndarray:
        """The drop in DRSS from adding each gene, s^2 / d: the paper's forward step."""
        gains = np.square(self.products, out=out)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gains /= self.norms
        np.copyto(gains, -np.inf, where=self.norms <= self.floor)
        return gains

    def advance(self, block: Block, move: Move, overlaps: np.ndarray) -> np.ndarray:
        """Project the move's direction q out of every gene, and score the next step.

            d <- d - g^2,      s <- s - (q' M_V y) g

        overlaps: paths x beam x genes, g = x' M_V q. It is overwritten.
        """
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
        """Each path's `width` best pairs of a set and a gene."""
        flat = scores.reshape(len(scores), -1)
        if flat.shape[1] < self.width:
            flat = np.pad(flat, ((0, 0), (0, self.width - flat.shape[1])), constant_values=-np.inf)
        best = first_best(flat, self.width, rounding)
        parents, rows = np.divmod(best % scores[0].size, len(block.genes))
        return Leaders(flat[np.arange(len(flat))[:, None], best], parents, block.genes[rows], rounding)
