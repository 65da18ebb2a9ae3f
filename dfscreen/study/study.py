"""The participants together with their standardised matrix: what every analysis of real data starts from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.target import Target
from dfscreen.data.dataset import Dataset
from dfscreen.families.base import Family
from dfscreen.matrix.prepare import Prepared
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt, inform
from dfscreen.messages.plurals import counted
from dfscreen.model.terms import Covariate
from dfscreen.study.checks import MatrixChecks, doubts_about_participants, doubts_about_result, raise_doubts
from dfscreen.study.cohorts import Cohorts
from dfscreen.study.participants import Participants
from dfscreen.study.preparation import open_matrix
from dfscreen.study.workspace import Workspace


@dataclass(frozen=True)
class AcrossCohorts:
    """What a study of several cohorts knows besides. A stored model has no cohort's own baseline."""

    cohorts: Cohorts
    family: Family  # With `y`, the response as if the samples were of one cohort.
    y: np.ndarray
    n_terms: int  # The cohorts' own, which follow the intercept among the forced terms.


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    participants: Participants
    prepared: Prepared
    candidates: Candidates
    across: AcrossCohorts | None = None

    @classmethod
    def join(
        cls, dataset: Dataset, participants: Participants, prepared: Prepared, candidates: Candidates
    ) -> Study:
        """A matrix that several responses share still holds this one, which must not explain itself."""
        if (gene := participants.response.gene) is not None and gene in candidates.blocks.genes:
            candidates = candidates.without(np.array([gene]))
        if candidates.n_genes < 2:
            raise DataError(
                f"{dataset.source}: only one gene besides the response is usable.\nGive at least 2."
            )
        return cls(dataset, participants, prepared, candidates)

    @property
    def target(self) -> Target:
        return self.participants.target

    @property
    def cohort_codes(self) -> np.ndarray:
        """Each sample's place among the cohorts."""
        samples = self.participants.samples
        return self.across.cohorts.codes[samples] if self.across else np.zeros(len(samples), dtype=np.intp)

    @property
    def n_cohort_terms(self) -> int:
        return self.across.n_terms if self.across else 0

    @property
    def covariates(self) -> list[Covariate]:
        """Those that the user named."""
        return self.participants.covariates[bool(self.n_cohort_terms) :]

    def introduce(self) -> None:
        inform(
            f"{counted(self.target.n_samples, 'sample')} and {counted(self.candidates.n_genes, 'gene')}; "
            f"{self.participants.response.name} is modelled as {self.target.family.name}."
        )

    def names(self, genes: np.ndarray) -> list[str]:
        return [self.dataset.genes[gene] for gene in genes]

    def doubts_about(self, genes: np.ndarray, has_wild_losses: bool = False) -> Iterator[Doubt]:
        return doubts_about_result(self.participants, self.prepared, genes, has_wild_losses)

    def counts(self) -> dict[str, int]:
        tally = self.prepared.tally
        dropped = tally.counts + Counter(self.across.cohorts.dropped if self.across else ())
        return {
            "samples_dropped": len(self.dataset.samples) - len(self.participants.ids),
            **{f"genes_{why}": dropped[f"genes_{why}"] for why in ("missing", "undetected", "constant")},
            "cells_imputed": int(tally.missing_by_sample.sum()),
        }


@contextmanager
def open_study(dataset: Dataset, participants: Participants, workspace: Workspace) -> Iterator[Study]:
    """Prepare and check the matrix for one response. The dataset's own values are given up on the way."""
    doubts = doubts_about_participants(dataset, participants)
    with open_matrix(dataset, participants, workspace, shared=False) as (prepared, candidates):
        study = Study.join(dataset, participants, prepared, candidates)
        study.introduce()
        raise_doubts(MatrixChecks(participants, prepared).doubts(participants, doubts), workspace.settings)
        yield study
