"""What a method is asked: candidates, a target, and how to tune."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning, default_steps
from dfscreen.core.validation.folds import cross_validation_folds
from dfscreen.matrix.local import LocalBlocks
from dfscreen.messages.progress import Progress, no_progress

Size = int | Literal["all"]


@dataclass(frozen=True)
class Problem:
    candidates: Candidates
    target: Target
    tuning: Tuning
    seed: int = 0
    fold_count: int = 10
    repeats: int | None = None
    fixed_folds: np.ndarray | None = None
    progress: Progress = no_progress
    size: Size | None = None  # Of a signature.

    @classmethod
    def of_array(cls, values: np.ndarray, target: Target, tuning: Tuning, **options: Any) -> Problem:
        """For standardised values, as genes x samples."""
        return cls(Candidates.of(LocalBlocks.of_array(values)), target, tuning, **options)

    def on_array(self, values: np.ndarray, **changes: Any) -> Problem:
        """The same question of other values, which share no work with these and report no progress."""
        return replace(
            self, candidates=Candidates.of(LocalBlocks.of_array(values)), progress=no_progress, **changes
        )

    @cached_property
    def values(self) -> np.ndarray:
        """All the candidates in memory, as genes x samples."""
        return self.candidates.rows(self.candidates.genes)

    @property
    def steps(self) -> int:
        """The longest model that a stepwise method considers."""
        n_samples = self.target.n_samples
        wanted = self.tuning.top or self.tuning.max_steps or default_steps(n_samples, most=n_samples)
        return min(wanted, self.candidates.n_genes, n_samples - len(self.target.forced))

    def folds(self, repeats: int | None) -> np.ndarray:
        if self.fixed_folds is not None:
            return self.fixed_folds
        return cross_validation_folds(self.target, self.fold_count, repeats, self.seed)

    def parts(self) -> Iterator[Problem]:
        """One for each part of the target, on shared folds. They come in turn, as each keeps its own values."""
        if len(targets := self.target.parts()) == 1:
            yield self
            return
        folds = self.folds(self.repeats)
        for target in targets:
            yield replace(self, target=target, fixed_folds=folds)
