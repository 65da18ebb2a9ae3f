"""Whether the genes' effects are the same in every cohort."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.marginal.heterogeneity import CohortEffects, effects_by_cohort
from dfscreen.study.study import Study

LEADING_GENES = 12  # For each part of the response.


def cohort_effects(study: Study, genes: np.ndarray | None = None) -> list[CohortEffects]:
    """Of some genes or of all, for each part of the response. Empty for a study of one cohort."""
    if study.across is None or (genes is not None and not len(genes)):
        return []
    candidates = study.candidates
    if genes is not None:
        candidates = Candidates.of(study.prepared.blocks.subset(np.unique(genes)))
    return effects_by_cohort(
        candidates, study.target, study.prepared.scales, study.cohort_codes, study.across.cohorts.names
    )


def leading_effects(
    study: Study, rankings: Sequence[np.ndarray], known: Sequence[CohortEffects] = ()
) -> list[tuple[np.ndarray, CohortEffects]]:
    """Each part's leading genes, with effects that include theirs. Those of all genes may be `known`."""
    leading = [
        np.array(list(dict.fromkeys(each[: 2 * LEADING_GENES]))[:LEADING_GENES], np.intp) for each in rankings
    ]
    return list(zip(leading, known or cohort_effects(study, np.concatenate(leading)), strict=False))
