"""Cut a long job into stripes, so that each fits a cache or a budget and Ctrl-C is heard between them."""

from __future__ import annotations

STRIPE = 256  # Rows. Enough for BLAS to reach its full rate.
OPERATIONS_AT_ONCE = 2 * 10**10  # About half a second on one core.


def stripes(size: int, height: int = STRIPE) -> list[slice]:
    """range(size) as consecutive slices of at most `height`."""
    return [slice(start, min(start + height, size)) for start in range(0, size, height)]
