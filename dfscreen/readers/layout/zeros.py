"""--zeros-missing: zeros among the genes are gaps, but not those of a trait that stands among the genes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.data.dataset import GeneValues
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import some_of

_GENES_COMPARED = 200
_MOST_CODES = 10


@dataclass
class ZerosAsGaps:
    values: GeneValues
    spared: np.ndarray  # The genes that keep their zeros.

    @property
    def in_memory(self) -> bool:
        return self.values.in_memory

    def read(self, start: int, stop: int) -> np.ndarray:
        block = self.values.read(start, stop)
        gaps = block == 0
        gaps[self.spared[(self.spared >= start) & (self.spared < stop)] - start] = False
        return np.where(gaps, np.nan, block)

    def close(self) -> None:
        self.values.close()


def with_zeros_as_gaps(values: GeneValues, count: int, named: dict[int, str]) -> GeneValues:
    """`named` has the genes that options name. One is a trait if it has few codes, or is on no gene's scale."""
    if not named:
        return ZerosAsGaps(values, np.array([], dtype=np.intp))
    others = [gene for gene in range(0, count, max(1, count // _GENES_COMPARED)) if gene not in named]
    rows = [_nonzero(values.read(gene, gene + 1)[0]) for gene in others]
    levels = [np.median(row) for row in rows if len(np.unique(row)) > _MOST_CODES]
    low, high = (min(levels) / 2, max(levels) * 2) if levels and min(levels) > 0 else (-np.inf, np.inf)
    spared: list[int] = []
    emptied: list[int] = []
    for gene in named:
        row = values.read(gene, gene + 1)[0]
        if (row == 0).any():
            present = _nonzero(row)
            is_trait = len(np.unique(present)) <= _MOST_CODES or not low <= np.median(present) <= high
            (spared if is_trait else emptied).append(gene)
    if spared:
        inform(f"--zeros-missing spares {some_of([named[gene] for gene in spared])}, as unlike the genes.")
    if emptied:
        inform(
            f"--zeros-missing also makes gaps in {some_of([named[gene] for gene in emptied])}. "
            "To keep the zeros of a trait, give it in a --phenotypes sheet."
        )
    return ZerosAsGaps(values, np.array(spared, dtype=np.intp))


def _nonzero(row: np.ndarray) -> np.ndarray:
    return row[(row != 0) & ~np.isnan(row)]
