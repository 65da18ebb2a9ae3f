"""Nested cross-validation: a method's whole selection and tuning, redone inside every outer fold."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dfscreen.core.blocks import NO_GENES
from dfscreen.core.fit import Fit
from dfscreen.core.validation.crossval import HeldOut, Validation
from dfscreen.matrix.standardise import standardise
from dfscreen.messages.notices import diverted, warn
from dfscreen.methods.problem import Problem


def rerun_in_folds(
    fit: Callable[[Problem], list[Fit]], problem: Problem, folds: np.ndarray, name: str
) -> list[tuple[Validation, list[np.ndarray]]]:
    """For each part of the target, the folds' forecasts without genes and with, and the folds' genes."""
    tables = [HeldOut(part, folds, n_models=2) for part in problem.target.parts()]
    selections: list[list[np.ndarray]] = [[] for _ in tables]
    with diverted() as warnings:
        for fold in np.arange(tables[0].n_folds)[:, None]:
            training = tables[0].training(fold)
            for table, genes, (rows, eta) in zip(
                tables, selections, _fit_on(fit, problem, training[0]), strict=True
            ):
                part = table.target
                without_genes = (
                    part.family.refit(part.forced[None], part.y, training).coefficients[0] @ part.forced
                )
                table.record(fold, np.stack([without_genes, without_genes if eta is None else eta])[None])
                genes.append(problem.candidates.genes[rows])
            problem.progress(f"Cross-validating {name}", int(fold[0]) + 1, tables[0].n_folds)
    for warning in warnings:
        warn(f"{name}, in some folds: {warning}")
    return [
        (Validation.of_models(table, 2, chosen=1), genes)
        for table, genes in zip(tables, selections, strict=True)
    ]


def _fit_on(
    fit: Callable[[Problem], list[Fit]], problem: Problem, training: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray | None]]:
    """Each part's rows of the problem's values, and its eta for all samples if it has genes."""
    values, target = np.ascontiguousarray(problem.values[:, training]), problem.target.take(training)
    means, scales = standardise(values)
    varying = np.flatnonzero(scales)
    if len(varying) < 2 or not any(part.varies for part in target.parts()):
        return [(NO_GENES, None) for _ in target.parts()]
    results: list[tuple[np.ndarray, np.ndarray | None]] = []
    for each in fit(
        problem.on_array(values[varying], target=target, fixed_folds=_inner_folds(problem, training))
    ):
        rows = varying[each.genes]
        design = problem.target.design((problem.values[rows] - means[rows, None]) / scales[rows, None])
        results.append((rows, each.coefficients @ design if len(rows) else None))
    return results


def _inner_folds(problem: Problem, training: np.ndarray) -> np.ndarray | None:
    """Folds that the user fixed serve inside too, while at least two are left."""
    fixed = problem.fixed_folds
    if fixed is None or len(fixed) > 1 or fixed.max() < 2:
        return None
    return np.unique(fixed[0, training], return_inverse=True)[1][None]
