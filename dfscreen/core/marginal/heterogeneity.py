"""Each gene's effect within each cohort, and how much the cohorts disagree.

With effects b_k and weights w_k = 1 / se_k^2 in K cohorts, Cochran's Q is the sum of w_k (b_k - b)^2 around their
weighted mean b. It is chi-squared on K - 1 if the effects are all the same. I^2 = 1 - (K - 1) / Q, and at least 0, is
the share of their variation that is not chance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.marginal.associations import associate
from dfscreen.core.target import Target


@dataclass(frozen=True)
class CohortEffects:
    """Of one response, with the effects of `Associations`."""

    cohorts: Sequence[str]
    genes: np.ndarray  # Ascending.
    effects: np.ndarray  # Cohorts x genes: NaN where a cohort cannot tell.
    standard_errors: np.ndarray
    i_squared: np.ndarray
    p: np.ndarray


def effects_by_cohort(
    candidates: Candidates, target: Target, scales: np.ndarray, cohorts: np.ndarray, names: Sequence[str]
) -> list[CohortEffects]:
    """For each part of the target. `cohorts` has each sample's place among the `names`."""
    parts = target.parts()
    found = np.full((len(parts), 2, len(names), candidates.n_genes), np.nan)
    for cohort in np.unique(cohorts).tolist():
        own = np.flatnonzero(cohorts == cohort)
        within = _with_independent_terms(target.take(own))
        for place, tests in enumerate(associate(candidates.on_samples(own), within, scales)):
            if within.parts()[place].varies:
                found[place, :, cohort] = tests.effects, tests.standard_errors
    return [_compared(names, candidates.genes, *each) for each in found]


def _with_independent_terms(target: Target) -> Target:
    """Within one cohort, the cohorts' own terms are constant, and so may a covariate be."""
    forced = target.forced[:1]
    for term in target.forced[1:]:
        if len(row_space(extended := np.vstack([forced, term]), tolerance=1e-7)) > len(forced):
            forced = extended
    return replace(target, forced=forced)


def _compared(
    names: Sequence[str], genes: np.ndarray, effects: np.ndarray, errors: np.ndarray
) -> CohortEffects:
    from scipy.special import chdtrc

    is_known = np.isfinite(effects) & (errors > 0)
    effects, errors = np.where(is_known, effects, np.nan), np.where(is_known, errors, np.nan)
    weights, freedom = errors**-2, is_known.sum(axis=0) - 1.0
    freedom[freedom < 1] = np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(weights * effects, axis=0) / np.nansum(weights, axis=0)
        q = np.nansum(weights * (effects - mean) ** 2, axis=0)
        return CohortEffects(
            names, genes, effects, errors, np.maximum(1 - freedom / q, 0), chdtrc(freedom, q)
        )
