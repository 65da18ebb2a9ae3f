"""Signals: sets of correlated genes of which one is probably in the model, though it is not clear which.

They play the part of the credible sets of Wang, Sarkar, Carbonetto and Stephens (2020).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

LEAST_CORRELATION = 0.5
LEAST_GAIN = 0.02
ENOUGH = 0.95
MOST_GENES = 10


@dataclass(frozen=True)
class Signal:
    gene: int
    alternatives: np.ndarray  # The most useful first.
    probability: float  # That the gene or one of its alternatives is in the model.

    @property
    def genes(self) -> np.ndarray:
        return np.append(self.gene, self.alternatives)


def signal_of(gene: int, probability: float, related: np.ndarray, draws: np.ndarray) -> Signal:
    """Add the related gene (a mask) that covers most of the draws still without a member, while it pays."""
    uncovered = draws[~(draws == gene).any(axis=1)]
    # The gene's averaged probability is more exact than its share of the draws, so they divide the rest.
    worth = (1 - probability) / max(len(uncovered), 1)
    alternatives: list[int] = []
    while probability < ENOUGH and len(alternatives) + 1 < MOST_GENES:
        counts = np.bincount(uncovered[uncovered >= 0], minlength=len(related)) * related
        best = int(counts.argmax())
        if counts[best] * worth < LEAST_GAIN:
            break
        alternatives.append(best)
        probability += counts[best] * worth
        uncovered = uncovered[~(uncovered == best).any(axis=1)]
    return Signal(gene, np.array(alternatives, dtype=np.intp), min(float(probability), 1.0))


def related_genes(products: np.ndarray) -> np.ndarray:
    """Which pairs of genes are correlated enough to stand in for one another, from their inner products."""
    lengths = np.sqrt(products.diagonal())
    return np.abs(products) > (LEAST_CORRELATION - 1e-9) * np.outer(lengths, lengths)


def partition(
    genes: np.ndarray, probabilities: np.ndarray, related: np.ndarray, draws: np.ndarray
) -> list[Signal]:
    """Signals that share no gene. Each of `genes` in turn leads one, unless an earlier signal has it."""
    free = np.ones(len(probabilities), dtype=bool)
    signals = []
    for gene in genes.tolist():
        if free[gene]:
            signals.append(signal_of(gene, probabilities[gene], related[gene] & free, draws))
            free[gene] = free[signals[-1].alternatives] = False
    return signals
