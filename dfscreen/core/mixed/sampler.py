"""A Gibbs sampler over gene sets, with the effects and sigma^2 integrated out.

With M the precision at the background share h, m contrasts (the training samples, less the rank of the forced
terms), G = X' M X and the prior 1 / sigma^2, a set S has the likelihood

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
in, as dropping them is a step wasted. `chains` takes the steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from dfscreen import kernels
from dfscreen.core.blocks import NO_GENES, ShareOut
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mixed import compiled_chains
from dfscreen.core.mixed.chains import STEPS_PER_ROUND, Chains, run_rounds
from dfscreen.core.mixed.contrasts import Products
from dfscreen.core.mixed.prior import MOST_GENES
from dfscreen.core.validation.folds import Stream, generator

ROUNDS_PER_CHECK = 20
CHAINS_FOR_A_THREAD = 4
LEAST_DROP_RATE = 0.1


@dataclass(frozen=True)
class Effort:
    chains: int
    burn_in: int  # Steps that are not averaged. At least two rounds of them.
    steps: int  # The most that follow them.
    # Stop early once no probability has a larger standard error between the chains.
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
    products: Products, effort: Effort, seed: int, start: np.ndarray = NO_GENES, share_out: ShareOut = map
) -> Averages:
    """The first half of the chains start empty, and the others at the set `start`."""
    n_genes, random = products.matrices.shape[1] - 1, generator(seed, Stream.SAMPLER)
    chains, drop_rates = Chains.empty(effort.chains, len(products.matrices), n_genes), np.ones(n_genes)
    chains.members[effort.chains // 2 :, : len(start)] = start[:MOST_GENES]
    library = kernels.library()
    run = partial(compiled_chains.run_rounds, library) if library else run_rounds
    runs = stripes(effort.chains, CHAINS_FOR_A_THREAD if library and share_out is not map else effort.chains)

    def advance(rounds: int, gathers: bool) -> np.ndarray:
        uniforms = random.random((rounds, 1 + 2 * STEPS_PER_ROUND, effort.chains)).transpose(2, 0, 1)
        return np.vstack(
            list(
                share_out(
                    lambda some: run(products, chains.view(some), drop_rates, uniforms[some], gathers), runs
                )
            )
        )

    burn_in = effort.burn_in // STEPS_PER_ROUND
    # The sets at which the second half of its rounds began.
    settled = advance(burn_in, gathers=False)[:, burn_in // 2 - 1 : -1]
    presence = np.bincount(settled[settled >= 0], minlength=n_genes) / (settled.size / MOST_GENES)
    drop_rates = np.maximum(1 - presence, LEAST_DROP_RATE)

    draws, rounds = [], effort.steps // STEPS_PER_ROUND
    for some in stripes(rounds, ROUNDS_PER_CHECK if effort.precision else rounds):
        draws.append(advance(some.stop - some.start, gathers=True))
        kept, steps = some.stop, some.stop * STEPS_PER_ROUND
        if (
            effort.precision
            and (
                chains.probabilities.std(axis=0, ddof=1) / steps < effort.precision * effort.chains**0.5
            ).all()
        ):
            break
    sets = np.hstack(draws).reshape(-1, MOST_GENES)
    return Averages(
        np.minimum(chains.probabilities / steps, 1),
        chains.shares.mean(axis=0) / kept,
        chains.effects.mean(axis=0) / steps,
        float(chains.squares.mean() / kept),
        sets[:, (sets >= 0).any(axis=0)],
    )
