"""The one interface of all selection methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.folds import cross_validation_folds
from dfscreen.core.path import default_steps
from dfscreen.core.target import Target
from dfscreen.core.tdf import Tuning
from dfscreen.matrix.local import LocalBlocks


@dataclass
class Problem:
    values: np.ndarray  # Genes x samples, standardised.
    target: Target
    tuning: Tuning
    seed: int = 0
    fold_count: int = 10
    repeats: int | None = None
    fixed_folds: np.ndarray | None = None

    @cached_property
    def candidates(self) -> Candidates:
        blocks = LocalBlocks.of_array(self.values)
        return Candidates.of(blocks)

    @property
    def steps(self) -> int:
        """The longest model that a stepwise method considers."""
        n_genes, n_samples = self.values.shape
        wanted = self.tuning.top or self.tuning.max_steps or default_steps(n_samples, most=n_samples)
        return min(wanted, n_genes, n_samples - len(self.target.forced))

    def folds(self, repeats: int | None) -> np.ndarray:
        if self.fixed_folds is not None:
            return self.fixed_folds
        return cross_validation_folds(self.target, self.fold_count, repeats, self.seed)


@dataclass(frozen=True)
class Choice:
    genes: np.ndarray  # Rows of the problem's values, most important first.
    # A penalised method's own intercept and coefficients. None asks for the unpenalised refit.
    coefficients: np.ndarray | None = None

    def on_first_copies(self, values: np.ndarray) -> Choice:
        """A solver shares an effect among exact copies at will. Give all of it to the first in the file."""
        correlations = values[self.genes] @ values.T / values.shape[1]
        firsts = (np.abs(correlations) > 1 - 1e-12).argmax(axis=1)
        genes = np.array(list(dict.fromkeys(firsts)), dtype=np.intp)
        if self.coefficients is None:
            return Choice(genes)
        signed = self.coefficients[1:] * np.sign(correlations[np.arange(len(firsts)), firsts])
        return Choice(genes, np.append(self.coefficients[0], (genes[:, None] == firsts) @ signed))


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    choose: Callable[[Problem], Choice]
    families: tuple[str, ...]
    options: tuple[str, ...] = ()  # The model options that it honours, by their names in Settings.
    uses_skglm: bool = False
