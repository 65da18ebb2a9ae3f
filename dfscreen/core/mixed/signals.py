"""Signals: sets of correlated genes of which one is probably in the model, though it is not clear which.

They play the part of the credible sets of Wang, Sarkar, Carbonetto and Stephens (2020).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

LEAST_CORRELATION = 0.5
ENOUGH = 0.95
LEAST_PROBABILITY = 0.01  # Less probable signals are not reported, nor genes that together add less to one.
PRIOR_DRAWS = 10  # A gene's own draws decide its overlap with a signal only once it has more than these.


@dataclass(frozen=True)
class Signal:
    gene: int
    alternatives: np.ndarray  # The most useful first.
    probability: float  # That the gene or one of its alternatives is in the model.

    @property
    def genes(self) -> np.ndarray:
        return np.append(self.gene, self.alternatives)


def signal_of(
    gene: int, probabilities: np.ndarray, related: np.ndarray, draws: np.ndarray, copies: np.ndarray
) -> Signal:
    """Add related genes (a mask), the most useful first, until one of them is in the model with probability 0.95.

    Gene j adds P(j is in, and no member is): its own probability, times the share of its draws that lack a member.
    Merely counting the draws that it covers would flatter a wide set, whose genes were picked on those same draws.

    draws: sets x members, padded with -1. copies: a number that exact copies share. No signal parts them.
    """
    probability, alternatives = float(probabilities[gene]), []
    left = probabilities * related
    left[gene] = 0
    in_all, uncovered = _counts(draws, len(related)), draws[~(draws == gene).any(axis=1)]
    in_uncovered = _counts(uncovered, len(related))
    has_copy_in = copies == copies[gene]
    while (is_owed := (left * has_copy_in).any()) or probability < ENOUGH:
        drawn = in_all @ (left > 0)
        typical = in_uncovered @ (left > 0) / drawn if drawn else 1.0
        gains = left * (in_uncovered + PRIOR_DRAWS * typical) / (in_all + PRIOR_DRAWS)
        if not is_owed and gains.sum() < min(LEAST_PROBABILITY, ENOUGH - probability):
            break
        best = int((left * has_copy_in if is_owed else gains).round(12).argmax())
        has_copy_in |= copies == copies[best]
        alternatives.append(best)
        probability, left[best] = probability + float(gains[best]), 0
        if in_uncovered[best]:
            holds_it = (uncovered == best).any(axis=1)
            in_uncovered -= _counts(uncovered[holds_it], len(related))
            uncovered = uncovered[~holds_it]
    return Signal(gene, np.array(alternatives, dtype=np.intp), min(probability, 1.0))


def _counts(draws: np.ndarray, n_genes: int) -> np.ndarray:
    return np.bincount(draws[draws >= 0], minlength=n_genes)


def related_genes(products: np.ndarray) -> np.ndarray:
    """Which pairs of genes are correlated enough to stand in for one another, from their inner products."""
    lengths = np.sqrt(products.diagonal())
    return np.abs(products) > (LEAST_CORRELATION - 1e-9) * np.outer(lengths, lengths)


def partition(
    probabilities: np.ndarray, related: np.ndarray, draws: np.ndarray, copies: np.ndarray
) -> list[Signal]:
    """Signals that share no gene, the most probable first.

    Each gene in turn, from the most probable, leads one, unless an earlier signal has it.

    related: the genes that may lead x all genes. Those that may lead come first among the probabilities.
    """
    free, signals = np.ones(len(probabilities), dtype=bool), []
    for gene in np.argsort(-probabilities[: len(related)].round(9), kind="stable").tolist():
        if free[gene] and probabilities @ (related[gene] & free) >= LEAST_PROBABILITY:
            signals.append(signal_of(gene, probabilities, related[gene] & free, draws, copies))
            free[signals[-1].genes] = False
    reported = (each for each in signals if each.probability >= LEAST_PROBABILITY)
    return sorted(reported, key=lambda each: -round(each.probability, 9))
