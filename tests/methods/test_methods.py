"""Each comparator against an independent answer. They share one file, so skglm compiles only once."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.linear_model import lasso_path

import dfscreen as package
from dfscreen.core.fit import Fit
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.methods import METHODS, method_named, penalised
from dfscreen.methods.cfs import cumulative_divergence
from dfscreen.methods.farm import leading_factors
from dfscreen.methods.isis import conditional_coefficients
from dfscreen.methods.problem import Problem
from tests import oracle
from tests.support import frame_of, planted, run_json, saved, table

OUT = Path("dfscreen_out")


def problem_of(X, y, family="gaussian", **tuning):
    return Problem.of_array(
        oracle.standardised(X).T.copy(), Target.plain(family_class(family)(), y), Tuning(**tuning)
    )


def chosen(name, X, y, family="gaussian", **tuning):
    return method_named(name).fit(problem_of(X, y, family, **tuning))[0].genes.tolist()


def rss(X, y, genes):
    return sm.OLS(y, np.column_stack([np.ones(len(y)), X[:, genes]])).fit().ssr


def by_ebic(X, y, ranking):
    n, p = X.shape
    scores = [
        np.log(rss(X, y, ranking[:k]) / n) + k * np.log(n * p**2) / n for k in range(int(n / np.log(n)) + 1)
    ]
    return ranking[: np.argmin(scores)]


def test_every_method_is_registered_under_its_own_name():
    assert [method_named(name).name for name in METHODS] == list(METHODS)


@pytest.mark.parametrize("name", ["sis", "holp", "wrh"])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_rankings_follow_their_closed_forms(name, family):
    X, y = planted(60, 90, family, strength=2.5)
    Z, y_star = oracle.standardised(X), oracle.linearised(y, family)
    y_star = y_star - y_star.mean()
    M = np.linalg.inv(Z @ Z.T / 90 + oracle.default_lambda(60, 90) * np.eye(60))
    scores = {
        "sis": Z.T @ y_star,
        "holp": np.linalg.solve(Z.T @ Z + np.eye(90), Z.T @ y_star),  # Ridge regression, in its p x p form.
        "wrh": Z.T @ M @ y_star / np.sqrt(np.diag(Z.T @ M @ Z)),
    }
    ranking = np.argsort(-np.abs(scores[name])).tolist()
    assert chosen(name, X, y, family, top=12) == ranking[:12]
    assert chosen(name, X, y, family) == by_ebic(X, y_star, ranking) != []


def test_wrh_starts_where_tdf_does():
    X, y = planted(50, 200, strength=0.3)
    assert chosen("wrh", X, y, top=1) == chosen("tdf", X, y, top=1)


def test_forward_regression_is_brute_force():
    X, y = planted(40, 30, strength=2)
    ranking = []
    for _ in range(10):
        ranking.append(min(set(range(30)) - set(ranking), key=lambda gene: rss(X, y, [*ranking, gene])))
    assert chosen("fr", X, y, top=10) == ranking
    assert chosen("fr", X, y) == by_ebic(X, y, ranking) != []


def test_the_lasso_is_scikit_learns_with_bic():
    X, y = planted(80, 120)
    Z, centred = oracle.standardised(X), y - y.mean()
    alphas = np.abs(Z.T @ centred).max() / 80 * np.geomspace(1, 0.05, 100)
    path = lasso_path(Z, centred, alphas=alphas, tol=1e-10, max_iter=100_000)[1].T
    best = min(
        path, key=lambda beta: 80 * np.log(((centred - Z @ beta) ** 2).sum()) + (beta != 0).sum() * np.log(80)
    )
    choice = method_named("lasso").fit(problem_of(X, y))[0]
    assert set(choice.genes) == set(np.flatnonzero(best)) >= {1, 4, 7}
    np.testing.assert_allclose(choice.coefficients, [y.mean(), *best[choice.genes]], atol=2e-3)


@pytest.mark.parametrize(
    ("family", "link"), [("binomial", sm.families.Binomial), ("poisson", sm.families.Poisson)]
)
def test_the_generalised_lasso_is_statsmodels(family, link):
    X, y = planted(150, 12, family)
    values = oracle.standardised(X).T.copy()
    grid = penalised.penalty_grid(values, y, family_class(family)())[:25]
    *_, point = penalised.penalised_path(values, y, family_class(family)(), "lasso", grid)
    expected = sm.GLM(y, sm.add_constant(values.T), link()).fit_regularized(
        alpha=np.append(0, [grid[-1]] * 12), maxiter=500, cnvrg_tol=1e-10
    )
    assert point.size >= 3
    np.testing.assert_allclose([point.intercept, *point.coefficients], expected.params, atol=3e-3)


@pytest.mark.parametrize("name", ["scad", "mcp"])
def test_orthogonal_genes_are_thresholded_by_the_textbook_rules(name):
    values = np.linalg.qr(oracle.standardised(planted(50, 8)[0]))[0].T * np.sqrt(50)
    z = np.array([0.5, 1.5, -2.5, 3.3, 5, -0.9, 1.1, 8])
    soft = np.sign(z) * np.maximum(np.abs(z) - 1, 0)
    expected = {
        "scad": np.where(
            np.abs(z) <= 2, soft, np.where(np.abs(z) <= 3.7, (2.7 * z - np.sign(z) * 3.7) / 1.7, z)
        ),
        "mcp": np.where(np.abs(z) <= 3, soft * 1.5, z),
    }
    *_, point = penalised.penalised_path(
        values.copy(), z @ values, family_class("gaussian")(), name, np.array([8.0, 3, 1])
    )
    np.testing.assert_allclose(point.coefficients, expected[name], atol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("name", ["scad", "mcp", "isis"])
def test_strong_effects_come_out_unshrunk_and_nearly_alone(name, family):
    X, y = planted(250, 300, family, strength=1.5)
    problem = problem_of(X, y, family)
    choice = method_named(name).fit(problem)[0]
    assert set(choice.genes[:3]) == {1, 4, 7}
    assert len(choice.genes) <= (11 if name == "isis" else 5)
    expected, _ = oracle.refit(sm.add_constant(problem.values[choice.genes].T), y, family)
    if name != "isis":  # Its stricter criterion may stop while SCAD still shrinks.
        np.testing.assert_allclose(choice.coefficients[1:4], expected[1:4], rtol=0.2)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_isis_ranks_by_the_coefficient_beside_the_support(family):
    X, y = planted(100, 10, family)
    problem, others = problem_of(X, y, family), [0, 2, 3, 7]
    expected = [
        oracle.refit(sm.add_constant(problem.values[[1, 4, gene]].T), y, family)[0][-1] for gene in others
    ]
    np.testing.assert_allclose(
        conditional_coefficients(problem, np.array([1, 4]))[others], expected, atol=1e-3
    )


def test_an_effect_shared_among_copies_goes_to_the_first():
    values = oracle.standardised(planted(30, 8)[0]).T.copy()
    values[5], values[6] = values[2], -values[2]
    merged = penalised.on_first_copies(Fit(np.array([5, 0, 6]), np.array([9, 1.0, 0.5, -2])), values)
    assert (merged.genes.tolist(), merged.coefficients.tolist()) == ([2, 0], [9, 3, 0.5])


def test_isis_finds_a_gene_without_marginal_correlation():
    random = np.random.default_rng(0)
    X = random.standard_normal((120, 400))
    X[:, 1] = 0.7 * X[:, 0] + 0.7 * X[:, 1]
    y = 2 * X[:, 0] - 2 * 0.7 * X[:, 1] + 0.3 * random.standard_normal(120)
    assert 1 not in chosen("sis", X, y, top=16)
    assert chosen("isis", X, y) == [0, 1]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_farm_removes_planted_factors(family):
    random = np.random.default_rng(0)
    factors, own = random.standard_normal((200, 2)), random.standard_normal((200, 80))
    X = own + factors @ random.normal(0, 2, (2, 80))
    y = 2 * (own[:, 0] - own[:, 1]) + factors[:, 0] + random.logistic(size=200)
    y = (y > 0).astype(float) if family == "binomial" else y
    found = leading_factors(problem_of(X, y).candidates, problem_of(X, y).values)
    assert len(found) == 2
    assert np.linalg.norm(found @ oracle.standardised(factors)[:, 0]) ** 2 / 200 > 0.97
    assert set(chosen("farm", X, y, family)[:2]) == {0, 1}


def test_cumulative_divergence_is_its_definition_and_has_its_limit():
    random = np.random.default_rng(0)
    y, residuals = np.sort(random.integers(6, size=30)), random.standard_normal((3, 30))
    expected = [
        np.mean([np.mean(row * (y < level)) ** 2 for level in y]) / np.mean(row**2) for row in residuals
    ]
    np.testing.assert_allclose(cumulative_divergence(residuals, y), expected)
    y = np.sort(random.standard_normal(400_000))
    gene = 0.6 * y + 0.8 * random.standard_normal(len(y))
    assert cumulative_divergence((gene - gene.mean())[None], y)[0] == pytest.approx(
        0.36 / (2 * np.sqrt(3) * np.pi), rel=0.02
    )


def test_cfs_admits_about_one_noise_gene_in_a_hundred_beside_strong_ones():
    false = []
    for random in map(np.random.default_rng, range(20)):
        X = random.standard_normal((200, 200))
        false.append(len(chosen("cfs", X, 2 * X[:, 0] + random.standard_normal(200))) - 1)
    assert 0.7 < np.mean(false) < 4


def test_cfs_sees_through_a_monotone_distortion():
    X, y = planted(150, 30, strength=2)
    assert chosen("cfs", X, y) == chosen("cfs", X, np.exp(y))
    assert set(chosen("cfs", X, y)[:3]) == {1, 4, 7}


@pytest.mark.parametrize("name", METHODS)
def test_each_method_works_in_select(dfscreen, tmp_path, name):
    X, y = planted(100, 110, strength=2)
    data, options = saved(tmp_path, X, y=y), ["--folds", 3, "--repeats", 1, "--splits", 5]
    result = dfscreen(
        "select", data, "--response", "y", "--method", name, *options, *(["--no-report"] * (name != "lasso"))
    )
    assert {"g1", "g4"} <= set(result.stdout.split())
    assert run_json(OUT)["errors"]["cv_corrected"] < 0.6 * run_json(OUT)["errors"]["null"]
    assert json.loads((OUT / "model.json").read_text())["method"] == name


def test_compare_redoes_each_selection_in_the_same_outer_folds(dfscreen, tmp_path):
    X, y = planted(80, 100)
    fold_of = np.arange(80) % 4
    options = ["--response", "y", "--fold-column", "fold", "--splits", 20]
    dfscreen("compare", saved(tmp_path, X, y=y, fold=fold_of), *options, "--methods", "sis,tdf,lasso,fr")
    ranking = table(OUT / "comparison.tsv").set_index("method")
    assert ranking.nested_error.is_monotonic_increasing
    for name in ("tdf", "fr", "lasso"):
        squares = np.empty(80)
        for held in (fold_of == fold for fold in range(4)):
            inner = package.select(X[~held], y[~held], method=name, fold_column=fold_of[~held], splits=0)
            squares[held] = (inner.intercept + X[held][:, inner.selected] @ inner.coefficients - y[held]) ** 2
        expected = [squares.mean(), squares.std(ddof=1) / np.sqrt(80)]
        assert list(ranking.loc[name, ["nested_error", "nested_se"]]) == pytest.approx(expected, rel=1e-6)
        assert (
            ranking.genes[name].split(",")
            == package.select(frame_of(X), y, method=name, fold_column=fold_of).selected
        )
    overlap = table(OUT / "overlap.tsv").set_index(["method", "other"]).shared
    assert overlap["tdf", "fr"] == len(
        set(ranking.genes["tdf"].split(",")) & set(ranking.genes["fr"].split(","))
    )
    assert "Genes shared by each pair" in (OUT / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "said"),
    [("farm --family poisson", "cannot fit the poisson"), ("lasso,scad --beam 2", "cannot honour --beam"),
     ("tdf,lasso --covariate g0", "cannot honour --covariate"), ("tdf,ridge", "one of tdf")],
)  # fmt: skip
def test_what_a_method_cannot_honour_is_an_error(dfscreen, tmp_path, options, said):
    X, y = planted(30, 10, "poisson")
    arguments = ["compare", saved(tmp_path, X, y=y), "--response", "y", "--methods", *options.split()]
    assert said in dfscreen(*arguments, status=2).stderr


def test_a_missing_extra_gives_its_install_command(dfscreen, monkeypatch):
    monkeypatch.setitem(sys.modules, "skglm", None)
    assert 'pip install ".[compare]"' in dfscreen("simulate", "--methods", "lasso", status=1).stderr
