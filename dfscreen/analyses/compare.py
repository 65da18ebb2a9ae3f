"""Several methods on one study, judged on the same outer folds."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.analyses.method_choice import check_family, problem_of
from dfscreen.analyses.select import fold_ticker
from dfscreen.analyses.study import Context, Study
from dfscreen.core.crossval import standard_errors
from dfscreen.core.estimates import split_half_errors
from dfscreen.methods.base import Method
from dfscreen.methods.nested import cross_validate, null_predictions
from dfscreen.notices import diverted, warn


@dataclass(frozen=True)
class Entry:
    method: str
    genes: list[str]
    seconds: float
    nested_error: float
    nested_se: float
    fold_errors: np.ndarray  # Repeats x folds.
    split_half: np.ndarray


@dataclass(frozen=True)
class Comparison:
    entries: list[Entry]  # Least nested error first.
    null_error: float


def compare(study: Study, methods: Sequence[Method], context: Context) -> Comparison:
    check_family(methods, study.target.family.name)
    problem, genes = problem_of(study, context)
    settings, target, folds = context.settings, study.target, study.cohort.folds
    entries = []
    for method in methods:
        with diverted() as warnings:
            nested = cross_validate(method, problem, folds, fold_ticker(context, method.name, folds))
            # Timed after the folds, when skglm has compiled, and on a fresh problem that shares no Gram matrix.
            began = time.perf_counter()
            choice = method.choose(replace(problem))
            seconds = time.perf_counter() - began
        for warning in warnings:
            warn(f"{method.name}, in some fits: {warning}")
        study.question(genes[choice.genes])
        squares = np.square(nested.predictions - target.y)
        by_fold = [
            np.bincount(fold_of, row) / np.bincount(fold_of)
            for fold_of, row in zip(folds, squares, strict=True)
        ]
        entries.append(
            Entry(
                method.name,
                study.names(genes[choice.genes]),
                seconds,
                float(squares.mean()),
                float(standard_errors(squares.mean(axis=0)[None], target.units)[0]),
                np.array(by_fold),
                split_half_errors(
                    target, problem.values[choice.genes], context.split_half_count, settings.seed
                ),
            )
        )
    null_error = float(np.square(null_predictions(target, folds) - target.y).mean())
    return Comparison(sorted(entries, key=lambda entry: entry.nested_error), null_error)
