"""What every method gives for each part of a target."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import Validation

CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Fit:
    genes: np.ndarray  # Most important first.
    # Of the forced terms, then of the standardised genes. Empty until `completed` refits the genes.
    coefficients: np.ndarray
    separated: bool = False  # Whether that refit needed the ridge.
    validation: Validation | None = None  # The same method's work in the folds.
    fold_genes: Sequence[np.ndarray] = ()
    # The genes' share of each held-out eta in the first repeat, where it is not that of refitting `fold_genes`.
    gene_scores: np.ndarray | None = None

    @classmethod
    def of_genes(cls, genes: np.ndarray) -> Fit:
        return cls(genes, np.empty(0))

    def completed(self, candidates: Candidates, target: Target) -> Fit:
        if len(self.coefficients):
            return self
        refit = target.refit(candidates.rows(self.genes))
        return replace(self, coefficients=refit.coefficients[0], separated=bool(refit.separated[0]))

    @property
    def held_out(self) -> Validation:
        assert self.validation is not None, "the method was not run on folds"
        return self.validation

    @property
    def fold_frequencies(self) -> np.ndarray:
        counts = Counter(np.concatenate(list(self.fold_genes)).tolist())
        return np.array([counts[gene] for gene in self.genes.tolist()]) / len(self.fold_genes)

    def held_out_gene_scores(self, candidates: Candidates, target: Target) -> np.ndarray:
        """X_S beta without the forced terms, for each sample from the first repeat's fold that held it out."""
        if self.gene_scores is not None:
            return self.gene_scores
        table, scores = self.held_out.held_out, np.zeros(target.n_samples)
        if len(target.forced) == 1:
            predicted = table.forecast(self.held_out.rules[self.held_out.chosen]).predicted[0]
            return target.family.eta_of(predicted)
        for fold in np.unique(table.fold_of[0]):
            values, is_held = candidates.rows(self.fold_genes[fold]), table.fold_of[0] == fold
            refit = target.family.refit(target.design(values)[None], target.y, ~is_held[None])
            scores[is_held] = refit.coefficients[0, len(target.forced) :] @ values[:, is_held]
        return scores

    def predictor(self, candidates: Candidates, target: Target) -> np.ndarray:
        """eta = C alpha + X_S beta, for every sample."""
        of_forced, of_genes = np.split(self.coefficients, [len(target.forced)])
        eta, stride = of_forced @ target.forced, max(1, CELLS_AT_ONCE // target.n_samples)
        for some in stripes(len(self.genes), stride):
            eta += of_genes[some] @ candidates.rows(self.genes[some])
        return eta


def distinct_genes(fits: Sequence[Fit]) -> np.ndarray:
    """The genes of all parts, each once, in order."""
    genes = np.concatenate([fit.genes for fit in fits])
    return genes[np.sort(np.unique(genes, return_index=True)[1])]
