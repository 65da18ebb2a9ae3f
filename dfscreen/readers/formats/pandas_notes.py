"""What pandas records about a data frame in a Parquet or Feather file."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from typing import Any


@dataclass
class PandasNotes:
    index_levels: list[Any] = field(default_factory=list)  # Names of columns, or descriptions of ranges.
    categorical: set[str] = field(default_factory=set)

    @classmethod
    def decode(cls, notes: bytes) -> PandasNotes:
        """Only what is needed is decoded, since the notes describe every column and can take 100 MB."""
        try:
            return cls(_index_levels(notes), _categorical(notes))
        except (ValueError, TypeError, AttributeError):
            return cls()


def _index_levels(notes: bytes) -> list[Any]:
    found = re.search(rb'"index_columns":\s*(?=\[)', notes)
    if found is None:
        return []
    return json.JSONDecoder().raw_decode(notes[found.end() : found.end() + 2**16].decode(errors="replace"))[0]


def _categorical(notes: bytes) -> set[str]:
    def name_if_categorical(entry: dict[str, Any]) -> Any:
        if "pandas_type" not in entry:
            return entry
        return (
            str(entry.get("field_name", entry.get("name"))) if entry["pandas_type"] == "categorical" else None
        )

    if b'"categorical"' not in notes:
        return set()
    return set(json.loads(notes, object_hook=name_if_categorical).get("columns", ())) - {None}
