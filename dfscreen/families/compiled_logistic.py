"""Call kernels/logistic.c."""

from __future__ import annotations

import ctypes

import numpy as np

from dfscreen.families.fitting import DAMPING, SEPARATION_RIDGE, Refits
from dfscreen.families.newton import NEWTON_LIMIT


def improve(
    library: ctypes.CDLL,
    design: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    fits: Refits,
    active: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """As `MaximumLikelihood.improve`."""
    if design.dtype != float or design.strides[2] != design.itemsize:
        design = np.ascontiguousarray(design, dtype=float)
    is_active = np.zeros(len(design), dtype=bool)
    is_active[active] = True
    training = np.ascontiguousarray(np.broadcast_to(weights > 0, (len(design), len(y))))
    given = design, np.ascontiguousarray(y, dtype=float), training
    changed = fits.coefficients, fits.separated, is_active, np.empty(len(y), dtype=np.int64)
    strides = (stride // design.itemsize for stride in design.strides[:2])
    settings = NEWTON_LIMIT, tolerance, SEPARATION_RIDGE, DAMPING
    if library.improve_logistic(
        *design.shape, *strides, *settings, *(each.ctypes.data for each in (*given, *changed))
    ):
        raise MemoryError
    return np.flatnonzero(is_active)
