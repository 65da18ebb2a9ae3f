"""Several methods on one study, judged on the same outer folds."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.analyses.method_choice import check_room_for_matrix, problem_for
from dfscreen.core.fit import distinct_genes
from dfscreen.core.validation.crossval import joint_forecast
from dfscreen.core.validation.estimates import score, split_half_errors
from dfscreen.messages.notices import diverted, warn
from dfscreen.methods.base import Method
from dfscreen.study.checks import raise_doubts
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace


@dataclass(frozen=True)
class Entry:
    method: str
    genes: list[str]
    seconds: float
    nested_error: float
    nested_se: float
    metrics: dict[str, float]  # The family's other scores, of the same predictions.
    fold_errors: np.ndarray  # Repeats x folds.
    split_half: np.ndarray


@dataclass(frozen=True)
class Comparison:
    entries: list[Entry]  # Least nested error first.
    null_error: float


def compare(study: Study, methods: Sequence[Method], workspace: Workspace) -> Comparison:
    problem, target, folds = problem_for(methods, study, workspace), study.target, study.participants.folds
    check_room_for_matrix(study, workspace)
    entries = []
    for method in methods:
        with diverted() as warnings:
            fits = method.nested(problem, folds)
            # Timed after the folds, when skglm has compiled, and on a problem that shares no Gram matrix.
            afresh, began = problem.on_array(problem.values), time.perf_counter()
            method.fit(afresh)
            seconds = time.perf_counter() - began
        for warning in warnings:
            warn(warning)
        genes, validations = distinct_genes(fits), [fit.held_out for fit in fits]
        raise_doubts(study.doubts_about(genes), workspace.settings)
        forecast = joint_forecast(target, validations)
        nested = score(target, forecast)
        by_fold = [
            np.bincount(fold_of, losses) / np.bincount(fold_of)
            for fold_of, losses in zip(folds, forecast.losses, strict=True)
        ]
        # A signature of all genes cannot be refitted on a half.
        splits = 0 if problem.size == "all" and "size" in method.options else workspace.split_half_count
        values = (study.candidates.rows(fit.genes) for fit in fits)
        entries.append(
            Entry(
                method.name,
                study.names(genes),
                seconds,
                nested.error,
                nested.standard_error,
                nested.metrics,
                np.array(by_fold),
                split_half_errors(target, values, splits, workspace.settings.seed),
            )
        )
    null_error = float(joint_forecast(target, validations, [0] * len(validations)).losses.mean())
    return Comparison(sorted(entries, key=lambda entry: entry.nested_error), null_error)
