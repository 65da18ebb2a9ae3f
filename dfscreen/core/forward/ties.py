"""Which gains count as equal, and which of equal genes wins: the first in the file."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

TIE = 1e-10  # Gains this close, relatively, are equal and the first gene in the file wins.


@dataclass(frozen=True)
class Rounding:
    """How far apart two equal gains may be, for each path (paths x 1).

    TIE is enough in the wide form, where the copies of a gene go through the same arithmetic.
    """

    relative: np.ndarray | float = TIE
    of_root: np.ndarray | float = 0.0
    absolute: np.ndarray | float = 0.0

    def tolerance(self, gains: np.ndarray) -> np.ndarray:
        """relative g + of_root sqrt(g) + absolute, for gains g (paths x 1)."""
        return self.relative * gains + self.of_root * np.sqrt(gains) + self.absolute


JUST_TIES = Rounding()


def first_best(scores: np.ndarray, count: int, rounding: Rounding = JUST_TIES) -> np.ndarray:
    """The ascending places of each row's `count` highest scores. Ties go to the earliest.

    scores: paths x candidates. Returns paths x count.
    """
    top = scores.max(axis=1, keepdims=True)
    tolerance = rounding.tolerance(np.abs(np.where(np.isfinite(top), top, 0)))
    if count == 1:
        return (scores >= top - tolerance).argmax(axis=1)[:, None]
    groups = 8 * count
    if scores.shape[1] < 4 * groups:
        return _first_best_by_partition(scores, count, tolerance)
    # The best of each group are real scores, so their count-th best lets few others through.
    # Without this a beam of 32 at 200 x 1,000 takes 1.14 times as long.
    maxima = scores[:, : scores.shape[1] // groups * groups].reshape(len(scores), -1, groups).max(axis=1)
    bound = np.partition(maxima, -count, axis=1)[:, -count, None]
    rows, places = np.divmod(np.flatnonzero(scores >= bound - tolerance), scores.shape[1])
    kept = pack_rows(rows, places, len(scores))
    paths = np.arange(len(scores))[:, None]
    return kept[
        paths, _first_best_by_partition(np.where(kept < 0, -np.inf, scores[paths, kept]), count, tolerance)
    ]


def _first_best_by_partition(scores: np.ndarray, count: int, tolerance: np.ndarray) -> np.ndarray:
    cutoff = np.partition(scores, -count, axis=1)[:, -count, None]
    chosen = scores >= cutoff - tolerance
    for row in np.flatnonzero(np.count_nonzero(chosen, axis=1) > count):
        tied = np.flatnonzero(chosen[row] & (scores[row] <= cutoff[row] + tolerance[row]))
        chosen[row, tied[count - np.count_nonzero(chosen[row]) :]] = False
    return (np.flatnonzero(chosen) % scores.shape[1]).reshape(-1, count)


def pack_rows(rows: np.ndarray, items: np.ndarray, n_rows: int) -> np.ndarray:
    """A table of the items in their ascending `rows`, padded with -1."""
    counts = np.bincount(rows, minlength=n_rows)
    table = np.full((n_rows, max(counts.max(), 1)), -1)
    table[rows, np.arange(len(rows)) - (counts.cumsum() - counts)[rows]] = items
    return table
