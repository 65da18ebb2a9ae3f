"""Iterative sure independence screening, in its plain form with SCAD."""

from __future__ import annotations

import math

import numpy as np

from dfscreen.core.metric import row_space
from dfscreen.core.refit import GOOD_FOR_RANKING, Fits, refit, refit_all
from dfscreen.methods.base import Choice, Problem
from dfscreen.methods.penalised import penalised_path, penalty_grid

BUDGET_DIVISORS = {"gaussian": 1, "binomial": 4, "poisson": 2}
MOST_FITS = 10
CELLS_AT_ONCE = 500_000


def isis(problem: Problem) -> Choice:
    values, family, y = problem.values, problem.target.family, problem.target.y
    n_genes, n_samples = values.shape
    budget = int(n_samples / (BUDGET_DIVISORS[family.name] * math.log(n_samples)))
    budget = n_genes if n_genes < n_samples else max(budget, 2)
    # The R package's criterion is RSS, or half the deviance, + df log n. Taking RSS in units of the
    # response's variance keeps the choice free of those units.
    divisor = (y.var() or 1) if family.name == "gaussian" else 2

    candidates = np.argsort(-np.abs(values @ (y - y.mean())), kind="stable")[: 2 * budget // 3]
    seen: list[set[int]] = []
    while True:
        path = penalised_path(
            values[candidates], y, family, "scad", penalty_grid(values[candidates], y, family)
        )
        fit = min(
            path, key=lambda point: point.deviance / divisor + point.size * math.log(n_samples)
        ).as_choice()
        support = candidates[fit.genes]
        if len(support) >= budget or set(support) in seen or len(seen) + 1 == MOST_FITS:
            return Choice(support, fit.coefficients).on_first_copies(values)
        seen.append(set(support))
        strengths = np.abs(conditional_coefficients(problem, support))
        strengths[support] = -1
        candidates = np.append(support, np.argsort(-strengths, kind="stable")[: budget - len(support)])


def conditional_coefficients(problem: Problem, support: np.ndarray) -> np.ndarray:
    """Each gene's coefficient in an unpenalised fit beside the support."""
    family, y = problem.target.family, problem.target.y
    base = np.vstack([np.ones(len(y)), problem.values[support]])
    if family.fits_by_least_squares:
        basis = row_space(base)
        unexplained = problem.values - (problem.values @ basis.T) @ basis
        norms = np.vecdot(unexplained, unexplained)
        return unexplained @ y / np.where(norms > 1e-10 * len(y), norms, np.inf)
    without = refit_all(problem.target, problem.values[support])
    coefficients = []
    batch = max(1, CELLS_AT_ONCE // base.size)
    for first in range(0, len(problem.values), batch):
        genes = problem.values[first : first + batch]
        designs = np.concatenate([np.broadcast_to(base, (len(genes), *base.shape)), genes[:, None]], axis=1)
        start = Fits(without.coefficients.repeat(len(genes), axis=0), without.separated.repeat(len(genes)))
        fits = refit(family, designs, y, np.ones(genes.shape, dtype=bool), start, GOOD_FOR_RANKING)
        coefficients.append(fits.coefficients[:, -1])
    return np.concatenate(coefficients)
