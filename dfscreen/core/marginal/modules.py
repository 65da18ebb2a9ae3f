"""Modules: associated genes that move together. This is PLINK's clumping. It describes a study, and tests nothing."""

from __future__ import annotations

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.subspace import row_space, unit_residuals

LEAST_CORRELATION = 0.5
MOST_MODULES = 50
CELLS_AT_ONCE = 1_000_000


def find_modules(candidates: Candidates, forced: np.ndarray, ranked: np.ndarray) -> np.ndarray:
    """The module of each gene in `ranked`, numbered from 1, or 0 for one that is left over.

    The strongest gene leads a module, and takes every gene with |r| of 0.5 or more with it after the forced terms.
    The strongest that is left leads the next. So a gene joins the first lead that it is close to, or becomes one.
    """
    basis, leads = row_space(forced), np.empty((0, candidates.n_samples))
    modules, least = np.zeros(len(ranked), dtype=np.intp), LEAST_CORRELATION - 1e-9
    for some in stripes(len(ranked), max(1, CELLS_AT_ONCE // candidates.n_samples)):
        values, own = unit_residuals(candidates.rows(ranked[some]), basis), modules[some]
        if len(leads):
            is_close = np.abs(values @ leads.T) >= least
            own[:] = (is_close.argmax(axis=1) + 1) * is_close.any(axis=1)
        while len(leads) < MOST_MODULES and not own.all():
            leads = np.vstack([leads, values[own.argmin()]])
            own[(own == 0) & (np.abs(values @ leads[-1]) >= least)] = len(leads)
    return modules
