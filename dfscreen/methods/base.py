"""The one interface of all methods."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.families import FAMILIES
from dfscreen.methods.nested import rerun_in_folds
from dfscreen.methods.problem import Problem

STEPWISE_OPTIONS = ("top", "max_steps", "covariate")


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """Each call gives one Fit for each part of the target."""

    holds_matrix: ClassVar[bool] = True  # Whether `validated` needs all the values in memory.

    name: str
    title: str
    families: tuple[str, ...] = tuple(FAMILIES)
    options: tuple[str, ...] = ()  # The model options that it honours, by their names in Settings.
    uses_skglm: bool = False

    @abstractmethod
    def fit(self, problem: Problem) -> list[Fit]:
        """On all samples, tuning included."""

    def nested(self, problem: Problem, folds: np.ndarray) -> list[Fit]:
        """With held-out predictions that nothing was tuned on, so that methods can be compared by them."""
        in_folds = rerun_in_folds(self.fit, problem, folds, self.name)
        return [
            replace(fit, validation=validation, fold_genes=genes)
            for fit, (validation, genes) in zip(self.fit(problem), in_folds, strict=True)
        ]

    def validated(self, problem: Problem, folds: np.ndarray) -> list[Fit]:
        """With held-out predictions, which a method may tune on: the assessment corrects for that."""
        return self.nested(problem, folds)


@dataclass(frozen=True, kw_only=True)
class SimpleMethod(Method):
    """A function that picks rows of `problem.values` for a single response."""

    choose: Callable[[Problem], Fit]

    def fit(self, problem: Problem) -> list[Fit]:
        fits, candidates = [], problem.candidates
        for part in problem.parts():
            fit = self.choose(part) if part.target.varies else Fit.of_genes(candidates.genes[:0])
            fits.append(replace(fit, genes=candidates.genes[fit.genes]).completed(candidates, part.target))
        return fits
