"""What every reader gives: unprepared values by gene, with the samples already joined to their sheet."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from dfscreen.data.column import Column


class GeneValues(Protocol):
    """The numbers as they stood in the file. Several threads may read at once."""

    @property
    def in_memory(self) -> bool: ...

    def read(self, start: int, stop: int) -> np.ndarray:
        """Genes start to stop, as a genes x samples array with NaN for missing. It may be a strided view."""

    def close(self) -> None:
        """Give back the memory or the temporary file."""


@dataclass
class ArrayValues:
    """Gene values that are already an array of genes x samples."""

    array: np.ndarray
    in_memory: bool = True

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.array[start:stop]

    def close(self) -> None:
        self.array = np.empty((0, 0))


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int
    sha256: str


@dataclass
class Dataset:
    source: str
    samples: Sequence[str]
    genes: Sequence[str]  # Unique: the second gene of a name is "NAME#2".
    values: GeneValues
    gene_annotations: Mapping[str, Sequence[str]] = field(default_factory=dict)
    sample_columns: Mapping[str, Column] = field(default_factory=dict)
    repeated_genes: frozenset[str] = frozenset()  # Every label in `genes` whose name occurs more than once.
    inputs: Sequence[InputFile] = ()
    reading: Mapping[str, object] = field(default_factory=dict)  # Decisions and counts, for run.json.
    # What was read as a gap on request. A model reads new samples in the same way.
    na_values: Sequence[str] = ()
    zeros_missing: bool = False
