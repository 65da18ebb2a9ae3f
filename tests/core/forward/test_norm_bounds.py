"""A bound that is too high could hide the gene that should lead."""

import numpy as np
import pytest

from dfscreen.core.forward.scanners.float32_copy import PANEL
from dfscreen.core.forward.scanners.norm_bounds import NormBounds
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.validation.folds import HoldOuts
from tests import oracle
from tests.support import planted

LAMBDA = 0.8


def bounds_and_norms(X, covariates):
    n, p = X.shape
    X, training = oracle.standardised(X), np.arange(n) % 8 != np.arange(-1, 8)[:, None]
    forced = row_space(np.vstack([np.ones(n), covariates.T]))
    bounds = NormBounds(X @ X.T / p, LAMBDA, forced, HoldOuts.from_training(training))
    slow = [oracle.Decorrelated(X[rows], X[rows, 0], LAMBDA, covariates[rows]) for rows in training]
    panels = np.pad(X, ((0, 0), (0, -p % PANEL))).reshape(n, -1, PANEL).transpose(1, 0, 2).astype(np.float32)
    return bounds.of(panels)[:, :p] / LAMBDA, np.array([fold.left_of(fold.X, ()) for fold in slow])


@pytest.mark.parametrize("kind", ["factors", "no gap", "outliers", "a fold apart", "repeated genes"])
def test_no_bound_exceeds_the_norm(kind):
    X, random = planted(160, 900)[0], np.random.default_rng(1)
    if kind == "no gap":
        X = (random.standard_normal((160, 100)) / np.arange(1, 101) ** 0.5) @ random.standard_normal(
            (100, 900)
        )
    elif kind == "outliers":
        X[[3, 11]] += 8 * random.standard_normal(900)
    elif kind == "a fold apart":
        X[::8] += 3 * random.standard_normal(900)
    elif kind == "repeated genes":
        X = np.tile(X[:, :3], 300)
    # One covariate is a gene, and the other has a level that lies wholly in a fold.
    bounds, norms = bounds_and_norms(X, np.column_stack([X[:, 5], np.isin(np.arange(160), [2, 10])]))
    assert (bounds <= norms + 1e-3).all()


def test_the_bounds_are_close_where_a_few_factors_stand_out():
    bounds, norms = bounds_and_norms(planted(160, 4000)[0], np.linspace(0, 1, 160)[:, None])
    assert (bounds > 0.7 * norms).all()
