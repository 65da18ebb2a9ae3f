"""The lasso at its least cross-validated error, as cv.glmnet's lambda.min."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.methods.base import SimpleMethod
from dfscreen.methods.penalised import LIKELIHOODS, on_first_copies, penalised_path, penalty_grid
from dfscreen.methods.problem import Problem

PENALTIES = 40
SMALLEST_PENALTY = 0.01  # As a share of the largest, where genes outnumber samples. It is glmnet's.


def _by_cross_validation(problem: Problem) -> Fit:
    values, family, y = problem.values, problem.target.family, problem.target.y
    largest, *_, smallest = penalty_grid(values, y, family)
    if largest == 0:
        return Fit.of_genes(np.empty(0, dtype=np.intp))
    grid = np.geomspace(largest, min(smallest, SMALLEST_PENALTY * largest), PENALTIES)
    whole = list(penalised_path(values, y, family, "lasso", grid))
    (fold_of,) = problem.folds(1)[:1]
    errors = np.zeros(len(whole))
    for fold in np.unique(fold_of):
        held = fold_of == fold
        path = list(penalised_path(values[:, ~held], y[~held], family, "lasso", grid[: len(whole)]))
        path += path[-1:] * (len(whole) - len(path))  # A path that has saturated stays where it is.
        eta = np.array([point.coefficients for point in path]) @ values[:, held]
        eta += np.array([point.intercept for point in path])[:, None]
        errors += [family.deviance(y[held], each) for each in eta]
    return on_first_copies(whole[int(errors.argmin())].as_fit(), values)


LASSO_CV = SimpleMethod(
    name="lasso-cv",
    title="the cross-validated lasso",
    choose=_by_cross_validation,
    families=LIKELIHOODS,
    uses_skglm=True,
)
