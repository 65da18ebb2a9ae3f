"""Recognise the samples that a model was trained on, without holding their ids or their values.

A *band* is a few genes. A sample's values in them are rounded to a grid, and hashed to 64 bits. The model keeps
the hashes, sorted. A sample is recognised if any band's hash is among them, so a gap or a rounded digit in one
band does not hide it.
"""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfscreen.data.checked_json import numbers, texts, typed

BANDS = 3
STEPS_IN_A_SCALE = 16
FEWEST_GENES = 4  # In a band.
OFF_ROUND_NUMBERS = 0.381966  # Keeps the grid's edges away from the values that files are rounded to.
GAP = 2.0**60


@dataclass(frozen=True, eq=False)
class Band:
    genes: Sequence[str]
    steps: np.ndarray  # Of each gene's grid.
    hashes: np.ndarray

    def recognises(self, values: Mapping[str, np.ndarray]) -> np.ndarray | None:
        """Marks samples, given transformed values by gene. None if a gene of the band is not among them."""
        if not all(gene in values for gene in self.genes):
            return None
        return np.isin(
            _running_hashes(np.array([values[gene] for gene in self.genes]), self.steps)[-1], self.hashes
        )

    def to_json(self) -> dict[str, Any]:
        hashes = base64.b64encode(self.hashes.astype("<u8").tobytes()).decode()
        return {"names": list(self.genes), "steps": self.steps.tolist(), "hashes": hashes}

    @classmethod
    def from_json(cls, stored: Any) -> Band:
        steps = np.array(numbers(stored, "steps"))
        if not len(steps) or (steps <= 0).any():
            raise KeyError("steps")
        try:
            hashes = np.frombuffer(base64.b64decode(typed(stored, "hashes", str), validate=True), "<u8")
        except ValueError:
            raise KeyError("hashes") from None
        return cls(texts(stored, "names", len(steps)), steps, hashes)


def bands_of(genes: Sequence[str], values: np.ndarray, scales: np.ndarray) -> list[Band]:
    """From the first genes on, while they last. `values` is genes x samples, transformed, with NaN for gaps.

    A band has twice as many genes as it takes to tell the training samples apart. If those leave a pair of n
    samples a chance of about 1 / n^2 of looking alike, the band leaves it 1 / n^4.
    """
    steps, start = 2.0 ** np.round(np.log2(scales / STEPS_IN_A_SCALE)), 0
    bands: list[Band] = []
    while len(bands) < BANDS and start < len(genes):
        hashes = _running_hashes(values[start:], steps[start:])
        distinct = np.count_nonzero(np.diff(np.sort(hashes)), axis=1) + 1
        size = max(FEWEST_GENES, 2 * (int(distinct.argmax()) + 1))
        if size > len(hashes) or 2 * distinct[-1] < values.shape[1]:
            break
        bands.append(
            Band(genes[start : start + size], steps[start : start + size], np.unique(hashes[size - 1]))
        )
        start += size
    return bands


def _running_hashes(values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Genes x samples: row k hashes the first k + 1 genes, by SplitMix64's mixing."""
    with np.errstate(over="ignore"):
        cells = np.floor(values / steps[:, None] + OFF_ROUND_NUMBERS)
    hashes = np.nan_to_num(cells, nan=GAP).clip(-GAP, GAP).astype(np.int64).view(np.uint64)
    previous = np.zeros(values.shape[1], dtype=np.uint64)
    for row in hashes:
        row += previous + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            row ^= row >> np.uint64(shift)
            row *= np.uint64(factor)
        previous = row
    return hashes
