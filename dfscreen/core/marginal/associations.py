"""Test every gene by itself: the linear model of the gene on the response, given the forced terms.

With r their partial correlation on m contrasts, the gene's residual variance is s^2 = x'x (1 - r^2) / (m - 1), and

    effect = r |x| / |y|,      standard error = s / |y|,      t = effect / standard error.

Three things keep that honest on real data. s^2 is moderated. The response that is tested is the one that the
evidence uses, so a quantity goes by its normal scores. And where that is still skewed, as for a rare class, a
p-value is raised to the saddlepoint's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, stripes
from dfscreen.core.linalg.subspace import row_space, unit_residuals
from dfscreen.core.mapped import mapped
from dfscreen.core.marginal.correlations import background_share, correlations_in
from dfscreen.core.marginal.hazard_ratios import log_hazard_ratios
from dfscreen.core.marginal.moderation import can_borrow, moderated
from dfscreen.core.marginal.saddlepoint import Cumulants, tail_chances
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.mixed.contrasts import whole_study_contrasts
from dfscreen.core.mixed.lopsided import is_lopsided
from dfscreen.core.mixed.pooling import Pooling
from dfscreen.core.target import Target

LARGEST_SKEWNESS = (
    1.0  # That of a class of 28%. At 30% the t-test held its level on real matrices, and at 18% not.
)
LARGEST_CORRECTED = 0.05  # Nearer the middle, the t-test is right whatever the shape.
LEAST_UNEXPLAINED = 1e-14  # Of 1 - r^2, which is rounding error below it.
SMALLEST_P = 1e-300


@dataclass(frozen=True)
class Associations:
    """Of one response. Each array has a value for each of `genes`: NaN where the forced terms leave nothing to test."""

    genes: np.ndarray  # Ascending.
    effects: (
        np.ndarray
    )  # The gene's change for one unit of the response; for survival, the log hazard ratio for an SD.
    standard_errors: np.ndarray
    statistics: np.ndarray
    p: np.ndarray
    p_mixed: np.ndarray
    background_share: float
    is_moderated: bool
    has_saddlepoint: bool


def associate(
    candidates: Candidates, target: Target, scales: np.ndarray, moderate: bool = True
) -> list[Associations]:
    """For each part of the target. `scales` has each gene's standard deviation in the user's units."""
    parts, forced, independent = target.parts(), target.forced, candidates
    tested = np.array([part.family.evidence_response(part.y, part.forced) for part in parts])
    responses = np.vstack([tested, *(part.as_numbers()[0] for part in parts)])
    if target.is_matched:
        responses = CentreWithin(target.units)(responses)
    elif pooling := Pooling.for_responses(target.units, forced, tested):
        independent, forced, responses = mapped(candidates, pooling), pooling(forced), pooling(responses)
    contrasts = whole_study_contrasts(independent, forced, responses, target.sets)
    shares = np.array([background_share(contrasts, place) for place in range(len(parts))])
    found = correlations_in(contrasts, shares)
    freedom, lengths = contrasts.count - 1, contrasts.scales * np.sqrt(contrasts.count)
    del contrasts

    kept = ~np.isin(found.genes, candidates.excluded)
    genes, is_tested = found.genes[kept], (found.norms[kept] > 0) & (freedom > 0)
    places = np.flatnonzero(kept)[is_tested]
    model = _GeneModels(found.norms[places], scales[found.genes[places]], max(freedom, 1), moderate)
    results = []
    for place, part in enumerate(parts):
        r, in_own_units = found.plain[place, places], len(parts) + place
        statistics, p = model.test(r)
        p_mixed = _two_sided(_t_of(found.mixed[place, places], freedom), freedom)
        if is_skewed := _is_skewed(y := unit_residuals(responses[place], row_space(forced))):
            scores = np.stack([r, found.mixed[place, places]]) * np.sqrt(freedom + 1)
            for chances, own in zip((p, p_mixed), scores, strict=True):
                _raise_to_saddlepoint(chances, own, independent, genes[is_tested], forced, y)
        if part.family.is_censored:
            slopes = r * lengths[place] / np.sqrt(found.norms[places])
            effects, errors = log_hazard_ratios(candidates, part, genes[is_tested], slopes, statistics, p)
        else:
            effects, errors = model.effects(found.plain[in_own_units, places], lengths[in_own_units])
        columns = np.full((5, len(genes)), np.nan)
        columns[:, is_tested] = effects, errors, statistics, p, p_mixed
        effects, errors, statistics, p, p_mixed = columns
        results.append(
            Associations(
                genes,
                effects,
                errors,
                statistics,
                p,
                p_mixed,
                float(shares[place]),
                model.is_moderated,
                is_skewed,
            )
        )
    return results


class _GeneModels:
    """The regressions of the genes on one response, from their partial correlations r with it."""

    def __init__(self, norms: np.ndarray, scales: np.ndarray, freedom: int, moderate: bool) -> None:
        self._unit = float(np.median(scales)) if len(scales) else 1.0  # Keeps the squares within range.
        variances = np.square(np.clip(scales / self._unit, 1e-100, 1e100))
        self._squares, self._freedom = norms * variances, freedom
        # Covariates take more from one gene than from another, so only the variances as given show standardising.
        self.is_moderated = (
            moderate and can_borrow(variances, freedom + 1) and can_borrow(self._squares, freedom + 1)
        )

    def test(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """t and its p-value."""
        variances, freedom = self._variances(r)
        statistics = r * np.sqrt(self._squares / variances)
        return statistics, _two_sided(statistics, freedom)

    def effects(self, r: np.ndarray, length: float) -> tuple[np.ndarray, np.ndarray]:
        """The slopes on a response of this length |y|, and their standard errors."""
        per_unit = self._unit / (length or np.inf)
        return per_unit * r * np.sqrt(self._squares), per_unit * np.sqrt(self._variances(r)[0])

    def _variances(self, r: np.ndarray) -> tuple[np.ndarray, float]:
        variances = self._squares * np.maximum(1 - np.square(r), LEAST_UNEXPLAINED) / self._freedom
        return moderated(variances, self._freedom) if self.is_moderated else (variances, self._freedom)


def _t_of(r: np.ndarray, freedom: int) -> np.ndarray:
    return r * np.sqrt(freedom / np.maximum(1 - np.square(r), LEAST_UNEXPLAINED))


def _two_sided(statistics: np.ndarray, freedom: float) -> np.ndarray:
    from scipy.special import stdtr

    return np.maximum(2 * stdtr(freedom, -np.abs(statistics)), SMALLEST_P)


def _is_skewed(residuals: np.ndarray) -> bool:
    """For a response of mean 0 and length 1."""
    return bool(abs(np.sum(residuals**3)) * np.sqrt(len(residuals)) > LARGEST_SKEWNESS) or is_lopsided(
        residuals
    )


def _raise_to_saddlepoint(
    p: np.ndarray,
    scores: np.ndarray,
    candidates: Candidates,
    genes: np.ndarray,
    forced: np.ndarray,
    y: np.ndarray,
) -> None:
    """In place. `scores` has each gene's x'y, in standard deviations under the null hypothesis."""
    small, basis, cumulants = np.flatnonzero(p < LARGEST_CORRECTED), row_space(forced), Cumulants.of(y)

    def raise_some(run: slice) -> None:
        some = small[run]
        chances = tail_chances(unit_residuals(candidates.rows(genes[some]), basis), scores[some], cumulants)
        p[some] = np.maximum(p[some], chances)

    candidates.blocks.share_out(raise_some, stripes(len(small), max(1, CELLS_IN_CACHE // len(y))))


def false_discovery_rates(p: np.ndarray) -> np.ndarray:
    """Benjamini and Hochberg's q: the least of p m / rank, over this p and all larger ones. NaN is not counted."""
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    q = np.full(len(p), np.nan)
    q[order] = np.minimum.accumulate((p[order] * len(order) / np.arange(1, len(order) + 1))[::-1])[::-1]
    return q
