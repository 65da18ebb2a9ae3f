import numpy as np
import pytest
from sklearn.linear_model import LassoCV
from sklearn.model_selection import PredefinedSplit

from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.families import family_class
from dfscreen.methods import method_named
from dfscreen.methods.problem import Problem
from tests.support import planted


def test_the_cross_validated_lasso_is_scikit_learn_s():
    X, y = planted(60, 80)
    X, fold_of = (X - X.mean(axis=0)) / X.std(axis=0), np.arange(60) % 4
    grid = np.abs((y - y.mean()) @ X).max() / 60 * np.geomspace(1, 0.01, 40)
    expected = LassoCV(alphas=grid, cv=PredefinedSplit(fold_of), tol=1e-7, max_iter=100_000).fit(X, y).coef_
    target = Target.plain(family_class("gaussian")(), y)
    (fit,) = method_named("lasso-cv").fit(
        Problem.of_array(X.T.copy(), target, Tuning(), fixed_folds=fold_of[None])
    )
    assert len(fit.genes) > 3
    assert np.bincount(fit.genes, fit.coefficients[1:], 80) == pytest.approx(expected, abs=1e-3)
