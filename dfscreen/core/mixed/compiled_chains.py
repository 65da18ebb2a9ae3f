"""Call chains.c, which is compiled when dfscreen is installed. It lets other threads run meanwhile."""

from __future__ import annotations

import ctypes
import zlib
from functools import cache
from pathlib import Path

import numpy as np

from dfscreen.core.mixed.chains import STEPS_PER_ROUND, Chains
from dfscreen.core.mixed.contrasts import Products
from dfscreen.core.mixed.prior import EFFECT_VARIANCES, MOST_GENES, odds_of_one_more


class _Fit(ctypes.Structure):
    _fields_ = (("sizes", ctypes.c_int64 * 5), ("arrays", ctypes.c_void_p * 5))


@cache
def kernel() -> ctypes.CDLL | None:
    """None where there was no compiler, or the library is for another machine."""
    source = Path(__file__).with_name("chains.c")
    try:
        library = ctypes.CDLL(str(source.with_name(f"chains-{zlib.crc32(source.read_bytes()):08x}.so")))
    except OSError:
        return None
    library.run_rounds.argtypes = [ctypes.POINTER(_Fit), *[ctypes.c_int64] * 3, *[ctypes.c_void_p] * 7]
    return library


def run_rounds(
    products: Products, chains: Chains, drop_rates: np.ndarray, uniforms: np.ndarray, gathers: bool
) -> np.ndarray:
    """As `chains.run_rounds`."""
    library, (n_chains, rounds, _) = kernel(), uniforms.shape
    assert library is not None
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
    if library.run_rounds(fit, n_chains, rounds, gathers, *(each.ctypes.data for each in arrays)):
        raise MemoryError
    return draws
