"""Genes that seem to have been chosen by the response, which flatters every held-out error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dfscreen.messages.notices import Doubt
from dfscreen.study.checks.excerpt import Excerpt
from dfscreen.study.checks.explained import Explained, basis_of, beyond
from dfscreen.study.participants import Participants

FEWEST_GENES, MOST_SAMPLES = 15, 5000
ASSOCIATED = 1.645  # As a normal deviate: p < 0.05.
NEARLY_ALL = 0.8
# Chosen genes pile up above the cut. Sampling alone puts the first decile 1.28 below the median.
PILED_UP = 1.0
# No choice among a million genes of noise gives a typical gene such a deviate, or such an R^2.
BEYOND_CHOICE, SHARE_BEYOND_CHOICE = 6.0, 0.8
ONE_FACTOR = (
    0.3  # The mean correlation of genes that rise and fall as one, so that all go with a response or none.
)


class Preselection:
    """Keeps the excerpt's genes, standardised, for each response that shares them."""

    def __init__(self, excerpt: Excerpt) -> None:
        is_judged = len(excerpt.raw) >= FEWEST_GENES and len(excerpt.ids) <= MOST_SAMPLES
        self._genes = _unit_rows(excerpt.values.astype(float)) if is_judged else None

    def doubts(self, participants: Participants) -> Iterator[Doubt]:
        if (genes := self._genes) is None:
            return
        responses = basis_of(np.array([part.linearised() for part in participants.target.parts()]))
        if not 0 < len(responses) < genes.shape[1] - 1:
            return
        shares = np.square(genes @ responses.T).sum(axis=1)
        deviates = Explained(shares, len(responses), genes.shape[1] - len(responses) - 1).deviate
        share = np.mean(deviates > ASSOCIATED)
        low, typical = np.quantile(deviates, [0.1, 0.5])
        if share < NEARLY_ALL or typical - low > PILED_UP:
            return
        if typical > BEYOND_CHOICE or np.median(shares) > SHARE_BEYOND_CHOICE:
            return
        if np.square(_unit_rows(beyond(genes, responses)).mean(axis=0)).sum() < ONE_FACTOR:
            yield Doubt(
                "preselected-genes",
                f"About {share:.0%} of the genes go with {participants.response.name} (p < 0.05). Were they chosen "
                "by it in these samples, as differentially expressed genes are? Then even noise will seem to "
                "predict: give all the genes that were measured. If not, add --ignore-check preselected-genes.",
            )


def _unit_rows(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
