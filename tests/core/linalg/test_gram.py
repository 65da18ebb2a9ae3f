"""The Gram matrices and the striped algebra under them, against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg import symmetric
from dfscreen.core.linalg.gram import GeneProducts, SampleProducts
from dfscreen.matrix.local import SINGLE_THREAD, LocalBlocks
from dfscreen.messages.errors import DataError
from dfscreen.system.threads import Workers


def blocks_of(values):
    """Several blocks, and too little memory for more than the narrowest slab."""
    plan = replace(SINGLE_THREAD, block_size=70, work_bytes=1)
    return LocalBlocks.of_array(values, np.arange(len(values)) * 2, plan, Workers(2))


@pytest.fixture
def values(monkeypatch):
    monkeypatch.setattr(symmetric, "OPERATIONS_AT_ONCE", 10**7)
    return np.random.default_rng(0).standard_normal((300, 530))


@pytest.mark.parametrize("samples", [None, np.arange(0, 530, 3), np.flatnonzero(np.arange(530) % 10)[::-1]])
def test_a_view_has_the_products_of_its_own_genes_and_samples(values, samples):
    view = Candidates.of(blocks_of(values)).without(np.array([4, 598]))
    kept = np.delete(values, [2, 299], axis=0)
    if samples is not None:
        view, kept = view.on_samples(samples), kept[:, samples]
    np.testing.assert_allclose(view.gene_products(), kept @ kept.T, atol=1e-10)
    np.testing.assert_allclose(view.sample_products(), kept.T @ kept, atol=1e-10)


@pytest.mark.parametrize("moduli", [[4], [3, 5], []])
def test_the_products_without_each_part(values, moduli):
    samples = np.arange(530)
    parts = [samples[samples % modulus == rest] for modulus in moduli for rest in range(modulus)]
    parts += [samples[:0]] if moduli else [samples[5:90], samples[70:99]]
    for part, products in zip(parts, GeneProducts(blocks_of(values)).without_each(parts), strict=True):
        kept = np.delete(values, part, axis=1)
        np.testing.assert_allclose(products, kept @ kept.T, atol=1e-10)


@pytest.mark.parametrize("size", [1, 40, 256, 257, 530])
def test_the_inverse_by_stripes(values, size):
    matrix = values[:, :size].T @ values[:, :size] / 300 + 0.1 * np.eye(size)
    expected = np.linalg.inv(matrix)
    np.testing.assert_allclose(symmetric.times(values[:, :size], expected), values[:, :size] @ expected)
    np.testing.assert_allclose(symmetric.invert(matrix), expected, atol=1e-11)


@pytest.mark.parametrize("products", [SampleProducts, GeneProducts])
def test_a_wrong_product_is_caught(values, products, monkeypatch):
    monkeypatch.setattr(np, "add", lambda left, right, out: np.copyto(out, left + 1.000001 * right))
    with pytest.raises(DataError, match="BLAS"):
        _ = products(blocks_of(values)).total
