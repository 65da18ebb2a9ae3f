"""Factor-adjusted selection (FarmSelect), without the robust covariance, which needs a p x p matrix."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.fit import Fit
from dfscreen.core.linalg.eigen import eigh
from dfscreen.families.base import Family
from dfscreen.matrix.standardise import standardise
from dfscreen.methods.base import SimpleMethod
from dfscreen.methods.penalised import on_first_copies, penalised_path, penalty_grid
from dfscreen.methods.problem import Problem

# The folds' paths end once their error is this far above its least: the rest is the slow, overfitted part.
HOPELESS = 1.15


def farm(problem: Problem) -> Fit:
    family, y = problem.target.family, problem.target.y
    factors = leading_factors(problem.candidates, problem.values)
    values = problem.values - (problem.values @ factors.T) @ factors
    values[np.ptp(values, axis=1) < 1e-8] = 0  # The factors explain all of these but rounding.
    standardise(values)
    free = 0
    if family.is_linearised:
        values, free = np.vstack([factors * np.sqrt(len(y)), values]), len(factors)
    else:
        y = y - (factors @ y) @ factors

    grid = penalty_grid(values, y, family, free)
    folds = problem.folds(repeats=1)[0]
    fold_errors = [
        _held_out_errors(values, y, family, grid, free, folds == fold) for fold in np.unique(folds)
    ]
    errors: list[float] = []
    for parts in zip(*fold_errors, strict=False):
        errors.append(sum(parts))
        if errors[-1] > HOPELESS * min(errors):
            break
    *_, point = penalised_path(values, y, family, "scad", grid[: np.argmin(errors) + 1], free)
    genes = point.as_fit().genes
    return on_first_copies(Fit.of_genes(genes[genes >= free] - free), problem.values)


def leading_factors(candidates: Candidates, values: np.ndarray) -> np.ndarray:
    """Orthonormal rows, as many as maximise the ratio of successive eigenvalues."""
    gram = candidates.gene_products() if candidates.is_tall else candidates.sample_products()
    eigenvalues, vectors = eigh(gram)
    leading = np.maximum(eigenvalues[::-1][: min(values.shape) // 2 + 1], 1e-12 * eigenvalues[-1])
    count = np.argmax(leading[:-1] / leading[1:]) + 1
    factors = vectors.T[::-1][:count]
    return factors @ values / np.sqrt(leading[:count, None]) if candidates.is_tall else factors


def _held_out_errors(
    values: np.ndarray, y: np.ndarray, family: Family, grid: np.ndarray, free: int, held: np.ndarray
) -> Iterator[float]:
    new = values[:, held]
    for point in penalised_path(values[:, ~held], y[~held], family, "scad", grid, free):
        yield family.deviance(y[held], point.intercept + point.coefficients @ new)


FARM = SimpleMethod(
    name="farm",
    title="FarmSelect (non-robust form)",
    choose=farm,
    families=("gaussian", "binomial", "multinomial"),
    uses_skglm=True,
)
