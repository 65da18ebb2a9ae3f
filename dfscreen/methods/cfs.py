"""A C-FS-like method: forward selection by cumulative divergence, ended by a wild bootstrap."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.forward.metric import LEAST_NORM
from dfscreen.core.forward.ties import first_best
from dfscreen.core.validation.folds import Stream, generator
from dfscreen.families import FAMILIES
from dfscreen.methods.base import SimpleMethod
from dfscreen.methods.problem import Problem

RESAMPLES = 1000
LEVEL = 0.99


def cfs(problem: Problem) -> Fit:
    target = problem.target
    order = np.lexsort((target.units, target.y))
    y, residuals = target.y[order], problem.values[:, order]
    random = generator(problem.seed, Stream.METHOD)
    signs = random.choice([-1.0, 1.0], (RESAMPLES, target.n_units))[:, target.units[order]]
    genes: list[int] = []
    basis = np.full((1, len(y)), len(y) ** -0.5)
    while len(genes) < problem.steps:
        divergences = cumulative_divergence(residuals, y)
        best = int(first_best(divergences[None], 1)[0, 0])
        resampled = signs * residuals[best]
        # The signs undo the projection, without which the cut-off would be far too high.
        resampled -= (resampled @ basis.T) @ basis
        # The cut-off is the winner's own, not the maximum's, so false genes grow with p.
        if divergences[best] <= np.quantile(cumulative_divergence(resampled, y), LEVEL):
            break
        genes.append(best)
        unit = residuals[best] / np.linalg.norm(residuals[best])
        residuals -= np.outer(residuals @ unit, unit)
        basis = np.vstack([basis, unit])
    return Fit.of_genes(np.array(genes, dtype=np.intp))


def cumulative_divergence(residuals: np.ndarray, y: np.ndarray) -> np.ndarray:
    """mean_j (mean_i e_i [y_i < y_j])^2 / mean_i e_i^2 for each row e, with y ascending."""
    smaller = np.searchsorted(y, y)
    times_used = np.bincount(smaller, minlength=len(y) + 1)[1:]
    variances = np.vecdot(residuals, residuals) / len(y)
    sums = np.square(np.cumsum(residuals, axis=1)) @ times_used / len(y) ** 3
    return sums / np.where(variances > LEAST_NORM, variances, np.inf)


CFS = SimpleMethod(
    name="cfs",
    title="C-FS-like selection",
    choose=cfs,
    families=tuple(name for name in FAMILIES if name != "cox"),  # Censored times cannot be sorted.
    options=("max_steps",),
)
