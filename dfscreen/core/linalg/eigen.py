"""Eigendecompositions that Ctrl-C can interrupt, one of them in little memory.

NumPy's takes four more matrices, and SciPy's holds the GIL until it is done. So a large one calls SciPy's
LAPACK through ctypes, which lets the GIL go.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
from scipy import linalg
from scipy.linalg import cython_lapack

T = TypeVar("T")

LARGEST_QUICK_MATRIX = 500  # Its eigendecomposition takes a moment, by any driver.
DRIVERS = ("ev", "evr", "evd")  # Each is faster than the last, and takes one more matrix.

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_address_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return interruptible(np.linalg.eigh, matrix)


def interruptible(decompose: Callable[[np.ndarray], T], matrix: np.ndarray) -> T:
    """Python hears Ctrl-C only between calls, so a long one into NumPy runs on a thread of its own."""
    if len(matrix) <= LARGEST_QUICK_MATRIX:
        return decompose(matrix)
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(decompose, matrix).result()
    finally:
        pool.shutdown(wait=False)


def eigh_in_place(matrix: np.ndarray, spare_matrices: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues, and eigenvectors as rows. The matrix is overwritten."""
    driver = DRIVERS[min(spare_matrices, len(DRIVERS) - 1)]
    if len(matrix) > LARGEST_QUICK_MATRIX and _takes_c_ints(driver):
        return interruptible(partial(_decompose, driver), matrix)
    values, vectors = linalg.eigh(matrix.T, overwrite_a=True, check_finite=False, driver=driver)
    return values, vectors.T


def _takes_c_ints(driver: str) -> bool:
    """A capsule's name is its signature. SciPy can be built with wider integers."""
    return _name_of(cython_lapack.__pyx_capi__[f"dsy{driver}"]).endswith(b", int *)")


def _decompose(driver: str, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    matrix = np.require(matrix, float, ["C", "W"])
    size, values = _integer(len(matrix)), np.empty(len(matrix))
    vectors = np.empty_like(matrix) if driver == "evr" else matrix
    if driver == "evr":
        unused_range, tolerance = (np.zeros(1), np.zeros(1), size, size), np.zeros(1)
        found, support = _integer(0), np.empty(2 * len(matrix), dtype=np.intc)
        results = found, values, vectors, size, support
        problem = [*_letters("VAL"), size, matrix, size, *unused_range, tolerance, *results]
    else:
        problem = [*_letters("VL"), size, matrix, size, values]
    # Given lengths of -1, LAPACK writes the lengths that it wants into the work arrays.
    wishes = [np.zeros(1)] if driver == "ev" else [np.zeros(1), _integer(0)]
    _call(driver, *problem, *(part for wish in wishes for part in (wish, _integer(-1))))
    work = [np.empty(int(wish[0]), dtype=wish.dtype) for wish in wishes]
    _call(driver, *problem, *(part for each in work for part in (each, _integer(len(each)))))
    return values, vectors


def _call(driver: str, *arguments: np.ndarray) -> None:
    capsule, status = cython_lapack.__pyx_capi__[f"dsy{driver}"], _integer(0)
    pointers = [argument.ctypes.data for argument in (*arguments, status)]
    signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(pointers))
    signature(_address_in(capsule, _name_of(capsule)))(*pointers)
    if status[0]:
        raise np.linalg.LinAlgError(f"LAPACK's dsy{driver} ended with status {status[0]}.")


def _integer(value: int) -> np.ndarray:
    return np.array([value], dtype=np.intc)


def _letters(options: str) -> list[np.ndarray]:
    return [np.array([letter], dtype="S2") for letter in options]
