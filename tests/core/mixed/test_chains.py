"""The compiled sampler against its NumPy twin. Both are held to the enumeration of all sets in test_mixed_model."""

import shutil

import numpy as np
import pytest

from dfscreen import kernels
from dfscreen.core.mixed.contrasts import whole_study_contrasts
from dfscreen.core.mixed.prior import MOST_GENES
from dfscreen.core.mixed.sampler import Effort, average_over_sets
from dfscreen.system.threads import Workers
from tests.core.mixed.test_mixed_model import candidates_of
from tests.support import planted

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="the kernel needs a C compiler")


def products_of(kind):
    X, y = planted(200, 70)
    if kind == "copies":
        X[:, 20:40] = X[:, [1]]
    responses = {"full": X @ np.linspace(1, 2, 70), "exact": X[:, 3], "constant": 0 * y}
    contrasts = whole_study_contrasts(candidates_of(X), np.ones((1, 200)), responses.get(kind, y)[None])
    return contrasts.products(np.arange({"one gene": 1, "no gene": 0}.get(kind, 70)), 0)


@pytest.mark.parametrize("kind", ["plain", "copies", "full", "exact", "constant", "one gene", "no gene"])
def test_the_kernel_makes_the_draws_of_numpy(kind, monkeypatch):
    assert kernels.library(), "a kernel has changed or was not compiled: install dfscreen again"
    products = products_of(kind)
    start = np.arange(min(products.matrices.shape[1] - 1, 60 if kind == "full" else 3))
    compiled = average_over_sets(products, Effort(6, 20, 50), 0, start)
    monkeypatch.setattr(kernels, "library", lambda: None)
    plain = average_over_sets(products, Effort(6, 20, 50), 0, start)
    assert (plain.draws.shape[1] == MOST_GENES) == (kind == "full")
    assert compiled.draws.tolist() == plain.draws.tolist()
    for name in ("by_chain", "shares", "effects", "residual_squares"):
        np.testing.assert_allclose(getattr(compiled, name), getattr(plain, name), rtol=1e-5, atol=1e-6)


def test_threads_change_nothing():
    products, workers = products_of("plain"), Workers(3)
    alone, shared = (
        average_over_sets(products, Effort(10, 20, 200, 0.02), 0, share_out=each)
        for each in (map, workers.map)
    )
    workers.close()
    assert alone.by_chain.tolist() == shared.by_chain.tolist()
