"""Make one gene of several transcripts or probes: counts are summed, and of other values one row is chosen."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dfscreen.data.dataset import GeneValues
from dfscreen.readers.number_store import NumberStore, gene_values

LEFT_OUT = -1
SOURCE_ID = "source_id"  # The annotation that names the row chosen for a gene.
_GENCODE = re.compile(r"ENS[A-Z]*T\d[^|]*\|ENS[A-Z]*G\d")
_BLOCK_CELLS = 2**20
_ROWS_JUDGED = 400
_LARGEST_GENOTYPE = 2


def gencode_fields(name: str) -> list[str]:
    """GENCODE names a transcript by its id, its gene's id, three others, the gene's symbol and more."""
    return name.split("|") if _GENCODE.match(name) else []


@dataclass(frozen=True)
class GeneGroups:
    genes: list[str]  # In the order of their first rows.
    of_rows: np.ndarray  # Each row's place among the genes, or LEFT_OUT.

    @classmethod
    def of(cls, genes_of_rows: Sequence[str]) -> GeneGroups:
        """From each row's gene, which is "" for a row to leave out."""
        places = {gene: place for place, gene in enumerate(dict.fromkeys(filter(None, genes_of_rows)))}
        return cls(list(places), np.array([places.get(gene, LEFT_OUT) for gene in genes_of_rows], np.intp))

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.of_rows != LEFT_OUT)

    def sums(self, column: np.ndarray) -> np.ndarray:
        """Of one sample's values."""
        return np.bincount(self.of_rows - LEFT_OUT, column, len(self.genes) + 1)[1:]

    def of_highest_mean(self, values: GeneValues, samples: int) -> GeneGroups:
        """With one row for each gene. In a tie, the first."""
        means = np.empty(len(self.of_rows))
        for start, block in _blocks(values, len(means), samples):
            present = (~np.isnan(block)).sum(axis=1)
            totals = np.where(present, np.nansum(block, axis=1), -np.inf)
            means[start : start + len(block)] = totals / np.maximum(present, 1)
        by_mean = np.argsort(-means, kind="stable")
        best = by_mean[np.unique(self.of_rows[by_mean], return_index=True)[1]]
        of_rows = np.full_like(self.of_rows, LEFT_OUT)
        of_rows[best] = self.of_rows[best]
        return GeneGroups(self.genes, of_rows)

    def shared_annotations(self, annotations: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """What all of a gene's rows say alike."""
        rows, shared = self.rows.tolist(), {}
        for heading, cells in annotations.items():
            agreed: dict[int, str] = {}
            for row, gene in zip(rows, self.of_rows[rows].tolist(), strict=True):
                agreed[gene] = cells[row] if agreed.get(gene, cells[row]) == cells[row] else ""
            if any(agreed.values()):
                shared[heading] = [agreed[gene] for gene in range(len(self.genes))]
        return shared

    def summed(
        self, values: GeneValues, samples: int, memory: int, tmp_dir: Path | None, on_disk: bool
    ) -> GeneValues:
        """A gap in any row is a gap in the sum. The rows are read once for each band of genes that fits."""
        # The rows may still be in memory, so the genes get the smaller half of it.
        store = NumberStore(0 if on_disk else memory // 2, tmp_dir)
        store.expect(len(self.genes), samples)
        band = max(1, memory // (8 * 8 * samples))
        for first in range(0, len(self.genes), band):
            sums = np.zeros((min(band, len(self.genes) - first), samples))
            for start, block in _blocks(values, len(self.of_rows), samples):
                places = self.of_rows[start : start + len(block)] - first
                inside = (places >= 0) & (places < len(sums))
                np.add.at(sums, places[inside], block[inside])
            store.write(first, 0, sums)
        values.close()
        return gene_values(store, np.arange(len(self.genes)), np.arange(samples), True, threads=1)


def _blocks(values: GeneValues, rows: int, samples: int) -> Iterator[tuple[int, np.ndarray]]:
    step = max(1, _BLOCK_CELLS // samples)
    return ((start, values.read(start, min(start + step, rows))) for start in range(0, rows, step))


def look_like_counts(values: GeneValues, rows: np.ndarray) -> bool:
    """Never negative, and whole. A quantifier's estimates are whole only where reads are not shared out."""
    some = np.vstack([values.read(row, row + 1) for row in rows[:: 1 + len(rows) // _ROWS_JUDGED].tolist()])
    if (some < 0).any() or not (some > _LARGEST_GENOTYPE).any():
        return False
    positive = some[some > 0]
    whole = np.mean(positive == np.rint(positive))
    # Rounding to one decimal makes a tenth of any values whole.
    return bool(whole > 0.9 or (whole > 0.15 and (some == 0).any()))
