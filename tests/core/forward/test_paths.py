"""The fast paths against the slow transcription."""

import shutil

import numpy as np
import pytest

import dfscreen
from dfscreen.core import copies
from dfscreen.core.candidates import Candidates
from dfscreen.core.forward import forms
from dfscreen.core.forward.scanners import compiled, norm_bounds, single_precision
from dfscreen.core.forward.threshold import critical_values
from dfscreen.matrix.local import LocalBlocks
from tests import oracle
from tests.core.tracing import assert_every_fold_matches, assert_same_paths, every_path, selection_of
from tests.support import FAMILIES, planted


@pytest.fixture(params=["exact", "compiled", "rough", "bounded", "shortlist", "tall"])
def plan(request, monkeypatch):
    """Each way to trace a path, whatever the shape, over several blocks."""
    monkeypatch.setattr(Candidates, "prefers_gene_products", request.param == "tall")
    monkeypatch.setattr(compiled, "MOST_GENES", 1000 * (request.param == "compiled"))
    if request.param == "bounded":
        monkeypatch.setattr(norm_bounds, "FEWEST_SAMPLES", 0)
    if request.param in ("rough", "bounded"):
        monkeypatch.setattr(single_precision, "FEWEST_GENES", 0)
        monkeypatch.setattr(single_precision, "RESCORES_PER_GENE", 1000)
    on_disk = {"shortlist_size": 4} if request.param == "shortlist" else {}
    return {"block_size": 13, **on_disk}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "p"), [(30, 60), (60, 20)])
def test_every_fold_has_the_path_of_a_refit_on_its_training_samples(family, n, p, plan):
    X, y = planted(n, p, family)
    selection, folds = selection_of(X, y, family, plan=plan, max_steps=5)
    assert selection.descent.lambda_ == pytest.approx(oracle.default_lambda(n, p))
    assert selection.descent.threshold.unit == pytest.approx(
        oracle.unit(n, p, selection.descent.lambda_, family)
    )
    assert_every_fold_matches(selection, folds, oracle.standardised(X), oracle.linearised(y, family), 5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "p"), [(90, 110), (90, 25)])
def test_cross_validation_chooses_the_transcriptions_c(family, n, p):
    X, y = planted(n, p, family, seed=3)
    fold_of = np.arange(n) % 4
    c, genes, error = oracle.cross_validated(X, y, family, fold_of, steps=4)
    result = dfscreen.select(X, y, family, fold_column=fold_of, max_steps=4, splits=0)
    assert genes
    assert result.selected == genes
    assert result.c == pytest.approx(c, rel=1e-8)
    assert result.errors["cv"] == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize("c", [0.02, 0.1, 0.5, 3, 1e4])
def test_a_fixed_c_stops_at_the_first_small_drop(c):
    X, y = planted(60, 40)
    lam = oracle.default_lambda(60, 40)
    genes, drss = oracle.Decorrelated(oracle.standardised(X), y, lam).path(14)
    size = oracle.stopped_size(drss, c, oracle.unit(60, 40, lam, "gaussian"))
    assert dfscreen.select(X, y, c=c, splits=0).selected == genes[:size]


def test_copies_near_copies_and_genes_constant_in_a_fold(plan):
    X, y = planted(40, 30, seed=2)
    X[:, 20], X[:, 0] = X[:, 1], 5 - 3 * X[:, 4]
    X[:, 25] = X[:, 7] + 1e-3 * X[:, 29]
    X[:, 12], X[:, 13] = np.arange(40) == 3, np.arange(40) == np.abs(y).argmax()
    selection, folds = selection_of(X, y, plan=plan, max_steps=7)
    assert {0, 1} <= set(selection.descent.path.sets[-1])
    assert_every_fold_matches(selection, folds, oracle.standardised(X), y, 7)


def test_covariates_are_generalised_least_squares_even_with_a_level_absent_from_a_fold(plan):
    X, y = planted(48, 60, seed=4)
    folds = (np.arange(48) % 4)[None]
    covariates = np.column_stack(
        [X[:, 9] + np.linspace(0, 2, 48), np.isin(np.arange(48), [0, 4, 8]), X[:, 1]]
    )
    y = y + covariates[:, 0]
    selection, _ = selection_of(X, y, covariates=covariates, folds=folds, plan=plan, max_steps=5)
    assert 1 not in selection.descent.path.sets[-1]
    assert_every_fold_matches(selection, folds, oracle.standardised(X), y, 5, covariates)


def test_a_half_uses_the_shared_gram_matrix_as_if_it_stood_alone(plan):
    X, y = planted(70, 50)
    half = np.arange(0, 70, 2)
    selection, folds = selection_of(X, y, samples=half, plan=plan, max_steps=4)
    assert selection.descent.lambda_ == pytest.approx(oracle.default_lambda(35, 50))
    assert_every_fold_matches(selection, folds, oracle.standardised(X)[half], y[half], 4)


def test_a_path_ends_when_the_fit_is_exact_or_genes_or_freedom_run_out(plan):
    X, y = planted(24, 40)
    assert selection_of(X, 3 * X[:, 5] + 7, plan=plan)[0].descent.path.sets[-1].tolist() == [5]
    assert selection_of(X[:, [1, 4, 4, 1]], y, plan=plan)[0].descent.path.length == 2
    selection, _ = selection_of(X, y, plan=plan, max_steps=100)
    assert max(path.length for path in selection.descent.threshold.fold_paths) == 18 - 1


def test_folds_traced_one_at_a_time_match_those_traced_together():
    X, y = planted(40, 50, "binomial")
    together, apart = (selection_of(X, y, "binomial", plan=plan)[0] for plan in ({}, {"work_bytes": 1}))
    assert_same_paths(together, apart)
    np.testing.assert_allclose(
        *(each.validation.held_out.losses(each.validation.rules) for each in (together, apart)), atol=1e-9
    )


def hard_study(kind, p):
    X, y = planted(80, p, seed=5)
    random, tuning = np.random.default_rng(1), {"max_steps": 25}
    if kind == "near ties":  # Twins whose gains differ by far less than float32 can tell.
        X[:, p // 2 :] = X[:, : p // 2] + 1e-7 * random.standard_normal((80, p // 2))
        tuning = {"max_steps": 12}
    elif kind == "markers":  # Neighbours differ in a sample or none, so many tie within a fold.
        X = (np.cumsum(random.random(X.shape) < 0.02, axis=1) + np.arange(80)[:, None]) % 2
    elif kind == "sparse":
        X = np.where(X > 2.2, X, 0) + np.eye(80)[:, np.arange(p) % 80]
    elif kind == "one factor":
        X = X + 300 * random.standard_normal((80, 1))
    elif kind == "tiny lambda":
        tuning["lambda_"] = 1e-6
    elif kind == "almost exact":
        y = X[:, 3] + 1e-6 * y
    return X, y, tuning


@pytest.mark.parametrize(
    "kind", ["plain", "near ties", "sparse", "one factor", "tiny lambda", "almost exact"]
)
@pytest.mark.parametrize("fewest_for_bounds", [0, 1000])
def test_single_precision_changes_no_path(kind, fewest_for_bounds, monkeypatch):
    monkeypatch.setattr(norm_bounds, "FEWEST_SAMPLES", fewest_for_bounds)
    monkeypatch.setattr(single_precision, "RESCORES_PER_GENE", 10**6)  # So that it never gives up.
    X, y, tuning = hard_study(kind, 2500)
    exact = selection_of(X, y, plan={"has_room_for_copy": False}, **tuning)[0]
    monkeypatch.delattr(forms, "ExactScanner")
    assert_same_paths(selection_of(X, y, plan={"has_room_for_copy": True}, **tuning)[0], exact)


@pytest.mark.skipif(not shutil.which("cc"), reason="the kernel needs a C compiler")
@pytest.mark.parametrize("kind", ["plain", "markers", "sparse", "one factor", "tiny lambda", "almost exact"])
def test_the_kernel_changes_no_path_and_gives_up_where_it_might(kind, monkeypatch):
    X, y, tuning = hard_study(kind, 400)
    exact = selection_of(X, y, plan={"has_room_for_copy": False}, **tuning)[0]
    if kind != "almost exact":
        monkeypatch.delattr(forms, "ExactScanner")
    assert_same_paths(selection_of(X, y, **tuning)[0], exact)


def test_skipping_copies_changes_nothing(monkeypatch):
    X, y = planted(50, 60)
    X = np.hstack([X, 3 - 2 * X, X])[:, np.random.default_rng(0).permutation(180)]
    searched, subset = [], LocalBlocks.subset
    monkeypatch.setattr(
        LocalBlocks, "subset", lambda blocks, genes: searched.append(genes) or subset(blocks, genes)
    )
    skipping = dfscreen.select(X, y, splits=0)
    assert [len(genes) for genes in searched] == [60]
    monkeypatch.setattr(copies, "WORTH_SKIPPING", 1)
    plain = dfscreen.select(X, y, splits=0)
    assert (skipping.selected, skipping.errors) == (plain.selected, pytest.approx(plain.errors))


def test_exact_passes_take_over_where_too_many_genes_contend(monkeypatch):
    X, y = planted(80, 2500, seed=5)
    X += 300 * np.random.default_rng(1).standard_normal((80, 1))
    begun, begin = [], forms.ExactScanner.begin
    monkeypatch.setattr(forms.ExactScanner, "begin", lambda scanner: begun.append(scanner) or begin(scanner))
    selection, folds = selection_of(X, y, plan={"has_room_for_copy": True}, max_steps=3)
    assert begun
    assert_every_fold_matches(selection, folds, oracle.standardised(X), y, 3)


@pytest.mark.parametrize("width", [2, 5])
@pytest.mark.parametrize("plan", ["exact", "shortlist", "tall"], indirect=True)
def test_the_beam_keeps_the_best_distinct_sets_in_every_fold(width, plan):
    X, y = planted(36, 24, seed=6, strength=0.4)
    selection, folds = selection_of(X, y, folds=(np.arange(36) % 3)[None], plan=plan, beam=width, max_steps=6)
    for path, rows in zip(every_path(selection), [folds[0] != fold for fold in (-1, 0, 1, 2)], strict=True):
        slow = oracle.Decorrelated(oracle.standardised(X)[rows], y[rows], selection.descent.lambda_)
        assert [frozenset(genes) for genes in path.sets[1:]] == slow.beam(6, width)
        np.testing.assert_allclose(path.drss, [slow.drss(genes) for genes in path.sets], rtol=1e-9)


def test_a_narrow_beam_over_many_genes_matches_the_transcription():
    X, y = planted(30, 150, seed=8, strength=0.3)
    selection, _ = selection_of(X, y, beam=3, max_steps=5)
    slow = oracle.Decorrelated(oracle.standardised(X), y, selection.descent.lambda_)
    assert [frozenset(genes) for genes in selection.descent.path.sets[1:]] == slow.beam(5, 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_beam_is_exhaustive_search(seed):
    X, y = planted(30, 9, seed=seed, strength=0.3)
    selection, _ = selection_of(X, y, beam=130, max_steps=5)
    slow = oracle.Decorrelated(oracle.standardised(X), y, selection.descent.lambda_)
    assert [set(genes) for genes in selection.descent.path.sets[1:]] == [
        slow.best_subset(size) for size in range(1, 6)
    ]


def test_the_beam_finds_a_pair_that_masks_itself():
    random = np.random.default_rng(2)
    X = random.standard_normal((120, 150))
    X[:, 1] = X[:, 0] + 0.2 * X[:, 1]
    y = 5 * (X[:, 0] - X[:, 1]) + 0.7 * random.standard_normal(120)
    assert not {0, 1} <= set(dfscreen.select(X, y, top=2, splits=0).selected)
    assert {0, 1} <= set(dfscreen.select(X, y, beam=64, max_steps=4, repeats=1, splits=0).selected)


def test_the_beams_critical_values_give_the_size_of_least_penalised_drss():
    random = np.random.default_rng(0)
    drss = np.sort(random.random((20, 9)), axis=1)[:, ::-1].copy()
    drss[0, 5:] = np.nan
    critical, sizes = critical_values(drss, 0.3, nested=False), np.arange(9)
    for c in np.geomspace(1e-3, 3, 40):
        expected = np.nanargmin(drss + c * 0.3 * sizes * (sizes + 1) / 2, axis=1)
        assert (critical > c).sum(axis=1).tolist() == expected.tolist()
