"""Call kernels/chains.c."""

from __future__ import annotations

import ctypes

import numpy as np

from dfscreen.core.mixed.chains import STEPS_PER_ROUND, Chains
from dfscreen.core.mixed.contrasts import Products
from dfscreen.core.mixed.prior import EFFECT_VARIANCES, MOST_GENES, odds_of_one_more


class _Fit(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_int64 * 6), ("arrays", ctypes.c_void_p * 5))


def run_rounds(
    library: ctypes.CDLL,
    products: Products,
    chains: Chains,
    drop_rates: np.ndarray,
    uniforms: np.ndarray,
    gathers: bool,
) -> np.ndarray:
    """As `chains.run_rounds`."""
    n_chains, rounds, _ = uniforms.shape
    odds = odds_of_one_more(np.arange(MOST_GENES + 1), products.n_genes)
    odds[0] /= 2
    given = (products.matrices, products.log_determinants, EFFECT_VARIANCES, odds, drop_rates, uniforms)
    *of_fit, uniforms = (np.ascontiguousarray(each, dtype=float) for each in given)
    sizes = (
        len(drop_rates),
        len(products.matrices),
        len(EFFECT_VARIANCES),
        products.n_contrasts,
        STEPS_PER_ROUND,
        MOST_GENES,
    )
    fit = _Fit(sizes, tuple(each.ctypes.data for each in of_fit))
    draws = np.empty((n_chains, rounds, MOST_GENES), dtype=np.int32)
    arrays = (
        uniforms,
        chains.members,
        draws,
        chains.probabilities,
        chains.effects,
        chains.shares,
        chains.squares,
    )
    status = library.run_rounds(
        ctypes.byref(fit), n_chains, rounds, gathers, *(each.ctypes.data for each in arrays)
    )
    assert status != 2, "the prior has outgrown the constants in chains.c"
    if status:
        raise MemoryError
    return draws
