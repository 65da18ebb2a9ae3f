"""T-DF as a method. Its folds share one metric and every pass over the genes."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.forward.tdf import select_genes
from dfscreen.methods.base import STEPWISE_OPTIONS, Method
from dfscreen.methods.problem import Problem


class ThresholdedDecorrelated(Method):
    holds_matrix = False

    def fit(self, problem: Problem) -> list[Fit]:
        return self.validated(problem, problem.folds(problem.repeats) if problem.tuning.needs_folds else None)

    def validated(self, problem: Problem, folds: np.ndarray | None) -> list[Fit]:
        candidates, target = problem.candidates, problem.target
        fits = select_genes(candidates, target, problem.tuning, folds, problem.progress)
        return [fit.completed(candidates, part) for fit, part in zip(fits, target.parts(), strict=True)]


TDF = ThresholdedDecorrelated(
    name="tdf", title="T-DF", options=(*STEPWISE_OPTIONS, "lambda_", "lambda_scale", "c", "beam", "rule")
)
