"""The sampler, the predictor and the panels against slow transcriptions of their formulas."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from dfscreen.core.candidates import Candidates
from dfscreen.core.mixed.contrasts import contrasts_in_batches
from dfscreen.core.mixed.evidence import weigh_genes
from dfscreen.core.mixed.panels import nested_panels
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.mixed.sampler import Effort
from dfscreen.core.mixed.shortlist import shortlists
from dfscreen.core.mixed.signature import fit_signatures
from dfscreen.core.mixed.spikes import find_spikes, spike_samples
from dfscreen.matrix.local import SINGLE_THREAD, LocalBlocks
from tests.support import planted

SHARES = [0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97]
VARIANCES = [0.05, 0.15, 0.5, 1.5, 5]
NONE = np.empty(0, dtype=int)
BRIEF = Effort(8, 40, 160)


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def candidates_of(X, **plan):
    return Candidates.of(LocalBlocks.of_array(standardised(X).T.copy(), plan=replace(SINGLE_THREAD, **plan)))


def evidence_of(X, y, selected=NONE, **plan):
    return weigh_genes(candidates_of(X, **plan), np.ones((1, len(y))), y, np.array(selected), NONE, 0, BRIEF)


def forced_terms(n, n_covariates):
    return np.vstack([np.ones(n), np.random.default_rng(9).standard_normal((n_covariates, n))])


def enumerated(X, y, forced):
    """Probabilities, mean own effects, mean h, mean predictor and error variance, over all the sets."""
    contrasts = null_space(forced)
    X, y = contrasts.T @ X, contrasts.T @ y
    m, p = X.shape
    sets = np.array(list(itertools.product([0, 1], repeat=p)))
    log_prior = np.array([math.log(0.8**k / math.comb(p, k)) for k in sets.sum(axis=1)])
    logs, rows = [], []
    for h, tau in itertools.product(SHARES, VARIANCES):
        V = h * X @ X.T / p + (1 - h) * np.eye(m)
        covariances = V + tau * (X * sets[:, None]) @ X.T
        solved = np.linalg.solve(covariances, y)
        q, own = solved @ y, tau * sets * (solved @ X)
        logs.append(log_prior - np.linalg.slogdet(covariances)[1] / 2 - m / 2 * np.log(q))
        constants = np.tile([h, np.trace(np.linalg.inv(V))], (len(sets), 1))
        rows.append(np.column_stack([sets, own, own + h * solved @ X / p, q, constants]))
    weights = np.exp(np.concatenate(logs) - np.max(logs))
    means = weights @ np.vstack(rows) / weights.sum()
    return means[:p], means[p : 2 * p], means[-2], means[2 * p : 3 * p], means[-3] / means[-1]


@pytest.mark.parametrize(("n", "n_covariates"), [(9, 0), (30, 0), (30, 2)])
def test_probabilities_match_the_enumeration_of_all_sets(n, n_covariates):
    X, y = planted(n, 10, seed=3, strength=0.8)
    X[:, 2] = X[:, 1] + 0.3 * X[:, 2]
    forced = forced_terms(n, n_covariates)
    y = y + 3 * forced[-1]
    probabilities, effects, share, _, _ = enumerated(standardised(X), y, forced)
    assert ((probabilities > 0.15) & (probabilities < 0.85)).any()

    evidence = weigh_genes(candidates_of(X), forced, y, np.array([0, 4]), NONE, seed=1)
    assert evidence.probabilities == pytest.approx(probabilities, abs=0.05)
    assert evidence.effects * evidence.probabilities == pytest.approx(effects, abs=0.04)
    assert evidence.background_share == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("n", [10, 36])
def test_a_fold_s_predictor_matches_the_enumeration_on_its_training_samples(n, monkeypatch):
    monkeypatch.setattr("dfscreen.core.mixed.signature.EFFORT_IN_FOLDS", Effort(64, 100, 400))
    X, y = planted(n, 10, seed=5)
    X, forced, training = standardised(X), forced_terms(n, 1), np.arange(n) % 6 > 0
    *_, posterior, error = enumerated(X[training], y[training], forced[:, training])
    contrasts = null_space(forced[:, training])
    Z, z = contrasts.T @ X[training], contrasts.T @ y[training]
    W = np.diag(((z @ Z) ** 2 / (Z**2).sum(axis=0)) ** 2)
    W /= W.sum()
    explained = np.clip(1 - error / np.mean(z**2), 0.01, 0.97)
    inverse = np.linalg.inv(Z @ W @ Z.T + (1 / explained - 1) * np.eye(len(z)))
    ridge, ridge_error = W @ Z.T @ inverse @ z, np.mean((inverse @ z) ** 2) / np.mean(inverse.diagonal()) ** 2
    distance = (posterior - ridge) @ (0.65 * Z.T @ Z / len(z) + 0.35 * np.eye(10)) @ (posterior - ridge)
    share = np.clip(0.5 + (error - ridge_error) / (2 * distance), 0, 0.5)

    hidden = np.where(training, y, 1e6)
    (signatures,) = fit_signatures(candidates_of(X), forced, training[None], hidden[None, None], 3, seed=0)
    signature = signatures.all_genes(with_coefficients=True)
    assert signature.coefficients[0] == pytest.approx(posterior + share * (ridge - posterior), abs=0.025)
    assert signature.unexplained[0] == pytest.approx(error / np.mean(z**2), rel=0.1)
    for each in (signature, signatures.panel(3)):
        scores = each.coefficients @ X.T[each.genes] + each.forced_coefficients @ forced
        assert each.scores == pytest.approx(scores)


@pytest.mark.parametrize(("n", "p"), [(20, 40), (40, 12), (14, 12)])
def test_products_of_a_fold_are_those_of_its_own_samples(n, p):
    X, y = planted(n, p)
    X, training = standardised(X), np.arange(n) % 4 > 0
    forced = np.vstack([forced_terms(n, 1), np.arange(n) == 0])  # A level that lies wholly outside the fold.
    candidates = candidates_of(X).without(np.array([3]))
    (contrasts,) = next(contrasts_in_batches(candidates, forced, training[None], y[None, None], 1))
    products = contrasts.products(np.array([1, 4, 9]), 0)

    basis = null_space(forced[:, training])
    Z, z = basis.T @ X[training], basis.T @ y[training]
    terms, others = np.column_stack([Z[:, [1, 4, 9]], z / np.sqrt(np.mean(z**2))]), np.delete(Z, 3, axis=1)
    for place, h in enumerate(SHARES):
        V = h * others @ others.T / (p - 1) + (1 - h) * np.eye(len(z))
        assert products.matrices[place] == pytest.approx(terms.T @ np.linalg.solve(V, terms))
        assert products.log_determinants[place] == pytest.approx(np.linalg.slogdet(V)[1], abs=1e-9)
        assert contrasts.precisions[place].trace == pytest.approx(np.trace(np.linalg.inv(V)))


def test_panels_are_the_greedy_projections():
    X = standardised(planted(30, 25)[0])
    b = np.random.default_rng(1).standard_normal((2, 25)) / 5
    sigma = 0.65 * X.T @ X / 30 + 0.35 * np.eye(25)

    def projected(genes):
        return np.linalg.solve(sigma[np.ix_(genes, genes)], sigma[genes] @ b.T).T

    panels = nested_panels(np.arange(25), X.T / 30**0.5, b, b @ X.T / 30**0.5, 4)
    chosen = []
    for size in range(1, 5):
        sets = [[*chosen, gene] for gene in range(25) if gene not in chosen]
        chosen = max(sets, key=lambda genes: (projected(genes) * (b @ sigma[:, genes])).sum())
        assert panels.genes[:size].tolist() == chosen
        assert panels.coefficients(size) == pytest.approx(projected(chosen))


def test_exact_copies_share_one_signal():
    X, y = planted(120, 900, strength=1.5)
    X[:, 800] = X[:, 4]
    evidence = evidence_of(X, y, [4, 1, 30])
    assert evidence.probabilities_of(np.array([1, 7, 4, 800, 30])) == pytest.approx(
        [1, 1, 0.5, 0.5, 0], abs=0.1
    )
    assert evidence.of_selected[0].alternatives.tolist() == [800]
    assert evidence.of_selected[0].probability > 0.95
    assert sum(signal.probability > 0.5 for signal in evidence.signals) == 3


def test_a_stand_in_shares_the_true_gene_s_signal_only_if_that_was_passed_over():
    X, y = planted(120, 200, strength=1.5)
    X[:, 50] += X[:, 1]
    assert evidence_of(X, y, [50]).of_selected[0].alternatives.tolist() == [1]
    assert evidence_of(X, y, [50, 1]).of_selected[0].probability < 0.2


def test_chains_that_start_apart_disagree_about_genes_that_mask_each_other():
    random = np.random.default_rng(0)
    X, y = random.standard_normal((100, 2000)), random.standard_normal(100)
    X[:, 3] = X[:, :3].sum(axis=1) + 0.3 * y
    assert evidence_of(X, y, [0, 1, 2, 3]).disagreement > 0.8
    assert evidence_of(*planted(120, 300, strength=1.5), [1, 4, 7]).disagreement < 0.1


def test_a_spike_gene_has_no_probability():
    X, y = planted(60, 200)
    X[:, 9], y[17] = np.arange(60) == 17, 30
    evidence = evidence_of(X, y, [9, 1])
    assert evidence.of_selected[0] is None
    assert 9 not in evidence.genes
    assert spike_samples(X[:, 9]).tolist() == [17]


@pytest.mark.parametrize("n", [8, 15, 32, 48, 100])
def test_ordinary_genes_are_seldom_taken_for_spikes(n):
    X = np.random.default_rng(n).standard_normal((n, 2000))
    X[0, 5] = 100
    spikes = find_spikes(candidates_of(X))
    assert 5 in spikes
    assert len(spikes) < 60


def test_results_do_not_depend_on_blocks_batches_or_row_order():
    X, y = planted(50, 700)
    X[:, 600] = X[:, 1]
    order, trainings = np.random.default_rng(0).permutation(50), np.arange(50) % 3 != np.arange(3)[:, None]

    def results(rows, **plan):
        responses = np.broadcast_to([y[rows], y[rows] > 0], (3, 2, 50))
        sets = fit_signatures(
            candidates_of(X[rows], **plan), np.ones((1, 50)), trainings[:, rows], responses, 5, 0
        )
        scores = [[each.panel(5).scores, each.all_genes(with_coefficients=False).scores] for each in sets]
        return evidence_of(X[rows], y[rows], [1], **plan).probabilities, np.array(scores)[
            ..., np.argsort(rows)
        ]

    for plain, other in zip(results(np.arange(50)), results(order, block_size=64, work_bytes=1), strict=True):
        assert other == pytest.approx(plain, abs=1e-8)


def test_a_response_that_the_covariates_explain_leaves_nothing_to_genes():
    X, forced = planted(20, 30)[0], forced_terms(20, 1)
    y = 2 + forced[1]
    assert weigh_genes(candidates_of(X), forced, y, NONE, NONE, 0, BRIEF).signals == []
    (signatures,) = fit_signatures(
        candidates_of(X), forced, np.ones((1, 20), dtype=bool), y[None, None], 5, 0
    )
    assert len(signatures.panel(5).genes) == 0
    assert signatures.all_genes(with_coefficients=True).scores[0] == pytest.approx(0)


@pytest.mark.parametrize("n", [30, 150])
def test_the_shortlist_ranks_by_two_literal_forward_searches(n):
    X, y = planted(n, 120)
    X, forced, training = standardised(X), forced_terms(n, 1), np.arange(n) % 5 > 0
    basis = null_space(forced[:, training])
    ranks = np.full(120, np.inf)
    for h in (0, 0.5):
        Z, z = basis.T @ X[training], basis.T @ y[training]
        root = np.linalg.cholesky(h * Z @ Z.T / 120 + (1 - h) * np.eye(len(z)))
        Z, z = np.linalg.solve(root, Z), np.linalg.solve(root, z)
        for step in range(1, 9):
            norms = (Z**2).sum(axis=0)
            order = np.argsort(-((z @ Z) ** 2) / np.where(norms > 1e-9, norms, np.inf))
            ranks[order] = np.minimum(ranks[order], step * np.arange(1, 121))
            Z = Z - np.outer(Z[:, order[0]], Z[:, order[0]] @ Z) / norms[order[0]]
    expected = np.flatnonzero(ranks <= 12)
    batch = next(
        contrasts_in_batches(candidates_of(X, block_size=50), forced, training[None], y[None, None], 1)
    )
    assert shortlists(batch, NONE, len(expected))[0][0].genes.tolist() == expected.tolist()


def test_pooling_makes_the_noise_of_related_samples_independent():
    groups = np.array([2, 0, 1, 2, 1, 2, 3])
    for rho in (0.4, 0.9):
        pool = Pooling(groups, rho)
        whitened = pool(pool(rho * (groups[:, None] == groups) + (1 - rho) * np.eye(7)).T)
        assert whitened == pytest.approx(np.eye(7 if rho < 0.9 else 4))
    random, groups = np.random.default_rng(0), np.arange(3000) % 1000
    noise, ones = random.standard_normal((1, 3000)), np.ones((1, 3000))
    assert Pooling.for_responses(groups, ones, noise) is None
    estimated = Pooling.for_responses(groups, ones, noise + random.standard_normal(1000)[groups])
    assert estimated(noise) == pytest.approx(Pooling(groups, 0.5)(noise))
