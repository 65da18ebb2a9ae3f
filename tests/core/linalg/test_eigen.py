"""The in-place eigendecomposition, against NumPy's."""

import tracemalloc

import numpy as np
import pytest

from dfscreen.core.linalg import eigen


@pytest.mark.parametrize("spare", [0, 1, 2, 9])
@pytest.mark.parametrize("size", [40, 520])
def test_each_driver_keeps_to_its_memory(size, spare):
    terms = np.random.default_rng(0).standard_normal((size, size - 7))
    matrix = terms @ terms.T
    overwritten = matrix.copy()
    tracemalloc.start()
    values, vectors = eigen.eigh_in_place(overwritten, spare)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix), atol=1e-9)
    np.testing.assert_allclose(vectors @ matrix @ vectors.T, np.diag(values), atol=1e-8)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(size), atol=1e-10)
    assert peak < min(spare, 2) * matrix.nbytes + 500_000


@pytest.mark.parametrize("spare", [0, 1, 2])
def test_a_large_matrix_avoids_the_call_that_holds_the_gil(spare, monkeypatch):
    monkeypatch.setattr(eigen, "linalg", None)
    values, _ = eigen.eigh_in_place(np.diag(np.arange(600.0)[::-1]), spare)
    np.testing.assert_allclose(values, np.arange(600), atol=1e-12)
