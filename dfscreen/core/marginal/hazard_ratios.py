"""Each gene's log hazard ratio for one standard deviation, given the forced terms."""

from __future__ import annotations

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, stripes
from dfscreen.core.target import Target
from dfscreen.families.fitting import GOOD_FOR_RANKING, Refits

LARGEST_REFITTED = 0.05  # Of p.


def log_hazard_ratios(
    candidates: Candidates,
    target: Target,
    genes: np.ndarray,
    slopes: np.ndarray,
    statistics: np.ndarray,
    p: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The estimates, and their standard errors.

    `slopes` are those of the martingale residuals, over the share of events, on each gene. That is about one Newton
    step from zero, which serves for a weak gene. Any gene with a small p-value gets a Cox regression of its own.
    """
    effects = slopes.copy()
    errors = np.divide(slopes, statistics, out=np.full(len(genes), np.nan), where=statistics != 0)
    strong, null = np.flatnonzero(p < LARGEST_REFITTED), target.refit(candidates.rows(genes[:0]))

    def refit(run: slice) -> None:
        some = strong[run]
        designs = target.design(candidates.rows(genes[some, None]))
        training = target.everyone.repeat(len(some), axis=0)
        start = Refits(null.coefficients.repeat(len(some), axis=0), null.separated.repeat(len(some)))
        fits = target.family.refit(designs, target.y, training, start, GOOD_FOR_RANKING)
        around = target.family.curvature(target.y, fits.predictor(designs), training.astype(float))
        effects[some] = fits.coefficients[:, -1]
        errors[some] = np.sqrt(np.abs(np.linalg.inv(around.information(designs))[:, -1, -1]))

    candidates.blocks.share_out(refit, stripes(len(strong), max(1, CELLS_IN_CACHE // target.forced.size)))
    # Repeats of a subject would make the regression's own error too small. The test has allowed for them.
    if target.is_grouped:
        errors[strong] = np.maximum(errors[strong], np.abs(effects[strong] / statistics[strong]))
    return effects, errors
