"""A Gibbs sampler over gene sets, with the effects and sigma^2 integrated out.

With M the precision at the background share h, m contrasts and G = X' M X, a set S has the likelihood

    L(S, h, tau) = det(V_h)^(-1/2) det(I + tau G_SS)^(-1/2) q^(-m/2),
    q = y' M y - y' M X_S (G_SS + I / tau)^(-1) X_S' M y.

A *round* draws h and tau given the set, then takes a few steps. A step has two halves:

1. Drop. The *base* B is S itself or, half the time, S less one member j, picked in proportion to its drop rate a_j.
2. Add. The next set is B, with weight 1, or B + j for any shortlisted gene j, with weight

       prior(B + j) / prior(B)  *  L(B + j) / L(B)  *  a_j / (a_j + sum of a in B),

   halved if B is empty. The last factor is the chance of the drop that would undo this, which keeps the
   posterior unchanged.

So one step can add a gene, drop one, or swap one for a correlated gene. The weights are averaged rather than the
draws, which is far less noisy. Each a_j is 1 at first. After the burn-in it is lower for genes that were always
in, as dropping them is a step wasted. All the chains of all the fits advance as one array.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.mixed.contrasts import Products
from dfscreen.core.mixed.prior import EFFECT_VARIANCES, MOST_GENES, odds_of_one_more
from dfscreen.core.validation.folds import Stream, generator

STEPS_PER_ROUND = 5  # h and tau are drawn once a round.
ROUNDS_PER_CHECK = 20
LEAST_DROP_RATE = 0.1
LEAST_LOG_WEIGHT = -100.0  # Smaller weights count for nothing, and arithmetic on subnormal ones is slow.


@dataclass(frozen=True)
class Effort:
    chains: int
    burn_in: int  # Steps that are not averaged.
    steps: int  # The most that follow them.
    # Stop early once no probability has a larger standard error between the chains. For a single fit only.
    precision: float = 0.0


@dataclass(frozen=True)
class Averages:
    """Posterior means for one fit. Genes are places in its shortlist."""

    by_chain: np.ndarray  # Chains x genes: the probabilities.
    shares: np.ndarray  # The probability of each h.
    effects: np.ndarray  # h x genes: the mean of beta, counted as zero at any other h.
    residual_squares: float  # The mean of q.
    draws: np.ndarray  # Sets x members, padded with -1.

    @property
    def probabilities(self) -> np.ndarray:
        return self.by_chain.mean(axis=0)


def average_over_sets(
    fits: Sequence[Products], starts: Sequence[np.ndarray], effort: Effort, seed: int
) -> list[Averages]:
    """The first half of a fit's chains start empty, and the others at its set in `starts`.

    Every fit gets the same random numbers, so its result does not depend on which others run beside it.
    """
    chains = _Chains(fits, starts, effort.chains)
    random = generator(seed, Stream.SAMPLER)
    burn_in = effort.burn_in // STEPS_PER_ROUND
    everyone = np.arange(len(chains.sizes))
    probabilities, in_burn_in = np.zeros((2, len(everyone), chains.width))
    effects = np.zeros((len(everyone), chains.n_shares, chains.width))
    shares, squares = np.zeros((len(everyone), chains.n_shares)), np.zeros(len(everyone))
    draws = []
    for round_ in range(burn_in + effort.steps // STEPS_PER_ROUND):
        uniforms = np.tile(random.random((1 + 2 * STEPS_PER_ROUND, effort.chains)), len(fits))
        residual_squares = chains.draw_variances(uniforms[0])
        sums = np.zeros((2, *probabilities.shape)) if round_ >= burn_in else None
        if burn_in // 2 <= round_ < burn_in:
            in_burn_in[everyone[:, None], chains.members] += 1 / (burn_in - burn_in // 2)
        if round_ == burn_in:
            chains.set_drop_rates(in_burn_in.reshape(len(fits), effort.chains, -1).mean(axis=1))
        for to_drop, to_add in uniforms[1:].reshape(STEPS_PER_ROUND, 2, -1):
            chains.drop(to_drop)
            chains.add(to_add, sums)
        if sums is not None:
            probabilities += sums[0]
            effects[everyone, chains.share] += sums[1]
            shares[everyone, chains.share] += 1
            squares += residual_squares
            draws.append(chains.members.astype(np.int16))
            if effort.precision and len(draws) % ROUNDS_PER_CHECK == 0:
                spreads = probabilities[:, : chains.nobody].std(axis=0, ddof=1) / (
                    len(draws) * STEPS_PER_ROUND
                )
                if (spreads < effort.precision * np.sqrt(effort.chains)).all():
                    break

    kept = len(draws)
    drawn = np.stack(draws, axis=1)
    drawn[drawn == chains.nobody] = -1
    averages = []
    for fit, own in zip(fits, np.split(everyone, len(fits)), strict=True):
        genes = slice(fit.matrices.shape[1] - 1)
        sets = drawn[own].reshape(-1, drawn.shape[2])
        averages.append(
            Averages(
                np.minimum(probabilities[own, genes] / (kept * STEPS_PER_ROUND), 1),
                shares[own].mean(axis=0) / kept,
                effects[own, :, genes].mean(axis=0) / (kept * STEPS_PER_ROUND),
                float(squares[own].mean() / kept),
                sets[:, (sets >= 0).any(axis=0)],
            )
        )
    return averages


class _Chains:
    """Arrays have a row for each chain, and a column for each gene, then `nobody`, then the response.

    `nobody` is a gene of zeros. It pads the sets to one length, and adding it keeps a set as it is.
    """

    def __init__(self, fits: Sequence[Products], starts: Sequence[np.ndarray], per_fit: int) -> None:
        lengths = np.array([fit.matrices.shape[1] - 1 for fit in fits])
        self.nobody, self.width = int(lengths.max()), int(lengths.max()) + 2
        self.n_shares, self._n_genes = len(fits[0].matrices), fits[0].n_genes
        self._products = np.zeros((len(fits), self.n_shares, self.width, self.width))
        for padded, fit, length in zip(self._products, fits, lengths, strict=True):
            padded[:, :length, :length] = fit.matrices[:, :-1, :-1]
            padded[:, -1, :length] = padded[:, :length, -1] = fit.matrices[:, -1, :-1]
            padded[:, -1, -1] = fit.matrices[:, -1, -1]
        # An infinite norm gives a column no weight.
        is_gene = np.arange(self.width) < lengths[:, None, None]
        self._diagonals = np.where(is_gene, self._products.diagonal(axis1=2, axis2=3), np.inf)

        self._fit = np.repeat(np.arange(len(fits)), per_fit)
        self._chain = np.arange(len(self._fit))
        self._log_determinants = np.array([fit.log_determinants for fit in fits])[self._fit]
        self._n_contrasts = np.array([fit.n_contrasts for fit in fits])[self._fit]
        self._limits = np.minimum(lengths[self._fit], MOST_GENES)
        self.members = np.full((len(self._fit), MOST_GENES + 1), self.nobody)
        for place, start in enumerate(starts):
            genes = start[: self._limits[place * per_fit]]
            self.members[place * per_fit + per_fit // 2 : (place + 1) * per_fit, : len(genes)] = genes
        self.sizes = (self.members != self.nobody).sum(axis=1)
        self.set_drop_rates(np.zeros((len(fits), self.width)))

    def set_drop_rates(self, probabilities: np.ndarray) -> None:
        """Drop genes the less often, the surer they are (fits x columns)."""
        self._drop_rates = np.maximum(1 - probabilities, LEAST_DROP_RATE)[self._fit]
        self._drop_rates[:, self.nobody :] = 0

    def draw_variances(self, uniforms: np.ndarray) -> np.ndarray:
        """Draw h and tau for each chain in proportion to L(S, h, tau), and return its q.

        The Cholesky factor of [X_S y]' M [X_S y], with I / tau added among the genes, has all that L needs on its
        diagonal: the genes' pivots multiply to det(G_SS + I / tau)^(1/2), and the last is the root of q.
        """
        size = self.sizes.max()
        terms = np.column_stack([self.members[:, :size], np.full(len(self.sizes), self.width - 1)])
        corners = self._products[self._fit[:, None, None], :, terms[:, :, None], terms[:, None, :]]
        ridges = np.diag(np.arange(size + 1) < size) / EFFECT_VARIANCES[:, None, None]
        # Chains x h x tau x terms x terms.
        factors = np.linalg.cholesky(corners.transpose(0, 3, 1, 2)[:, :, None] + ridges)
        log_roots = np.log(factors.diagonal(axis1=3, axis2=4))
        log_weights = -(
            self._log_determinants[:, :, None] / 2
            + log_roots[..., :-1].sum(axis=3)
            + size / 2 * np.log(EFFECT_VARIANCES)
            + self._n_contrasts[:, None, None] * log_roots[..., -1]
        ).reshape(len(terms), -1)
        drawn = _draw(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), uniforms)[0]
        self.share, variance = np.divmod(drawn, len(EFFECT_VARIANCES))
        self._ridge = 1 / EFFECT_VARIANCES[variance]
        self._norms = self._diagonals[self._fit, self.share] + self._ridge[:, None]
        self._with_response = self._products[self._fit, self.share, -1]
        self._first_row = ((self._fit * self.n_shares + self.share) * self.width)[:, None]
        return np.exp(2 * log_roots[self._chain, self.share, variance, -1])

    def drop(self, uniforms: np.ndarray) -> None:
        """Half the chains lose one member, picked in proportion to the drop rates. What is left is the base."""
        rates = self._drop_rates[self._chain[:, None], self.members[:, : self.sizes.max() + 1]].cumsum(axis=1)
        places = (rates <= 2 * uniforms[:, None] * rates[:, -1:]).sum(axis=1)
        chains = np.flatnonzero(places < self.sizes)
        self.sizes[chains] -= 1
        last = self.sizes[chains]
        self.members[chains, places[chains]] = self.members[chains, last]
        self.members[chains, last] = self.nobody

    def add(self, uniforms: np.ndarray, sums: np.ndarray | None) -> None:
        """Draw the next set from the base B. With the base fitted, for every gene j (chains x columns),

            s_j = x_j' M y - G_jB (G_BB + I / tau)^(-1) X_B' M y,
            d_j = G_jj + 1 / tau - G_jB (G_BB + I / tau)^(-1) G_Bj,
            L(B + j) / L(B) = (tau d_j)^(-1/2) (1 - s_j^2 / (d_j q))^(-m/2),

        and its effect, were it added, would be s_j / d_j.

        sums: 2 x chains x columns. It gathers each gene's probability and its mean effect, over the next set.
        """
        base = self.members[:, : self.sizes.max()]
        in_base = self._chain[:, None], base
        rows = self._products.reshape(-1, self.width).take(self._first_row + base, axis=0)
        corner = rows.transpose(0, 2, 1)[in_base]
        corner.reshape(len(base), -1)[:, :: base.shape[1] + 1] += self._ridge[:, None]
        slopes = np.linalg.inv(corner) @ rows  # Of every column on the base: chains x members x columns.
        d = self._norms - np.einsum("ckj,ckj->cj", slopes, rows)
        s = self._with_response - (slopes[:, None, :, -1] @ rows)[:, 0]
        d[in_base] = np.inf
        d[self.sizes >= self._limits] = np.inf

        inverse = np.reciprocal(d, out=d)
        effects = s * inverse
        weights = s * effects
        weights *= -1 / s[:, -1:]  # The response's own s is q.
        np.log1p(weights, out=weights)
        weights *= self._n_contrasts[:, None] / -2
        largest = weights.max(axis=1, keepdims=True)
        weights -= largest
        np.exp(np.maximum(weights, LEAST_LOG_WEIGHT, out=weights), out=weights)
        weights *= np.sqrt(inverse, out=inverse)
        weights *= self._drop_rates
        weights /= self._drop_rates + (self._drop_rates[in_base].sum(axis=1, keepdims=True) + 1e-300)
        # The factors that all genes share divide the weight of staying instead.
        odds = odds_of_one_more(self.sizes, self._n_genes) / (1 + (self.sizes == 0))
        weights[:, self.nobody] = np.exp(-largest[:, 0]) / (odds * np.sqrt(self._ridge))

        drawn, totals = _draw(weights, uniforms)
        if sums is not None:
            # Averaged over the next set, a member's effect is its slope on y, less what a newcomer takes from it.
            weights *= 1 / totals
            effects *= weights
            effects[in_base] = slopes[:, :, -1] - (slopes @ effects[:, :, None])[:, :, 0]
            weights[in_base] = 1
            sums[0] += weights
            sums[1] += effects
        self.members[self._chain, self.sizes] = drawn
        self.sizes += drawn != self.nobody


def _draw(weights: np.ndarray, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A column for each row, in proportion to its weights, and the rows' totals."""
    cumulative = weights.cumsum(axis=1)
    totals = cumulative[:, -1:]
    return (cumulative > uniforms[:, None] * totals).argmax(axis=1), totals
