"""What the caller asked for, and the record of what the readers decided."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dfscreen.progress import Progress


@dataclass(frozen=True)
class Request:
    memory: int
    sample_column: str | None = None
    genes_in: str = "auto"
    layer: str | None = None
    wanted: Sequence[str] = ()
    known_genes: Sequence[str] = ()
    tmp_dir: Path | None = None
    progress: Progress | None = None
    on_disk: bool = False  # Keep the values in a temporary file, however few they are.
    predicting: bool = False  # New samples for a saved model, which need no response.
    reading: dict[str, object] = field(default_factory=dict)  # Becomes Dataset.reading.

    def report(self, done: int, total: int | None) -> None:
        if self.progress:
            self.progress("Reading", done, total)

    def folded_names(self) -> set[str]:
        """Every name that an option or the model mentions, without its letter case."""
        return {name.strip().casefold() for name in (*self.wanted, *self.known_genes)}
