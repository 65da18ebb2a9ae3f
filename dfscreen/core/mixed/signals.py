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


class Draws:
    """The sampler's sets, filed by gene."""

    def __init__(self, sets: np.ndarray, n_genes: int) -> None:
        """sets: draws x members, padded with -1."""
        self.count, genes = len(sets), sets[sets >= 0]
        self._draws = np.nonzero(sets >= 0)[0][
            np.argsort(genes.astype(np.min_scalar_type(n_genes)), kind="stable")
        ]
        self._counts = np.bincount(genes, minlength=n_genes)
        self._ends = self._counts.cumsum()

    def holding(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time that one of these genes was in a draw: the gene's place among them, and the draw."""
        counts = self._counts[genes]
        places = np.repeat(np.arange(len(genes)), counts)
        return places, self._draws[np.arange(len(places)) + (self._ends[genes] - counts.cumsum())[places]]


def signal_of(
    gene: int, probabilities: np.ndarray, related: np.ndarray, draws: Draws, copies: np.ndarray
) -> Signal:
    """Add related genes, the most useful first, until one of them is in the model with probability 0.95.

    The draws say how much all the related genes could add. Gene j takes the share of what is left of that in which
    it is the one: its own probability, times the share of its draws that lack a member. Merely counting the draws
    that it covers would flatter a wide set, whose genes were picked on those same draws.

    related: each gene's |r| with this one, or zero if it cannot stand in for it.
    copies: a number that exact copies share. No signal parts them.
    """
    near = np.union1d(np.flatnonzero(related * probabilities), [gene])
    # Copies go together, so from here on each set of them counts as one gene. The lead stands alone, as number 0.
    numbers, number_of = np.unique(np.where(near == gene, -1, copies[near]), return_inverse=True)
    left, sizes = np.bincount(number_of, probabilities[near]), np.bincount(number_of)
    is_near_copy = np.bincount(number_of, related[near] >= NEAR_COPY) > 0
    places, in_draw = draws.holding(near)
    members, is_covered = number_of[places], np.zeros(draws.count, dtype=bool)
    in_all = np.bincount(members, minlength=len(left))

    def cover(number: int) -> tuple[np.ndarray, int]:
        """Set aside the draws with this gene. Returns each gene's count in those that are left, and their own."""
        nonlocal members, in_draw
        is_covered[in_draw[members == number]] = True
        is_left = ~is_covered[in_draw]
        members, in_draw = members[is_left], in_draw[is_left]
        return np.bincount(members, minlength=len(left)), int(np.count_nonzero(np.bincount(in_draw)))

    in_uncovered, uncovered = cover(0)
    probability, added, may_be_left_out = float(left[0]), list[int](), MOST_LEFT_OUT * (left @ is_near_copy)
    reachable = probability + (1 - probability) * uncovered / max(draws.count - in_all[0], 1)
    left[0], count = 0, 0
    while left.any():
        owed = left * (numbers == copies[gene])
        if not (is_owing := owed.any()) and count >= WIDE and left @ is_near_copy > may_be_left_out:
            owed, is_owing = left * is_near_copy, True
        wanted = min(LEAST_PROBABILITY, ENOUGH - probability)
        if not is_owing and (wanted <= 0 or reachable - probability < wanted):
            break
        if uncovered:
            typical = in_uncovered @ (is_left := left > 0) / (in_all @ is_left)
            shares = left * (in_uncovered + PRIOR_DRAWS * typical) / (in_all + PRIOR_DRAWS)
            shares /= min(uncovered / draws.count, shares.sum())
        else:
            shares = left / left.sum()
        best = int(((owed if is_owing else shares) / sizes).round(12).argmax())
        added.append(best)
        probability += (reachable - probability) * min(float(shares[best]), 1)
        left[best], count = 0, count + sizes[best]
        if in_uncovered[best]:
            in_uncovered, uncovered = cover(best)
    turn = np.full(len(left), len(added))
    turn[added] = np.arange(len(added))
    return Signal(gene, near[np.argsort(turn[number_of], kind="stable")[:count]], probability)


def related_genes(products: np.ndarray) -> np.ndarray:
    """|r| of each pair of genes, from their inner products, or zero where it is too low to stand in."""
    scales = 1 / np.sqrt(np.maximum(products.diagonal(), 1e-30))
    correlations = np.abs((products * scales).astype(np.float32))
    correlations *= scales[:, None].astype(np.float32)
    correlations *= correlations > LEAST_CORRELATION - 1e-6
    return correlations


def partition(
    probabilities: np.ndarray,
    related: np.ndarray,
    draws: Draws,
    copies: np.ndarray,
    least: float = LEAST_PROBABILITY,
) -> list[Signal]:
    """Signals of at least this probability that share no gene, the most probable first.

    Each gene in turn, from the most probable, leads one, unless an earlier signal has it.

    related: the genes that may lead x all genes. Those that may lead come first among the probabilities.
    """
    free, signals = np.ones(len(probabilities), dtype=bool), []
    order = np.argsort(-probabilities[: len(related)].round(9), kind="stable")
    for gene in order[(np.sign(related) @ probabilities.astype(np.float32) >= least - 1e-6)[order]].tolist():
        if free[gene] and probabilities @ (related[gene] * free > 0) >= least:
            signals.append(signal_of(gene, probabilities, related[gene] * free, draws, copies))
            free[signals[-1].genes] = False
    reported = (each for each in signals if each.probability >= least)
    return sorted(reported, key=lambda each: -round(each.probability, 9))
