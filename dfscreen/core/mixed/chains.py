"""The sampler's rounds in NumPy, with all chains advancing as one array. `sampler` explains them.

kernels/chains.c makes the same draws, up to rounding, several times faster, and runs instead if it was compiled.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.mixed.contrasts import Products
from dfscreen.core.mixed.prior import EFFECT_VARIANCES, MOST_GENES, odds_of_one_more

STEPS_PER_ROUND = 5  # h and tau are drawn once a round.
LEAST_LOG_WEIGHT = -60.0  # Smaller weights count for nothing, and arithmetic on subnormal ones is slow.


@dataclass(frozen=True)
class Chains:
    """Each chain's set, and its sums since the burn-in. Genes are places in the shortlist."""

    members: np.ndarray  # Chains x MOST_GENES, padded with -1.
    probabilities: np.ndarray  # Chains x genes, summed over the steps.
    effects: np.ndarray  # Chains x h x genes, likewise.
    shares: np.ndarray  # Chains x h: the rounds spent at each.
    squares: np.ndarray  # Chains: q, summed over the rounds.

    @classmethod
    def empty(cls, count: int, n_shares: int, n_genes: int) -> Chains:
        shapes = (count, n_genes), (count, n_shares, n_genes), (count, n_shares), (count,)
        return cls(np.full((count, MOST_GENES), -1, dtype=np.int32), *map(np.zeros, shapes))

    def view(self, some: slice) -> Chains:
        return Chains(*(each[some] for each in vars(self).values()))


def run_rounds(
    products: Products, chains: Chains, drop_rates: np.ndarray, uniforms: np.ndarray, gathers: bool
) -> np.ndarray:
    """Advance the chains in place, adding to their sums if it `gathers`.

    uniforms: chains x rounds x (1 + 2 steps). Returns the set after each round, as chains x rounds x MOST_GENES.
    """
    sets, draws = _Sets(products, chains.members, drop_rates), []
    everyone = np.arange(len(chains.members))
    for to_vary, *of_steps in uniforms.transpose(1, 2, 0):
        residual_squares = sets.draw_variances(to_vary)
        sums = np.zeros((2, *chains.probabilities.shape))
        for to_drop, to_add in zip(of_steps[::2], of_steps[1::2], strict=True):
            sets.drop(to_drop)
            sums += sets.add(to_add)
        if gathers:
            chains.probabilities[:] += sums[0]
            chains.effects[everyone, sets.share] += sums[1]
            chains.shares[everyone, sets.share] += 1
            chains.squares[:] += residual_squares
        draws.append(chains.members.copy())
    return np.stack(draws, axis=1)


class _Sets:
    """Arrays have a row for each chain. The columns of G are the genes, and then the response."""

    def __init__(self, products: Products, members: np.ndarray, drop_rates: np.ndarray) -> None:
        self._products, self._members, self._drop_rates = products, members, drop_rates
        self._chain, self._sizes = np.arange(len(members)), (members >= 0).sum(axis=1)

    def _base(self) -> tuple[np.ndarray, np.ndarray]:
        """The members, padded to the longest set, and which are real. A padding gene counts as all zeros."""
        base = self._members[:, : self._sizes.max()]
        return base, base >= 0

    def _rates_of_members(self) -> np.ndarray:
        return np.append(self._drop_rates, 0)[self._members]

    def draw_variances(self, uniforms: np.ndarray) -> np.ndarray:
        """Draw h and tau for each chain in proportion to L(S, h, tau), and return its q.

        The Cholesky factor of [X_S y]' M [X_S y], with I / tau added among the genes, has all that L needs on its
        diagonal: the genes' pivots multiply to det(G_SS + I / tau)^(1/2), and the last is the root of q. A padding
        gene's pivot is tau^(-1/2), so it cancels its own factor of tau in det(I + tau G_SS).
        """
        products, (base, is_real) = self._products, self._base()
        terms, is_real = (
            np.pad(base, ((0, 0), (0, 1)), constant_values=-1),
            np.pad(is_real, ((0, 0), (0, 1)), constant_values=True),
        )
        corners = products.matrices[:, terms[:, :, None], terms[:, None]] * (
            is_real[:, :, None] & is_real[:, None]
        )
        size = base.shape[1]
        ridges = np.diag(np.arange(size + 1) < size) / EFFECT_VARIANCES[:, None, None]
        factors = np.linalg.cholesky(
            corners.swapaxes(0, 1)[:, :, None] + ridges
        )  # Chains x h x tau x terms x terms.
        log_roots = np.log(factors.diagonal(axis1=3, axis2=4))
        log_weights = -(
            products.log_determinants[:, None] / 2
            + log_roots[..., :-1].sum(axis=3)
            + size / 2 * np.log(EFFECT_VARIANCES)
            + products.n_contrasts * log_roots[..., -1]
        ).reshape(len(terms), -1)
        drawn = _draw(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), uniforms)
        self.share, variance = np.divmod(drawn, len(EFFECT_VARIANCES))
        self._ridge = 1 / EFFECT_VARIANCES[variance, None]
        self._norms = products.matrices.diagonal(axis1=1, axis2=2)[self.share, :-1] + self._ridge
        self._with_response = products.matrices[self.share, -1]
        return np.exp(2 * log_roots[self._chain, self.share, variance, -1])

    def drop(self, uniforms: np.ndarray) -> None:
        """Half the chains lose one member, picked in proportion to the drop rates. What is left is the base."""
        rates = self._rates_of_members().cumsum(axis=1)
        places = (rates <= 2 * uniforms[:, None] * rates[:, -1:]).sum(axis=1)
        chains = np.flatnonzero(places < self._sizes)
        self._sizes[chains] -= 1
        last = self._sizes[chains]
        self._members[chains, places[chains]] = self._members[chains, last]
        self._members[chains, last] = -1

    def add(self, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw the next set from the base B. With the base fitted, for every gene j,

            s_j = x_j' M y - G_jB (G_BB + I / tau)^(-1) X_B' M y,
            d_j = G_jj + 1 / tau - G_jB (G_BB + I / tau)^(-1) G_Bj,
            L(B + j) / L(B) = (tau d_j)^(-1/2) (1 - s_j^2 / (d_j q))^(-m/2),

        and its effect, were it added, would be s_j / d_j. Returns each gene's probability and its mean effect over
        the next set, as chains x genes.
        """
        products, (base, is_real) = self._products, self._base()
        rows = products.matrices[self.share[:, None], base] * is_real[..., None]
        corner = rows.transpose(0, 2, 1)[self._chain[:, None], base] * is_real[..., None]
        slopes = (
            np.linalg.inv(corner + self._ridge[..., None] * np.eye(base.shape[1])) @ rows
        )  # Of each column on B.
        d = self._norms - np.einsum("ckj,ckj->cj", slopes, rows)[:, :-1]
        s, q = np.hsplit(self._with_response - (slopes[:, None, :, -1] @ rows)[:, 0], [-1])
        in_base = is_real.nonzero()[0], base[is_real]
        d[in_base] = d[self._sizes >= MOST_GENES] = np.inf

        logs = np.log1p(-np.square(s) / (d * q)) * (products.n_contrasts / -2)
        largest = logs.max(axis=1, keepdims=True, initial=0)
        to_undo = self._drop_rates / (self._drop_rates + self._rates_of_members().sum(axis=1, keepdims=True))
        weights = np.exp(np.maximum(logs - largest, LEAST_LOG_WEIGHT)) / np.sqrt(d) * to_undo
        # The factors that all genes share divide the weight of staying instead.
        odds = (odds_of_one_more(self._sizes, products.n_genes) / (1 + (self._sizes == 0)))[:, None]
        weights = np.hstack([weights, np.exp(-largest) / (odds * np.sqrt(self._ridge))])
        drawn = _draw(weights, uniforms)

        chances = weights[:, :-1] / weights.sum(axis=1, keepdims=True)
        effects = chances * s / d
        # A member's effect is its slope on y, less what a newcomer takes from it.
        effects[in_base] = (slopes[..., -1] - (slopes[..., :-1] @ effects[..., None])[..., 0])[is_real]
        chances[in_base] = 1
        growing = np.flatnonzero(drawn < len(self._drop_rates))
        self._members[growing, self._sizes[growing]] = drawn[growing]
        self._sizes[growing] += 1
        return chances, effects


def _draw(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """A column for each row, in proportion to its weights."""
    cumulative = weights.cumsum(axis=1)
    return (cumulative > uniforms[:, None] * cumulative[:, -1:]).argmax(axis=1)
