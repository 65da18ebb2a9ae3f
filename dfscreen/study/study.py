"""The participants together with their standardised matrix: what every analysis of real data starts from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.target import Target
from dfscreen.data.dataset import Dataset
from dfscreen.matrix.prepare import Prepared
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import Doubt, inform
from dfscreen.messages.plurals import counted
from dfscreen.study.checks import MatrixChecks, doubts_about_participants, doubts_about_result, raise_doubts
from dfscreen.study.participants import Participants
from dfscreen.study.preparation import open_matrix
from dfscreen.study.workspace import Workspace


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    participants: Participants
    prepared: Prepared
    candidates: Candidates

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

    def names(self, genes: np.ndarray) -> list[str]:
        return [self.dataset.genes[gene] for gene in genes]

    def doubts_about(self, genes: np.ndarray, has_wild_losses: bool = False) -> Iterator[Doubt]:
        return doubts_about_result(self.participants, self.prepared, genes, has_wild_losses)

    def counts(self) -> dict[str, int]:
        tally = self.prepared.tally
        return {
            "samples_dropped": len(self.dataset.samples) - len(self.participants.ids),
            **{f"genes_{why}": tally.counts[f"genes_{why}"] for why in ("missing", "undetected", "constant")},
            "cells_imputed": int(tally.missing_by_sample.sum()),
        }


@contextmanager
def open_study(dataset: Dataset, participants: Participants, workspace: Workspace) -> Iterator[Study]:
    """Prepare and check the matrix for one response. The dataset's own values are given up on the way."""
    doubts = doubts_about_participants(dataset, participants)
    with open_matrix(dataset, participants, workspace, shared=False) as (prepared, candidates):
        study = Study.join(dataset, participants, prepared, candidates)
        inform(
            f"{counted(len(participants.ids), 'sample')} and {counted(study.candidates.n_genes, 'gene')}; "
            f"{participants.response.name} is modelled as {study.target.family.name}."
        )
        raise_doubts(MatrixChecks(participants, prepared).doubts(participants, doubts), workspace.settings)
        yield study
