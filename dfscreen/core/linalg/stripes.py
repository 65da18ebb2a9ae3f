"""Cut a long job into stripes, so that each fits a cache or a budget and Ctrl-C is heard between them."""

from __future__ import annotations

STRIPE = 256  # Rows. Enough for BLAS to reach its full rate.
OPERATIONS_AT_ONCE = 2 * 10**10  # About half a second on one core.
# Cells of an array that is gone over several times, and so should stay in a core's cache. On an AMD EPYC,
# sizes from 40,000 to 130,000 were within 5% of this one on the wide and tall benchmarks.
CELLS_IN_CACHE = 100_000


def stripes(size: int, height: int = STRIPE) -> list[slice]:
    """range(size) as consecutive slices of at most `height`."""
    return [slice(start, min(start + height, size)) for start in range(0, size, height)]
