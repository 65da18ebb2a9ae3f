"""The tests of single genes, against limma, statsmodels, a slow transcription and shuffled responses."""

import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from scipy.linalg import null_space

import dfscreen
from tests.support import FAMILIES, ROOT, planted, survival

QUICK = {"associations": True, "folds": 2, "repeats": 1, "splits": 0, "max_steps": 1, "threads": 1}


def associations(X, y, **options):
    return dfscreen.select(X, y, **QUICK | options).associations


def standardised(X):
    return (X - X.mean(axis=0)) / X.std(axis=0)


def limma_study(n, spread):
    """tests/fixtures/limma.tsv has limma 3.54's eBayes(lmFit(t(X), ~ age + y)) on these studies."""
    random = np.random.default_rng(n)
    y, age = np.arange(n) % 2, random.normal(50, 10, n)
    X = random.standard_normal((n, 30)) * np.exp(spread * random.standard_normal(30)) + 8
    X[:, :5] += np.outer(y, [2, -1, 1, 0.5, 3]) + 0.02 * age[:, None]
    return X, y, age


@pytest.mark.parametrize(("n", "spread"), [(12, 0.5), (16, 0), (20, 0), (61, 0.2)])
def test_two_classes_are_limmas(n, spread):
    X, y, age = limma_study(n, spread)
    ours, limma = associations(X, y, covariate=age), pd.read_csv(ROOT / "tests/fixtures/limma.tsv", sep="\t")
    np.testing.assert_allclose(
        ours[["effect", "statistic", "p", "q"]], limma[limma.n == n].iloc[:, 1:], rtol=1e-7
    )
    np.testing.assert_allclose(ours.effect / ours.standard_error, ours.statistic)


@pytest.mark.parametrize(("n", "p"), [(40, 90), (90, 25)])
def test_the_mixed_test_is_generalised_least_squares_at_the_reml_share(n, p):
    X, random = standardised(planted(n, p)[0]), np.random.default_rng(1)
    age = random.standard_normal(n)
    y = 1.0 * (X @ random.standard_normal(p) / p**0.5 + 0.7 * random.standard_normal(n) > 0)
    contrasts = null_space(np.vstack([np.ones(n), age]))
    Z, z = contrasts.T @ X, contrasts.T @ y

    def covariance(h):
        return h * Z @ Z.T / p + (1 - h) * np.eye(n - 2)

    def deviance(h):
        return np.linalg.slogdet(covariance(h))[1] + (n - 2) * np.log(z @ np.linalg.solve(covariance(h), z))

    h = optimize.minimize_scalar(deviance, bounds=(0, 0.99)).x
    assert 0.2 < h < 0.98
    expected = [sm.GLS(z, gene, sigma=covariance(h)).fit().pvalues[0] for gene in Z.T]
    np.testing.assert_allclose(np.log(associations(X, y, covariate=age).p_mixed), np.log(expected), atol=0.03)


def test_a_quantity_is_tested_by_its_normal_scores_and_its_effects_keep_their_units():
    X, y = planted(80, 100)
    X, y = 3 * standardised(X), 1000 * np.exp(y)
    ours, scores = associations(X, y), stats.norm.ppf((stats.rankdata(y) - 0.5) / 80)
    np.testing.assert_allclose(ours.p, [stats.linregress(scores, gene).pvalue for gene in X.T], rtol=1e-8)
    np.testing.assert_allclose(ours.effect, [stats.linregress(y, gene).slope for gene in X.T], rtol=1e-8)
    np.testing.assert_allclose(ours.q, stats.false_discovery_control(ours.p))


def test_standardised_genes_keep_their_own_variances_beside_a_covariate():
    X, y = planted(120, 60, "binomial")
    age = X[:, :6].sum(axis=1) + np.random.default_rng(2).standard_normal(120)
    X = standardised(X)
    ours, design = associations(X, y, covariate=age), sm.add_constant(np.column_stack([y, age]))
    fits = [sm.OLS(gene, design).fit() for gene in X.T]
    np.testing.assert_allclose(ours.standard_error, [fit.bse[1] for fit in fits], rtol=1e-6)
    np.testing.assert_allclose(ours.p, [fit.pvalues[1] for fit in fits], rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
def test_planted_genes_lead_in_every_family(family):
    X, y = planted(200, 60, family, strength=1.5)
    ours = associations(X, y, family=family)
    assert set(ours.nsmallest(2, "p").gene) == {1, 4}
    assert np.corrcoef(ours.statistic, stats.spearmanr(y, X).statistic[0, 1:])[0, 1] > 0.97
    assert np.sign(ours.effect[[1, 4, 7]]).tolist() == [1, -1, 1]


def test_hazard_ratios_are_those_of_cox_regression():
    X, time, event = survival(300, 20)
    age = X[:, 19] + X[:, 1]
    ours = associations(X, time, event=event, covariate=age)
    fits = [sm.PHReg(time, np.column_stack([age, x]), event, ties="efron").fit() for x in standardised(X).T]
    expected, errors, strong = (
        [fit.params[1] for fit in fits],
        np.array([fit.bse[1] for fit in fits]),
        ours.p < 0.05,
    )
    assert 3 <= strong.sum() < 20
    np.testing.assert_allclose(ours.effect[strong], np.array(expected)[strong], atol=1e-3)
    np.testing.assert_allclose(ours.standard_error[strong], errors[strong], rtol=0.01)
    np.testing.assert_allclose(ours.effect, expected, atol=0.03)
    np.testing.assert_allclose(ours.hazard_ratio, np.exp(ours.effect))


def test_several_classes_go_one_against_the_rest():
    X, classes = planted(90, 40)[0], np.array(["a", "b", "c"])[np.arange(90) % 3]
    X[classes == "b", 6] += 2
    ours = associations(X, classes)
    pd.testing.assert_frame_equal(
        ours[ours["class"] == "b"].drop(columns="class"), associations(X, classes == "b")
    )


def test_a_sparse_gene_in_a_rare_class_gets_about_its_exact_chance():
    X, y = np.random.default_rng(0).standard_normal((100, 30)), np.arange(100) < 8
    X[:, 0], X[:, 1] = np.arange(100) < 2, np.arange(100) < 5
    assert stats.pearsonr(X[:, 0], y).pvalue < 1e-6
    exact = [math.comb(8, seen) / math.comb(100, seen) for seen in (2, 5)]
    ratios = associations(X, y).p[:2] / exact
    assert ((ratios > 1 / 3) & (ratios < 3)).all()


def test_repeats_of_a_patient_count_once():
    random, patient = np.random.default_rng(0), np.arange(120) % 30
    X, y = random.standard_normal((30, 200)), np.arange(30) % 2
    repeated = associations(X[patient], y[patient], group_column=patient)
    columns = ["effect", "standard_error", "p", "p_mixed"]
    np.testing.assert_allclose(repeated[columns], associations(X, y)[columns], rtol=1e-6)
    assert (associations(X[patient], y[patient]).q < 0.05).sum() > 20 > (repeated.q < 0.05).sum()


def test_a_gene_that_repeats_a_covariate_is_not_tested():
    X, y = planted(50, 20)
    ours = associations(X, y, covariate=2 * X[:, 4])
    assert ours.index[ours.p.isna()].tolist() == [4]
    np.testing.assert_allclose(ours.q.dropna(), stats.false_discovery_control(ours.p.dropna()))


def test_modules_are_clumps_after_the_covariates(monkeypatch):
    monkeypatch.setattr("dfscreen.core.marginal.modules.CELLS_AT_ONCE", 700)
    random = np.random.default_rng(2)
    factors, age = random.standard_normal((100, 3)), random.standard_normal(100)
    X = (
        factors[:, np.arange(90) % 3] * random.choice([-1, 1], 90)
        + random.normal(0, 0.9, (100, 90))
        + 3 * age[:, None]
    )
    ours = associations(X, factors @ [1, 0.8, 0] + 0.3 * random.standard_normal(100), covariate=age, fdr=0.01)
    correlations = np.abs(np.corrcoef(sm.OLS(X, sm.add_constant(age)).fit().resid.T))
    left, expected = list(ours[ours.q < 0.01].sort_values("p").gene), np.zeros(90)
    while left:
        expected[[gene for gene in left if correlations[left[0], gene] >= 0.5]] = expected.max() + 1
        left = [gene for gene in left if not expected[gene]]
    assert expected.max() > 2
    assert ours.module.fillna(0).tolist() == expected.tolist()
