"""The tall form, chosen by the shape alone, against the slow transcription."""

import tracemalloc

import numpy as np
import pytest

import dfscreen
from dfscreen.core import candidates
from dfscreen.core.candidates import Candidates
from dfscreen.core.forward.forms import form_for
from dfscreen.core.forward.tall import TallMetric
from dfscreen.matrix.local import LocalBlocks
from tests import oracle
from tests.core.tracing import assert_every_fold_matches, assert_same_paths, every_path, selection_of
from tests.support import planted

GENES = 32
AROUND_THE_SWITCH = [GENES - 1, GENES, GENES + 1, 4 * GENES]


@pytest.fixture(autouse=True)
def tall_from_one_more_sample(monkeypatch):
    monkeypatch.setattr(candidates, "NEARLY_SQUARE", 1)


def grouped_study(n):
    """With two covariates, and uneven groups that are each held out whole."""
    X, y = planted(n, GENES, seed=n)
    groups = np.random.default_rng(0).integers(9, size=n)
    covariates = np.column_stack([X[:, 9] + np.linspace(0, 2, n), groups == 0])
    return X, y + covariates[:, 0], covariates, (groups % 3)[None]


@pytest.mark.parametrize("n", AROUND_THE_SWITCH)
def test_paths_with_covariates_and_groups(n):
    X, y, covariates, folds = grouped_study(n)
    selection, _ = selection_of(X, y, covariates=covariates, folds=folds, plan={"block_size": 7}, max_steps=6)
    assert isinstance(selection.descent.form.metric, TallMetric) == (n > GENES)
    assert_every_fold_matches(selection, folds, oracle.standardised(X), y, 6, covariates)


@pytest.mark.parametrize("n", AROUND_THE_SWITCH)
def test_a_beam_with_covariates_and_groups(n):
    X, y, covariates, folds = grouped_study(n)
    selection, _ = selection_of(X, y, covariates=covariates, folds=folds, beam=3, max_steps=4)
    for path, fold in zip(every_path(selection), range(-1, 3), strict=True):
        rows = folds[0] != fold
        slow = oracle.Decorrelated(
            oracle.standardised(X)[rows], y[rows], selection.descent.lambda_, covariates[rows]
        )
        assert [frozenset(genes) for genes in path.sets[1:]] == slow.beam(4, 3)
        np.testing.assert_allclose(path.drss, [slow.drss(genes) for genes in path.sets], rtol=1e-9)


@pytest.mark.parametrize("n", AROUND_THE_SWITCH)
def test_the_metric_as_an_operator_on_a_view(n):
    X, y, covariates, _ = grouped_study(n)
    X, rows, genes = oracle.standardised(X), np.arange(2, n), np.array([3, 0, 20])
    view = Candidates.of(LocalBlocks.of_array(X.T.copy())).without(np.array([5])).on_samples(rows)
    forced = np.vstack([np.ones(n), covariates.T])[:, rows]
    slow = oracle.Decorrelated(np.delete(X[rows], 5, axis=1), y[rows], 0.7, covariates[rows])
    left = slow.X - slow.forced @ np.linalg.lstsq(slow.forced, slow.X)[0]
    form = form_for(view, 0.7, forced)
    metric, expected = form.metric, left[:, [3, 0, 19]].T @ left[:, [3, 0, 19]]
    assert metric.apply(y[rows]) @ y[rows] == pytest.approx(slow.drss(()))
    np.testing.assert_allclose(metric.apply(view.rows(genes)) @ view.rows(genes).T, expected, atol=1e-9)
    np.testing.assert_allclose(form.products_among(genes), expected, atol=1e-9)
    np.testing.assert_allclose(view.products_among(genes), X[rows][:, genes].T @ X[rows][:, genes])
    residuals = y[rows] - forced.T @ np.linalg.lstsq(forced.T, y[rows])[0]
    np.testing.assert_allclose(form_for(view, None, forced).metric.apply(y[rows]), residuals, atol=1e-10)


@pytest.mark.parametrize("lambda_", [1e-4, 1e6])
def test_an_extreme_lambda(lambda_):
    X, y = planted(120, 15)
    selection, folds = selection_of(X, y, lambda_=lambda_, max_steps=4)
    assert_every_fold_matches(selection, folds, oracle.standardised(X), y, 4)


@pytest.mark.parametrize("beam", [1, 3])
def test_the_first_of_equal_genes_wins_however_many_the_samples(beam):
    """The rounding of X'X grows with n, and parts copies by more than the tolerance for ties."""
    X, y = planted(60_000, 8)
    selection, _ = selection_of(np.hstack([X, 3 - 7 * X]), y, lambda_=1e-3, beam=beam)
    assert all(sorted(path.sets[-1]) == list(range(8)) for path in every_path(selection))


def test_folds_traced_one_at_a_time_match_those_traced_together():
    X, y = planted(300, 20, "binomial")
    assert_same_paths(*(selection_of(X, y, "binomial", plan=plan)[0] for plan in ({}, {"work_bytes": 1})))


def test_memory_grows_only_with_the_matrix():
    X, y = planted(20_000, 8)
    tracemalloc.start()
    result = dfscreen.select(X, y, splits=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert set(result.selected) >= {1, 4, 7}
    assert peak < 8 * 20_000**2 / 20
