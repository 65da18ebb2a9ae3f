"""Three inner loops in C, which are compiled when dfscreen is installed and let other threads run meanwhile.

Each has a twin in NumPy, which defines it and runs instead where there was no compiler. hatch_build.py reads this
file before anything is installed, so it imports only the standard library.
"""

from __future__ import annotations

import ctypes
import zlib
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent


def library_path() -> Path:
    """It is named after its sources, so that a library left from older code is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return FOLDER / f"kernels-{zlib.crc32(sources):08x}.so"


@cache
def library() -> ctypes.CDLL | None:
    """None where there was no compiler, or the library is for another machine."""
    try:
        found = ctypes.CDLL(str(library_path()))
    except OSError:
        return None
    whole, real, array = ctypes.c_int64, ctypes.c_double, ctypes.c_void_p
    found.run_rounds.argtypes = [array, *[whole] * 3, *[array] * 7]
    found.improve_logistic.argtypes = [*[whole] * 6, *[real] * 3, *[array] * 7]
    found.trace_greedily.argtypes = [*[whole] * 4, *[array] * 9]
    return found
