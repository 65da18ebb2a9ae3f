"""The compiled logistic fits against their NumPy twin."""

import shutil

import numpy as np
import pytest

from dfscreen import kernels
from dfscreen.families.fitting import GOOD_FOR_RANKING, PRECISE
from dfscreen.families.glm import Quasibinomial
from tests.support import planted

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="the kernel needs a C compiler")


@pytest.mark.parametrize("tolerance", [PRECISE, GOOD_FOR_RANKING])
@pytest.mark.parametrize(("n", "terms"), [(9, 1), (41, 2), (60, 11), (700, 9)])
@pytest.mark.parametrize("kind", ["plain", "shares", "separated", "repeated term", "by sample"])
def test_the_kernel_makes_the_fits_of_numpy(kind, n, terms, tolerance, monkeypatch):
    assert kernels.library(), "a kernel has changed or was not compiled: install dfscreen again"
    X, y = planted(n, 12, "quasibinomial" if kind == "shares" else "binomial")
    X[:, 0], y = 1, 1.0 * (X[:, 1] > 0) if kind == "separated" else y
    if kind == "repeated term":
        X[:, 3] = X[:, 2]
    training = np.random.default_rng(0).random((7, n)) < 0.7
    design = np.broadcast_to((X.T if kind == "by sample" else X.T.copy())[:terms], (7, terms, n))
    compiled = Quasibinomial().refit(design, y, training, tolerance=tolerance)
    monkeypatch.setattr(kernels, "library", lambda: None)
    plain = Quasibinomial().refit(design, y, training, tolerance=tolerance)
    assert compiled.separated.tolist() == plain.separated.tolist()
    assert plain.separated.all() or kind != "separated" or terms == 1
    np.testing.assert_allclose(compiled.predictor(design), plain.predictor(design), rtol=1e-6, atol=1e-7)
