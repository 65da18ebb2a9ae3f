"""Fit sentences and tables to a terminal's width without breaking a number or a name."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace

from rich.cells import cell_len

GAP = "  "
NAME_LISTS = ("proxies", "alternatives")  # Columns whose cells are lines of CSV.


@dataclass(frozen=True)
class TextColumn:
    name: str
    cells: Sequence[str]
    is_text: bool

    @property
    def width(self) -> int:
        """The least, with a word of the heading on each line."""
        return max(map(cell_len, [*self.name.split("_"), *self.cells]))


def wrapped(text: str, width: int) -> list[str]:
    """Lines that break only at spaces. An indented line is one to copy, and stays whole."""
    lines = []
    for paragraph in text.split("\n"):
        first, *words = [paragraph] if paragraph.startswith(" ") else paragraph.split(" ")
        lines.append(first)
        for word in words:
            if cell_len(f"{lines[-1]} {word}") <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return lines


def table_lines(columns: Sequence[TextColumn], width: int) -> list[str]:
    """The columns in order. Those that find no room follow in another table, beside the rows' names again."""
    first_text = next((place for place, column in enumerate(columns) if column.is_text), 0)
    columns = [_elided(column, width // 2) for column in columns]
    last_key = max([first_text, *(place for place, each in enumerate(columns) if each.name == "gene")])
    keys = columns[: last_key + 1]  # They say which row is which.
    parts: list[list[TextColumn]] = [[]]
    for column in columns[last_key + 1 :]:
        room = _room([*keys, *parts[-1]], width)
        # A list is cut short sooner than moved, as long as a name of each cell can stay.
        if parts[-1] and _shortened(column, room, least=1).width > room:
            parts.append([])
            room = _room(keys, width)
        parts[-1].append(_shortened(column, room, least=0))
    lines = []
    for part in parts:
        rows = [
            row
            for row in range(len(columns[0].cells))
            if part is parts[0] or any(column.cells[row] for column in part)
        ]
        lines += ["", *_drawn([*keys, *part], rows, width)]
    return [*lines, ""]


def _room(beside: Sequence[TextColumn], width: int) -> int:
    return width - sum(column.width + len(GAP) for column in beside)


def _elided(column: TextColumn, most: int) -> TextColumn:
    """Long names, such as a microbe's lineage, lose their middle."""
    if not column.is_text or column.name in NAME_LISTS:
        return column
    return replace(column, cells=[_without_middle(cell, most) for cell in column.cells])


def _without_middle(text: str, most: int) -> str:
    shown, kept = text, most // 2
    while cell_len(shown) > most and kept:
        shown, kept = f"{text[:kept]}...{text[-kept:]}", kept - 1
    return shown


def _shortened(column: TextColumn, room: int, least: int) -> TextColumn:
    if column.name not in NAME_LISTS:
        return column
    return replace(column, cells=[_first_names(cell, room, least) for cell in column.cells])


def _first_names(cell: str, room: int, least: int) -> str:
    """As many as fit: "A, B +3 more"."""
    names = [f'"{name}"' if "," in name else name for name in next(csv.reader([cell]))]
    shown = ", ".join(names)
    for count in range(len(names) - 1, least - 1, -1):
        if cell_len(shown) > room:
            shown = f"{', '.join(names[:count])} +{len(names) - count} more".lstrip()
    return shown


def _drawn(columns: Sequence[TextColumn], rows: Sequence[int], most: int) -> list[str]:
    widths = [max(column.width, cell_len(column.name)) for column in columns]
    if sum(widths) + len(GAP) * (len(columns) - 1) > most:
        widths = [column.width for column in columns]
    headings = [
        wrapped(each.name.replace("_", " "), width) for each, width in zip(columns, widths, strict=True)
    ]
    height = max(map(len, headings))
    stacks = []
    for column, heading, width in zip(columns, headings, widths, strict=True):
        cells = [*[""] * (height - len(heading)), *heading, "-" * width, *(column.cells[row] for row in rows)]
        padded = [(cell, " " * (width - cell_len(cell))) for cell in cells]
        stacks.append([cell + pad if column.is_text else pad + cell for cell, pad in padded])
    return [GAP.join(line).rstrip() for line in zip(*stacks, strict=True)]
