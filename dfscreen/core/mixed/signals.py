"""Signals: sets of correlated genes of which one is probably in the model, though it is not clear which.

They play the part of the credible sets of Wang, Sarkar, Carbonetto and Stephens (2020).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

LEAST_CORRELATION = 0.5
ENOUGH = 0.95
LIKELY, WELL_SUPPORTED = 0.5, 0.9  # The probabilities from which a signal is called so.
# Among many near copies, the model often has a second one in by chance, and a set that holds either seems to have
# done its job. So a wide set must also hold nearly all the probability of its lead's near copies.
WIDE, NEAR_COPY, MOST_LEFT_OUT = 10, 0.9, 0.02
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
    """Add related genes, the most useful first, until one of them is in the model with probability 0.95.

    The draws say how much all the related genes could add. Gene j takes the share of what is left of that in which
    it is the one: its own probability, times the share of its draws that lack a member. Merely counting the draws
    that it covers would flatter a wide set, whose genes were picked on those same draws.

    related: each gene's |r| with this one, or zero if it cannot stand in for it.
    draws: sets x members, padded with -1. copies: a number that exact copies share. No signal parts them.
    """
    near = np.union1d(np.flatnonzero(related * probabilities), [gene])
    # Copies go together, so from here on each set of them counts as one gene. The lead stands alone, as number 0.
    numbers, number_of = np.unique(np.where(near == gene, -1, copies[near]), return_inverse=True)
    left, sizes = np.bincount(number_of, probabilities[near]), np.bincount(number_of)
    is_near_copy = np.bincount(number_of, related[near] >= NEAR_COPY) > 0
    renumbered = np.full(len(probabilities) + 1, -1, dtype=np.int32)
    renumbered[near] = number_of
    sets = renumbered[draws]
    sets = sets[np.flatnonzero(np.bincount(np.flatnonzero(sets >= 0) // max(sets.shape[1], 1)))]
    uncovered = sets[~(sets == 0).any(axis=1)]
    in_all, in_uncovered = _counts(sets, len(left)), _counts(uncovered, len(left))

    probability, added, may_be_left_out = float(left[0]), list[int](), MOST_LEFT_OUT * (left @ is_near_copy)
    reachable = probability + (1 - probability) * len(uncovered) / max(len(draws) - in_all[0], 1)
    left[0], count = 0, 0
    while left.any():
        owed = left * (numbers == copies[gene])
        if not (is_owing := owed.any()) and count >= WIDE and left @ is_near_copy > may_be_left_out:
            owed, is_owing = left * is_near_copy, True
        wanted = min(LEAST_PROBABILITY, ENOUGH - probability)
        if not is_owing and (wanted <= 0 or reachable - probability < wanted):
            break
        if len(uncovered):
            typical = in_uncovered @ (is_left := left > 0) / (in_all @ is_left)
            shares = left * (in_uncovered + PRIOR_DRAWS * typical) / (in_all + PRIOR_DRAWS)
            shares /= min(len(uncovered) / len(draws), shares.sum())
        else:
            shares = left / left.sum()
        best = int(((owed if is_owing else shares) / sizes).round(12).argmax())
        added.append(best)
        probability += (reachable - probability) * min(float(shares[best]), 1)
        left[best], count = 0, count + sizes[best]
        if in_uncovered[best]:
            holds_it = (uncovered == best).any(axis=1)
            in_uncovered -= _counts(uncovered[holds_it], len(left))
            uncovered = uncovered[~holds_it]
    turn = np.full(len(left), len(added))
    turn[added] = np.arange(len(added))
    return Signal(gene, near[np.argsort(turn[number_of], kind="stable")[:count]], probability)


def _counts(draws: np.ndarray, n_genes: int) -> np.ndarray:
    return np.bincount(draws[draws >= 0], minlength=n_genes)


def related_genes(products: np.ndarray) -> np.ndarray:
    """|r| of each pair of genes, from their inner products, or zero where it is too low to stand in."""
    lengths = np.sqrt(np.maximum(products.diagonal(), 0))
    correlations = np.abs(products) / np.maximum(np.outer(lengths, lengths), np.finfo(float).tiny)
    return (correlations * (correlations > LEAST_CORRELATION - 1e-9)).astype(np.float32)


def partition(
    probabilities: np.ndarray,
    related: np.ndarray,
    draws: np.ndarray,
    copies: np.ndarray,
    least: float = LEAST_PROBABILITY,
) -> list[Signal]:
    """Signals of at least this probability that share no gene, the most probable first.

    Each gene in turn, from the most probable, leads one, unless an earlier signal has it.

    related: the genes that may lead x all genes. Those that may lead come first among the probabilities.
    """
    free, signals = np.ones(len(probabilities), dtype=bool), []
    order = np.argsort(-probabilities[: len(related)].round(9), kind="stable")
    for gene in order[((related > 0) @ probabilities >= least)[order]].tolist():
        if free[gene] and probabilities @ (related[gene] * free > 0) >= least:
            signals.append(signal_of(gene, probabilities, related[gene] * free, draws, copies))
            free[signals[-1].genes] = False
    reported = (each for each in signals if each.probability >= least)
    return sorted(reported, key=lambda each: -round(each.probability, 9))
