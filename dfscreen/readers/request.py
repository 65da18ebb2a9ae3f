"""What the caller asked for, and the record of what the readers decided."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from dfscreen.messages.progress import Progress
from dfscreen.readers.cells.missing import MissingCodes
from dfscreen.readers.cells.sample_pattern import SamplePattern
from dfscreen.readers.gene_groups import GeneGroups


class FillingTable(Protocol):
    """A table that is still being read."""

    @property
    def shape(self) -> tuple[int, int]:
        """The rows so far, and the columns."""

    def count_present(self, name: str) -> int | None:
        """The values read so far of the column or row of this name. None if there is none yet."""


class GenesOfIds(Protocol):
    """What --gene-map gave."""

    def share_of(self, ids: Sequence[str]) -> float: ...

    def groups(self, matrix: str, ids: Sequence[str], kept: Collection[str] = ()) -> GeneGroups | None: ...


@dataclass(frozen=True)
class Request:
    memory: int
    sample_column: str | None = None
    genes_in: str = "auto"
    layer: str | None = None
    wanted: Sequence[str] = ()
    response_count: int = 1  # How many of those come first as responses.
    known_genes: Sequence[str] = ()
    tmp_dir: Path | None = None
    progress: Progress | None = None
    on_disk: bool = False  # Keep the values in a temporary file, however few they are.
    predicting: bool = False  # New samples for a saved model, which need no response.
    threads: int = 1
    missing_codes: MissingCodes = field(default_factory=MissingCodes)
    zeros_missing: bool = False
    exclude_samples: Sequence[str] = ()
    first_gene: str | None = None
    last_gene: str | None = None
    sample_pattern: SamplePattern | None = None
    gene_map: GenesOfIds | None = None
    are_counts: bool = False  # The transform, or the format, says so.
    watch: Callable[[FillingTable], None] | None = None  # Is shown the table as it fills, and may refuse it.
    reading: dict[str, Any] = field(default_factory=dict)  # Becomes Dataset.reading.

    def report(self, done: int, total: int | None) -> None:
        if self.progress:
            self.progress("Reading", done, total)

    def sample_ids(self, headings: Sequence[str]) -> Sequence[str]:
        """The ids in the matrix's headings, with "" for those that --sample-pattern does not fit."""
        return headings if self.sample_pattern is None else self.sample_pattern.ids_in(headings)

    def folded_names(self) -> set[str]:
        """Every name that an option or the model mentions, without its letter case."""
        return {name.strip().casefold() for name in (*self.wanted, *self.known_genes)}
