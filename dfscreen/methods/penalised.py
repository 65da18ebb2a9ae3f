"""The lasso, SCAD and MCP: skglm solves each penalty, and this module walks the path and picks by BIC."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.target import Target
from dfscreen.families import FAMILIES, family_class
from dfscreen.families.base import Family
from dfscreen.messages.notices import warn
from dfscreen.methods.base import SimpleMethod
from dfscreen.methods.problem import Problem

LIKELIHOODS = tuple(name for name in FAMILIES if family_class(name).penalised_loss)
PENALTIES = 100
SCAD_A = 3.7
MCP_GAMMA = 3.0
SATURATED = 0.02  # A logistic path ends at this share of the null deviance.
TOLERANCE = 1e-4  # Of the optimality conditions, relative to the largest useful penalty.


@dataclass(frozen=True)
class PathPoint:
    intercept: float
    coefficients: np.ndarray
    deviance: float

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.coefficients))

    def as_fit(self) -> Fit:
        genes = np.argsort(-np.abs(self.coefficients), kind="stable")[: self.size]
        return Fit(genes, np.append(self.intercept, self.coefficients[genes]))


def _by_bic(problem: Problem, penalty: str) -> Fit:
    values, family, y = problem.values, problem.target.family, problem.target.y
    n_genes, n_samples = values.shape
    path = penalised_path(values, y, family, penalty, penalty_grid(values, y, family))
    cost = np.log(n_samples)
    if penalty != "lasso" and n_genes > n_samples:
        # Unshrunk noise genes each gain more than log n, so plain BIC would run on to a saturated model.
        cost = max(cost, np.log(cost) * np.log(n_genes))
        path = itertools.takewhile(lambda point: point.size <= n_samples / np.log(n_samples), path)

    def criterion(point: PathPoint) -> float:
        misfit = n_samples * np.log(max(point.deviance, 1e-300)) if family.has_dispersion else point.deviance
        return misfit + point.size * cost

    return on_first_copies(min(path, key=criterion).as_fit(), values)


def on_first_copies(fit: Fit, values: np.ndarray) -> Fit:
    """A solver shares an effect among exact copies at will. Give all of it to the first in the file."""
    correlations = values[fit.genes] @ values.T / values.shape[1]
    firsts = (np.abs(correlations) > 1 - 1e-12).argmax(axis=1)
    genes = np.array(list(dict.fromkeys(firsts)), dtype=np.intp)
    if not len(fit.coefficients):
        return Fit.of_genes(genes)
    signed = fit.coefficients[1:] * np.sign(correlations[np.arange(len(firsts)), firsts])
    return Fit(genes, np.append(fit.coefficients[0], (genes[:, None] == firsts) @ signed))


def penalty_grid(values: np.ndarray, y: np.ndarray, family: Family, free: int = 0) -> np.ndarray:
    """From the smallest penalty that keeps every gene out, downwards. The first `free` rows are no genes."""
    eta = _null_fit(values, y, family, free)[1]
    largest = np.abs(values[free:] @ (y - family.mean(eta))).max() / len(y)
    return largest * np.geomspace(1, 0.001 if len(y) > len(values) else 0.05, PENALTIES)


def penalised_path(
    values: np.ndarray, y: np.ndarray, family: Family, penalty: str, grid: np.ndarray, free: int = 0
) -> Iterator[PathPoint]:
    """Warm-started fits along the grid, until the model saturates."""
    start, eta = _null_fit(values, y, family, free)
    null = PathPoint(start[0], np.pad(start[1:], (0, len(values) - free)), family.deviance(y, eta))
    yield null
    if not family.varies(y) or grid[0] == 0:
        return
    design = np.asfortranarray(values.T)
    weights = np.append(null.coefficients, null.intercept)
    solver, datafit, response = _solver(family, y, TOLERANCE * grid[0])
    for strength in grid[1:]:
        # The knots of SCAD and MCP presume a loss of unit curvature, so they follow the last fit's.
        curvature = float(family.curvature(y, eta[None], np.ones((1, len(y)))).weights.mean())
        term = _penalty(penalty, strength, curvature, free)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Convergence is checked below, in our own words.
            # The solver updates eta in place.
            weights, _, violation = solver.solve(
                design, response, datafit, term, weights, eta, run_checks=False
            )
        point = PathPoint(weights[-1], weights[:-1].copy(), family.deviance(y, eta))
        if family.labels and point.deviance < SATURATED * null.deviance:
            return
        if not violation <= 100 * solver.tol:
            warn(f"The {penalty} path stopped early, where its solver no longer converged.")
            return
        if point.size >= len(y) - 1:
            return
        yield point


def _null_fit(values: np.ndarray, y: np.ndarray, family: Family, free: int) -> tuple[np.ndarray, np.ndarray]:
    (coefficients,) = Target.plain(family, y).refit(values[:free]).coefficients
    return coefficients, coefficients[0] + coefficients[1:] @ values[:free]


def _solver(family: Family, y: np.ndarray, tolerance: float) -> tuple[Any, Any, np.ndarray]:
    """skglm's solver and loss for the family, and y as that loss wants it."""
    from skglm import datafits, solvers

    solver = (
        solvers.ProxNewton(tol=tolerance, fit_intercept=True, max_pn_iter=20)
        if family.is_linearised
        else solvers.AndersonCD(tol=tolerance, fit_intercept=True)
    )
    loss = getattr(datafits, str(family.penalised_loss))()
    return solver, loss, np.ascontiguousarray(family.penalised_response(y), dtype=float)


def _penalty(name: str, strength: float, curvature: float, free: int) -> Any:
    from skglm import penalties

    from dfscreen.methods.scad_penalty import ScaledSCAD

    if name == "scad":
        return ScaledSCAD(strength, SCAD_A, curvature, free)
    return penalties.L1(strength) if name == "lasso" else penalties.MCPenalty(strength, MCP_GAMMA / curvature)


LASSO, SCAD, MCP = (
    SimpleMethod(
        name=name, title=title, choose=partial(_by_bic, penalty=name), families=LIKELIHOODS, uses_skglm=True
    )
    for name, title in (("lasso", "the lasso"), ("scad", "SCAD"), ("mcp", "MCP"))
)
