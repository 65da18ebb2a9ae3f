"""A batch that goes so closely with the response that the genes may tell batches apart, and nothing else."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.data.dataset import Dataset
from dfscreen.messages.notices import Doubt
from dfscreen.study.checks.doubts import flag
from dfscreen.study.checks.explained import Explained, beyond
from dfscreen.study.checks.headings import columns_headed, names_a_batch
from dfscreen.study.checks.subjects import are_kept_together, levels_of
from dfscreen.study.participants import Participants

CLOSE = (
    0.25  # Of the response's variance. Two batches explain so much if they agree with two classes in 3 of 4.
)
BEYOND_CHANCE = 3.1  # As a normal deviate: 1 study in 1,000.


def confounded_batch(dataset: Dataset, participants: Participants) -> Iterator[Doubt]:
    """What the covariates explain does not count, so a batch that one of them covers raises no doubt."""
    target, roles = participants.target, participants.roles
    adjusted = {
        column.name
        for column in (participants.response, *roles.covariates, roles.event, roles.strata)
        if column
    }
    for whole in columns_headed(dataset, names_a_batch):
        column = whole.take(participants.samples)
        if column.name in adjusted or (known := ~column.gaps).mean() < 0.5:
            continue
        labels, levels = levels_of(column)
        if not 2 <= len(labels) <= known.sum() / 2 or are_kept_together(levels, participants):
            continue
        responses = np.array([part.linearised() for part in target.parts()])
        found = _explained_by(levels[known], beyond(responses, target.forced)[:, known])
        if found.adjusted_share >= CLOSE and found.deviate > BEYOND_CHANCE:
            remedy = f"Add {flag('--covariate', column.name)}"
            if found.share > 1 - 1e-9:
                remedy = f"No adjustment can part the two: that takes samples of one {column.name} that differ in it"
            elif column.is_quantity and len(labels) > 2:
                remedy += ", with its levels written as words (b1, b2) so that they are no quantity"
            yield Doubt(
                "confounded-batch",
                f"{column.name} accounts for {found.share:.0%} of the variance of {participants.response.name}. "
                f"Genes that merely differ by {column.name} will seem to predict. {remedy}.",
            )


def _explained_by(levels: np.ndarray, responses: np.ndarray) -> Explained:
    """The analysis of variance, summed over the parts of a response (parts x samples)."""
    centred, sizes = responses - responses.mean(axis=1, keepdims=True), np.bincount(levels)
    between = sum((np.bincount(levels, row) ** 2 / sizes).sum() for row in centred)
    return Explained(
        between / max(np.square(centred).sum(), 1e-300), len(sizes) - 1, len(levels) - len(sizes)
    )
