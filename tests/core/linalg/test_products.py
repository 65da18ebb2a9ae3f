"""Products that are cut up for speed, against one plain product."""

from dataclasses import replace

import numpy as np
import pytest

from dfscreen.core.candidates import Candidates
from dfscreen.core.forward import wide
from dfscreen.core.forward.forms import form_for
from dfscreen.core.forward.scanners import float32_copy
from dfscreen.core.linalg import symmetric
from dfscreen.core.proxies import find_proxies
from dfscreen.families.fitting import weighted_products
from dfscreen.matrix.local import SINGLE_THREAD, LocalBlocks
from dfscreen.matrix.standardise import standardise
from dfscreen.system.threads import Workers


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def blocks_of(values, block_size=70, workers=2, blas_threads=1):
    plan = replace(SINGLE_THREAD, block_size=block_size, workers=workers, blas_threads=blas_threads)
    return LocalBlocks.of_array(values, np.arange(len(values)) * 2, plan, Workers(workers))


@pytest.mark.parametrize("block_size", [1, 37, 64, 150, 1000])
@pytest.mark.parametrize(("count", "samples"), [(3, None), (30, np.arange(700)[::-1][:600]), (40, None)])
def test_the_panels_hold_every_gene_however_the_blocks_fall(block_size, count, samples, monkeypatch):
    monkeypatch.setattr(float32_copy, "CELLS_FOR_A_THREAD", 1)
    values = normal(333, 700)
    copy = float32_copy.Float32Copy(blocks_of(values, block_size), samples)
    values = values if samples is None else values[:, samples]
    vectors, found = normal(count, values.shape[1]), np.full((count, len(copy.genes)), np.nan)
    copy.use_overlaps(vectors.astype(np.float32), lambda places, part: np.copyto(found[:, places], part))
    np.testing.assert_allclose(found[:, :333], vectors @ values.T, atol=1e-3)
    assert copy.genes.tolist() == [*range(0, 666, 2), *[-1] * 51]
    assert not found[:, 333:].any()


@pytest.mark.parametrize(("workers", "blas_threads"), [(2, 1), (1, 3)])
def test_a_metric_shared_among_threads(workers, blas_threads, monkeypatch):
    monkeypatch.setattr(wide, "TERMS_FOR_A_THREAD", 5000)
    values, vectors = normal(200, 90), normal(2, 3, 90)
    metric = form_for(
        Candidates.of(blocks_of(values, 70, workers, blas_threads)), 0.5, np.ones((1, 90))
    ).metric
    inverse = np.linalg.inv(values.T @ values / 200 + 0.5 * np.eye(90))
    expected = inverse - np.outer(inverse.sum(axis=0), inverse.sum(axis=0)) / inverse.sum()
    assert metric.share_runs is not None
    np.testing.assert_allclose(metric.apply(vectors), vectors @ expected, atol=1e-11)


@pytest.mark.parametrize("size", [5, 49, 300])
def test_positive_definiteness_turns_at_the_least_eigenvalue(size):
    matrix = normal(size, size) + normal(size, size).T
    least = np.linalg.eigvalsh(matrix)[0]
    assert symmetric.is_positive_definite(np.tril(matrix), 1e-6 - least)
    assert not symmetric.is_positive_definite(np.tril(matrix), -1e-6 - least)


@pytest.mark.parametrize("fits", [2, 9])
def test_one_design_under_many_weights(fits):
    design, weights = normal(4, 50), normal(fits, 50) ** 2
    shared = np.broadcast_to(design, (fits, 4, 50))
    expected = [design @ np.diag(each) @ design.T for each in weights]
    np.testing.assert_allclose(weighted_products(shared, weights, shared), expected, atol=1e-11)


@pytest.mark.parametrize("n_samples", [60, 400])
def test_proxies_in_either_form(n_samples):
    values = normal(100, n_samples)
    values[[20, 80, 90]] = values[3] * np.array([[-1], [1], [1]]) + np.array([[0.1], [0], [2]]) * values[50]
    standardise(values)
    (of_third, of_fifth) = find_proxies(Candidates.of(blocks_of(values)), np.array([6, 10]))
    assert (of_third.tolist(), of_fifth.tolist()) == ([160, 40], [])
