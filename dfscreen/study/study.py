"""A cohort together with its standardised matrix: what every analysis of real data starts from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.target import Target
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, counted
from dfscreen.matrix.prepare import Prepared
from dfscreen.notices import inform
from dfscreen.study.checks import MatrixChecks, doubts_about_cohort, voice
from dfscreen.study.cohort import Cohort
from dfscreen.study.preparation import open_matrix
from dfscreen.study.workspace import Workspace


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    cohort: Cohort
    prepared: Prepared
    candidates: Candidates

    @classmethod
    def join(cls, dataset: Dataset, cohort: Cohort, prepared: Prepared, candidates: Candidates) -> Study:
        """A matrix that several responses share still holds this one, which must not explain itself."""
        if (gene := cohort.response.gene) is not None and gene in candidates.blocks.genes:
            candidates = candidates.without(np.array([gene]))
        if candidates.n_genes < 2:
            raise DataError(
                f"{dataset.source}: only one gene besides the response is usable.\nGive at least 2."
            )
        return cls(dataset, cohort, prepared, candidates)

    @property
    def target(self) -> Target:
        return self.cohort.target

    def names(self, genes: np.ndarray) -> list[str]:
        return [self.dataset.genes[gene] for gene in genes]

    def counts(self) -> dict[str, int]:
        tally = self.prepared.tally
        return {
            "samples_dropped": len(self.dataset.samples) - len(self.cohort.ids),
            **{f"genes_{why}": tally.counts[f"genes_{why}"] for why in ("missing", "undetected", "constant")},
            "cells_imputed": int(tally.missing_by_sample.sum()),
        }


@contextmanager
def open_study(dataset: Dataset, cohort: Cohort, workspace: Workspace) -> Iterator[Study]:
    """Prepare and check the matrix for one response. The dataset's own values are given up on the way."""
    doubts = doubts_about_cohort(dataset, cohort)
    with open_matrix(dataset, cohort, workspace, shared=False) as (prepared, candidates):
        study = Study.join(dataset, cohort, prepared, candidates)
        inform(
            f"{counted(len(cohort.ids), 'sample')} and {counted(study.candidates.n_genes, 'gene')}; "
            f"{cohort.response.name} is modelled as {study.target.family.name}."
        )
        voice(MatrixChecks(cohort, prepared).doubts(cohort, doubts), workspace.settings)
        yield study
