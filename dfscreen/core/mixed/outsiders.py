"""Genes that missed the shortlist, but could take the place of a signal's lead.

A block of copies may be wider than any shortlist. The sampler then gives all of its probability to the few that it
saw, and the true gene is likely among the others. So each signal is opened to every gene that correlates with its
lead. With the other signals' leads B in the model, a gene's weight is its Bayes factor, as in the sampler:

    w_j = d_j^(-1/2) (1 - s_j^2 / (d_j q))^(-m/2).

If the outsiders raise the signal's total weight f times, its odds rise f times too, and they share it by weight.
The sampler visits each of many near copies too seldom to rank them, so their probabilities are averaged with these.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, stripes
from dfscreen.core.linalg.subspace import unit_residuals
from dfscreen.core.mixed.contrasts import Contrasts
from dfscreen.core.mixed.prior import EFFECT_VARIANCES
from dfscreen.core.mixed.sampler import Averages
from dfscreen.core.mixed.signals import LEAST_CORRELATION, LEAST_PROBABILITY, NEAR_COPY, WIDE, Signal

LEAST_OPENED = 0.2  # Less probable signals stay as the sampler left them.
LEAST_SHARE = 0.05  # Less probable values of h are passed over.
NEGLIGIBLE = 1e-3  # The weakest outsiders, with this share of a signal's weight together, are left out.


@dataclass(frozen=True)
class Widened:
    """The shortlist, and then the outsiders."""

    genes: np.ndarray
    probabilities: np.ndarray
    effects: np.ndarray  # If the gene is in the model, for a response of variance 1.
    anchors: np.ndarray  # For an outsider, its lead's place in the shortlist; for any other gene, its own.
    draws: np.ndarray  # The sampler's, in places among these genes.


def with_outsiders(
    contrasts: Contrasts,
    shortlist: np.ndarray,
    barred: np.ndarray,
    averages: Averages,
    opened: Sequence[Signal],
    related: np.ndarray,
) -> Widened:
    """The `opened` signals and `related` are in places of the shortlist, and `barred` genes stay out."""
    own, draws, random = averages.probabilities, averages.draws.astype(np.intp), np.random.default_rng(0)
    effects = averages.effects.sum(axis=0) / np.maximum(own, np.finfo(float).tiny)
    parts = [(shortlist, own, effects, np.arange(len(shortlist)))]
    leads = shortlist[[each.gene for each in opened]]
    neighbours = _neighbours(contrasts, leads, np.union1d(shortlist, barred)) if opened else []
    for signal, outside in zip(opened, neighbours, strict=True):
        is_wide = len(signal.alternatives) >= WIDE
        if not len(outside) and not is_wide:
            continue
        others = [each for each in opened if each is not signal]
        of_others = np.concatenate([leads[:0], *(each.genes for each in others)])
        inside = np.setdiff1d(np.flatnonzero(related[signal.gene]), of_others)
        base = shortlist[[each.gene for each in others if each.probability >= 0.5]]
        weights, slopes = _bayes_factors(
            contrasts, averages.shares, base, np.append(shortlist[inside], outside)
        )
        if is_wide:
            is_near = related[signal.gene, inside] >= NEAR_COPY
            sampled, exact = own[inside[is_near]], weights[: len(inside)][is_near]
            own[inside[is_near]] = (
                sampled + np.minimum(sampled.sum() * exact / max(exact.sum(), 1e-300), 1)
            ) / 2
        of_inside, weights, slopes = (
            weights[: len(inside)].sum(),
            weights[len(inside) :],
            slopes[len(inside) :],
        )
        if weights.sum() < LEAST_PROBABILITY:
            continue
        rising = np.argsort(weights, kind="stable")
        kept = np.sort(rising[weights[rising].cumsum() > NEGLIGIBLE])
        chance, expected = np.isin(draws, inside).any(axis=1).mean(), own[inside].sum()
        normaliser = (1 - chance) * of_inside + chance
        own[inside] *= of_inside / normaliser
        # An outsider takes an insider's place in its share of the draws.
        replaced = np.isin(draws, inside) & (random.random(draws.shape) > of_inside)
        newcomers = random.choice(len(kept), replaced.sum(), p=weights[kept] / weights[kept].sum())
        draws[replaced] = sum(len(part[0]) for part in parts) + newcomers
        parts.append(
            (
                outside[kept],
                expected * weights[kept] / normaliser,
                slopes[kept],
                np.full(len(kept), signal.gene),
            )
        )
    genes, probabilities, effects, anchors = map(np.concatenate, zip(*parts, strict=True))
    return Widened(genes, probabilities, effects, anchors, draws)


def _neighbours(contrasts: Contrasts, leads: np.ndarray, taken: np.ndarray) -> list[np.ndarray]:
    """For each lead, the genes not `taken` that are correlated with it, and more than with any other lead."""
    job = partial(
        _nearest_lead, unit_residuals(contrasts.spectrum.rows(leads), contrasts.forced), contrasts.forced
    )
    genes, nearest = np.hstack(contrasts.spectrum.collect(job))
    is_free = ~np.isin(genes, taken)
    return [genes[is_free & (nearest == lead)] for lead in range(len(leads))]


def _nearest_lead(leads: np.ndarray, forced: np.ndarray, block: Block) -> np.ndarray:
    """Two rows: the block's genes that are related to a lead, and which."""
    products = np.abs(leads @ block.values.T)
    norms = np.vecdot(block.values, block.values) - np.square(forced @ block.values.T).sum(axis=0)
    is_related = (norms > 1e-6) & (np.square(products.max(axis=0)) >= LEAST_CORRELATION**2 * norms)
    return np.stack([block.genes[is_related], products[:, is_related].argmax(axis=0)])


def _bayes_factors(
    contrasts: Contrasts, shares: np.ndarray, base: np.ndarray, genes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each gene's share of the total w, and its effect s / d. Both are at the middle tau, and averaged over h."""
    ridge, likely = 1 / np.median(EFFECT_VARIANCES), np.flatnonzero(shares >= LEAST_SHARE)
    known = np.vstack([contrasts.rotated_rows(base), contrasts.rotated_responses[0]])
    fits = []
    for precision in (contrasts.precisions[place] for place in likely):
        fitted, y = precision.whiten(known[:-1]), precision.whiten(known[-1])
        explained = np.linalg.solve(np.linalg.cholesky(fitted @ fitted.T + ridge * np.eye(len(base))), fitted)
        residual = y - (explained @ y) @ explained
        fits.append((precision, explained, residual, y @ residual))
    logs, effects = np.empty((2, len(likely), len(genes)))
    for some in stripes(len(genes), max(64, CELLS_IN_CACHE // known.shape[1])):
        rotated = contrasts.rotated_rows(genes[some])
        for place, (precision, explained, residual, q) in enumerate(fits):
            x = precision.whiten(rotated)
            s, d = x @ residual, np.vecdot(x, x) + ridge - np.square(x @ explained.T).sum(axis=1)
            logs[place, some] = -(np.log(d) + contrasts.count * np.log1p(-np.square(s) / (d * q))) / 2
            effects[place, some] = s / d
    weights, of_shares = np.exp(logs - logs.max(axis=1, keepdims=True)), shares[likely] / shares[likely].sum()
    return of_shares @ (weights / weights.sum(axis=1, keepdims=True)), of_shares @ effects
