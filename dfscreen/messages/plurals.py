"""Counts and lists, as messages word them."""

from __future__ import annotations

from collections.abc import Collection, Sequence


def some_of(names: Sequence[object], most: int = 5) -> str:
    """A list short enough for a message: "a, b, c and 12 more"."""
    shown = ", ".join(str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 gene", "2,000 genes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def of_classes(preposition: str, labels: Collection[str | None]) -> str:
    """As in ' for classes "a", "b"'. Nothing for a response with one part, whose label is None."""
    quoted = [f'"{label}"' for label in labels if label is not None]
    return f" {preposition} class{'es' * (len(quoted) > 1)} {some_of(quoted)}" if quoted else ""
