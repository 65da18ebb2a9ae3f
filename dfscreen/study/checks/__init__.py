"""What an experienced colleague would notice about a study. A check names a doubt, and changes no result.

Each module gives the doubts of one subject. Here they are grouped by the moment at which they can be known.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.matrix.prepare import Prepared
from dfscreen.messages.notices import Doubt
from dfscreen.study.checks import (
    batches,
    columns,
    gaps,
    preselection,
    response_shape,
    samples,
    scale,
    subjects,
    twins,
)
from dfscreen.study.checks.doubts import Relay, StrictStop, raise_doubts
from dfscreen.study.checks.excerpt import Excerpt
from dfscreen.study.checks.follow_up import time_missing_by_event
from dfscreen.study.checks.new_samples import doubts_about_new_samples
from dfscreen.study.participants import Participants

__all__ = [
    "MatrixChecks",
    "Relay",
    "StrictStop",
    "doubts_about_new_samples",
    "doubts_about_participants",
    "doubts_about_result",
    "raise_doubts",
    "time_missing_by_event",
]


def doubts_about_participants(dataset: Dataset, participants: Participants) -> list[Doubt]:
    """What shows in the response and the sheet. The dataset's values must still be open."""
    return [
        *samples.annotation_columns(dataset),
        *subjects.repeated_subjects(dataset, participants),
        *subjects.paired_design(participants),
        *time_missing_by_event(
            dataset, participants.response, participants.roles.event, participants.target.family
        ),
        *batches.confounded_batch(dataset, participants),
        *response_shape.censored_time(dataset, participants),
        *(list(gaps.codes_in_traits(participants)) or response_shape.skewed_response(participants)),
    ]


class MatrixChecks:
    """What shows in a prepared matrix. It is examined once, however many responses share it."""

    def __init__(self, participants: Participants, prepared: Prepared) -> None:
        excerpt = Excerpt.of_prepared(prepared, participants.transform, participants.ids)
        codes, excerpt = gaps.without_missing_codes(excerpt)
        misfits = samples.Misfits.among(excerpt)
        self._misfits, self._neighbours = misfits, twins.Neighbours.among(excerpt, misfits.everyone)
        self._clinical = columns.ClinicalColumns(prepared, participants.transform)
        self._preselection = preselection.Preselection(excerpt)
        self._doubts = [
            *codes,
            *gaps.patchy_samples(prepared, participants.ids),
            *(
                ()
                if gaps.are_intensities(excerpt.raw)
                else scale.raw_counts(prepared, participants.transform)
            ),
            *scale.logged_twice(excerpt, misfits.everyone),
        ]

    def doubts(self, participants: Participants, known: Sequence[Doubt]) -> Iterator[Doubt]:
        """The `known` doubts about the participants, and those that the matrix adds."""
        yield from known
        yield from self._clinical.doubts(participants.response.gene)
        yield from self._doubts
        yield from self._preselection.doubts(participants)
        yield from self._misfits.doubts(participants.ids, participants.target)
        if all(doubt.code != "repeated-subjects" for doubt in known):
            yield from twins.related_samples(self._neighbours, participants, participants.transform.dataset)


def doubts_about_result(
    participants: Participants, prepared: Prepared, genes: np.ndarray, has_wild_losses: bool = False
) -> Iterator[Doubt]:
    """What shows only once the genes are chosen."""
    yield from columns.suspect_genes(participants, prepared, genes)
    if has_wild_losses:
        yield Doubt(
            "wild-predictions",
            "A few held-out predictions are wildly off, and they dominate the corrected error. Look for outliers "
            "in predictions.tsv and leave them out with --exclude-sample, or choose a --transform.",
        )
