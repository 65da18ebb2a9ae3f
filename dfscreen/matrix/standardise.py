"""Centre and scale genes."""

from __future__ import annotations

import numpy as np

LONG_ROW = 256
NEARLY_ALL = 0.9


def row_means(values: np.ndarray) -> np.ndarray:
    """Several times faster than mean() on short rows. A row with a gap or an infinity gives no finite mean."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.vecdot(values, np.full(values.shape[1], 1 / values.shape[1]))


def fill_gaps(values: np.ndarray) -> None:
    """Put each row's mean in its gaps, or its usual value where nearly all samples share one.

    The mean of a rare allele is a hair above 0. Without its few carriers, as in a fold or beside a marker with the
    same ones, that hair would be all that varies. It could get a huge coefficient, and ruin the next carrier's
    prediction.
    """
    gaps = np.isnan(values)
    counts = values.shape[1] - gaps.sum(axis=1)
    medians = np.sort(values, axis=1)[np.arange(len(values)), counts // 2]  # Gaps sort last.
    is_usual = (values == medians[:, None]).sum(axis=1) >= NEARLY_ALL * counts
    np.copyto(values, np.where(is_usual, medians, np.nanmean(values, axis=1))[:, None], where=gaps)


def standardise(values: np.ndarray, means: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Give each row mean 0 and variance 1 (divisor n), in place, and return its mean and scale.

    A constant row becomes zero, and its scale is 0.
    """
    means = row_means(values) if means is None else means
    _by_row(np.subtract, values, means)
    with np.errstate(over="ignore"):
        scales = np.sqrt(np.vecdot(values, values) / values.shape[1])
    # These may be constant but for the mean's rounding, or their squares may have overflowed or vanished.
    doubtful = np.flatnonzero((scales < 1e-10 * np.abs(means) + 1e-100) | (scales > 1e100))
    if len(doubtful):
        spans = np.ptp(values[doubtful], axis=1)
        scales[doubtful] = spans * np.std(values[doubtful] / np.where(spans > 0, spans, 1)[:, None], axis=1)
        scales[scales < np.finfo(float).tiny] = 0
    _by_row(np.multiply, values, np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0))
    return means, scales


def _by_row(operation: np.ufunc, values: np.ndarray, numbers: np.ndarray) -> None:
    """In place. NumPy would copy long rows through its buffer, which takes as long as the work itself."""
    with np.errstate():  # Restores the buffer's size.
        if values.shape[1] >= LONG_ROW:
            np.setbufsize(LONG_ROW)
        operation(values, numbers[:, None], out=values)
