"""Iterative sure independence screening, in its plain form with SCAD."""

from __future__ import annotations

import math

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.linalg.subspace import row_space
from dfscreen.families.fitting import GOOD_FOR_RANKING, Refits
from dfscreen.methods.base import SimpleMethod
from dfscreen.methods.penalised import LIKELIHOODS, on_first_copies, penalised_path, penalty_grid
from dfscreen.methods.problem import Problem

MOST_FITS = 10
CELLS_AT_ONCE = 500_000


def isis(problem: Problem) -> Fit:
    values, family, y = problem.values, problem.target.family, problem.target.y
    n_genes, n_samples = values.shape
    budget = int(n_samples / (family.samples_per_term * math.log(n_samples)))
    budget = n_genes if n_genes < n_samples else max(budget, 2)
    # The R package's criterion is RSS, or half the deviance, + df log n. Taking RSS in units of the
    # response's variance keeps the choice free of those units.
    divisor = (y.var() or 1) if family.has_dispersion else 2

    candidates = np.argsort(-np.abs(values @ (y - y.mean())), kind="stable")[: 2 * budget // 3]
    seen: list[set[int]] = []
    while True:
        path = penalised_path(
            values[candidates], y, family, "scad", penalty_grid(values[candidates], y, family)
        )
        fit = min(
            path, key=lambda point: point.deviance / divisor + point.size * math.log(n_samples)
        ).as_fit()
        support = candidates[fit.genes]
        if len(support) >= budget or set(support) in seen or len(seen) + 1 == MOST_FITS:
            return on_first_copies(Fit(support, fit.coefficients), values)
        seen.append(set(support))
        strengths = np.abs(conditional_coefficients(problem, support))
        strengths[support] = -1
        candidates = np.append(support, np.argsort(-strengths, kind="stable")[: budget - len(support)])


def conditional_coefficients(problem: Problem, support: np.ndarray) -> np.ndarray:
    """Each gene's coefficient in an unpenalised fit beside the support."""
    family, y = problem.target.family, problem.target.y
    base = np.vstack([np.ones(len(y)), problem.values[support]])
    if not family.is_linearised:
        basis = row_space(base)
        unexplained = problem.values - (problem.values @ basis.T) @ basis
        norms = np.vecdot(unexplained, unexplained)
        return unexplained @ y / np.where(norms > 1e-10 * len(y), norms, np.inf)
    without = problem.target.refit(problem.values[support])
    coefficients = []
    batch = max(1, CELLS_AT_ONCE // base.size)
    for first in range(0, len(problem.values), batch):
        genes = problem.values[first : first + batch]
        designs = np.concatenate([np.broadcast_to(base, (len(genes), *base.shape)), genes[:, None]], axis=1)
        start = Refits(without.coefficients.repeat(len(genes), axis=0), without.separated.repeat(len(genes)))
        fits = family.refit(designs, y, np.ones(genes.shape, dtype=bool), start, GOOD_FOR_RANKING)
        coefficients.append(fits.coefficients[:, -1])
    return np.concatenate(coefficients)


ISIS = SimpleMethod(name="isis", title="iterative SIS", choose=isis, families=LIKELIHOODS, uses_skglm=True)
