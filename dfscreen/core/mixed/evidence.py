"""How sure each gene is: its probability of having an effect of its own, and what could stand in for it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.copies import copy_keys, copy_numbers
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mapped import mapped
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.mixed.contrasts import Contrasts, whole_study_contrasts
from dfscreen.core.mixed.lopsided import is_lopsided, winsorised
from dfscreen.core.mixed.outsiders import LEAST_OPENED, with_outsiders
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.mixed.prior import BACKGROUND_SHARES
from dfscreen.core.mixed.sampler import Effort, average_over_sets
from dfscreen.core.mixed.shortlist import shortlists
from dfscreen.core.mixed.signals import Draws, Signal, partition, related_genes, signal_of
from dfscreen.core.mixed.spikes import find_spikes

SHORTLIST = 500
MOST_ADDED = 100  # Of the selected genes, and of their proxies. Memory grows as the square of the shortlist.
EFFORT = Effort(chains=16, burn_in=80, steps=800, precision=0.0125)


@dataclass(frozen=True)
class Evidence:
    genes: np.ndarray  # Any other gene's probability is next to nothing.
    probabilities: np.ndarray
    ranking: np.ndarray  # Places among the genes, the most probable first.
    effects: np.ndarray  # The mean for one standard deviation of the gene, if it is in the model.
    signals: list[Signal]  # They share no gene, and hold every reported one. The most probable first.
    of_selected: list[Signal | None]  # None for a spike gene, which has no probability.
    background_share: float
    background_probability: float  # That there is any background.
    disagreement: float  # The largest difference in a signal between chains that started apart.

    def probabilities_of(self, genes: np.ndarray) -> np.ndarray:
        known = dict(zip(self.genes.tolist(), self.probabilities.tolist(), strict=True))
        return np.array([known.get(gene, 0.0) for gene in genes.tolist()])


def weigh_genes(
    candidates: Candidates,
    forced: np.ndarray,
    response: np.ndarray,
    selected: np.ndarray,
    proxies: np.ndarray,
    seed: int,
    effort: Effort = EFFORT,
    groups: np.ndarray | None = None,
    are_matched: bool = False,
) -> Evidence:
    """Half the chains start at the `selected` genes, which join the shortlist with their `proxies`.

    `groups` numbers related samples. If they `are_matched`, the candidates must be centred within them.
    """
    barred, sets = candidates.excluded, groups if are_matched else None
    if is_lopsided(response):
        barred, candidates = np.union1d(barred, find_spikes(candidates)), mapped(candidates, winsorised)
        candidates = candidates if sets is None else mapped(candidates, CentreWithin(sets))
    if (
        groups is not None
        and not are_matched
        and (pooling := Pooling.for_responses(groups, forced, response[None]))
    ):
        candidates, forced, response = mapped(candidates, pooling), pooling(forced), pooling(response)
    barred = np.union1d(barred, candidates.shared("spikes", partial(find_spikes, candidates), 0))
    contrasts = whole_study_contrasts(candidates, forced, response[None], sets)
    listed = shortlists([contrasts], barred, SHORTLIST)[0][0].genes
    genes = np.setdiff1d(np.concatenate([listed, selected[:MOST_ADDED], proxies[:MOST_ADDED]]), barred)
    start = np.searchsorted(genes, selected[np.isin(selected, genes)])
    products = contrasts.products(genes, 0, candidates.blocks.share_out)
    cheapness = int(
        np.clip(SHORTLIST // max(len(genes), 1), 1, 4)
    )  # With few genes, more chains cost little.
    effort = replace(
        effort,
        chains=effort.chains * cheapness,
        burn_in=effort.burn_in + 3 * len(start),  # Time to drop those that do not belong.
    )
    averages = average_over_sets(products, effort, seed, start, candidates.blocks.share_out)

    related = related_genes(products.matrices[0, :-1, :-1])
    del products
    copies = _copy_numbers(contrasts, genes)
    first_signals = partition(
        averages.probabilities, related, Draws(averages.draws, len(genes)), copies, LEAST_OPENED
    )
    widened = with_outsiders(contrasts, genes, barred, averages, first_signals, related)
    genes, related, copies = (
        widened.genes,
        related[:, widened.anchors],
        _copy_numbers(contrasts, widened.genes),
    )
    # Exact copies differ only by the sampler's noise.
    probabilities = (np.bincount(copies, widened.probabilities) / np.bincount(copies))[copies]
    draws = Draws(widened.draws, len(genes))
    signals = partition(probabilities, related, draws, copies)
    own, with_selected = (
        {},
        [each for each in signals if not set(start.tolist()).isdisjoint(each.genes.tolist())],
    )
    for gene in start.tolist():
        # It must not borrow the signal of another selected gene, which the reader would then count twice.
        free = related[gene].copy()
        for each in with_selected:
            free[each.genes] *= gene in each.genes
        own[int(genes[gene])] = signal_of(gene, probabilities, free, draws, copies)
    from_empty, from_selected = (half.mean(axis=0) for half in np.split(averages.by_chain, 2))
    gaps = [(from_empty - from_selected)[each.genes[each.genes < len(related)]].sum() for each in signals]

    def named(signal: Signal) -> Signal:
        return Signal(int(genes[signal.gene]), genes[signal.alternatives], signal.probability)

    def of_selected(gene: int) -> Signal | None:
        if gene in own:
            return named(own[gene])
        return None if gene in barred else Signal(gene, genes[:0], 0.0)

    return Evidence(
        genes,
        probabilities,
        np.lexsort((genes, -probabilities.round(9))),
        contrasts.scales[0] * widened.effects,
        [named(signal) for signal in signals],
        list(map(of_selected, selected.tolist())),
        float(averages.shares @ BACKGROUND_SHARES),
        float(1 - averages.shares[0]),
        float(np.abs(gaps).max(initial=0)),
    )


def _copy_numbers(contrasts: Contrasts, genes: np.ndarray) -> np.ndarray:
    keys = [copy_keys(contrasts.spectrum.rows(genes[some])) for some in stripes(len(genes))]
    return copy_numbers(np.vstack([np.empty((0, 2)), *keys]))
