"""What a report is made of. Every string is plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from matplotlib.figure import Figure

from dfscreen.outputs.wording import number

MOST_CHIPS = 12
LONG_CELL = 36  # Letters. A longer cell gets a wide column, and may break anywhere.
PHONE_LETTERS, LONG_COLUMN, PADDING = 50, 18, 1.5  # Widths on a phone, in letters.


@dataclass(frozen=True)
class Plot:
    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Grid:
    kind: ClassVar[str] = "grid"

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()  # Columns that align to the right.

    @classmethod
    def of_columns(cls, columns: Mapping[str, Sequence[str]], numeric: Sequence[str] = ()) -> Grid:
        """A column with nothing in it is left out."""
        header = [name for name, cells in columns.items() if any(cells)]
        rows = list(zip(*(columns[name] for name in header), strict=True))
        return cls(header, rows, [place for place, name in enumerate(header) if name in numeric])

    @staticmethod
    def is_long(cell: str) -> bool:
        return len(cell) > LONG_CELL

    @property
    def is_wide(self) -> bool:
        """Too wide for a phone, however its cells wrap. There, each row becomes a block of named values."""

        def least_width(cell: str) -> int:
            return LONG_COLUMN if self.is_long(cell) else max(map(len, cell.split()), default=0)

        widths = [
            max(map(least_width, cells)) + PADDING for cells in zip(self.header, *self.rows, strict=False)
        ]
        return sum(widths) > PHONE_LETTERS


@dataclass(frozen=True)
class Points:
    kind: ClassVar[str] = "points"

    items: Sequence[str]
    are_warnings: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Grid | Points] = ()  # A string is a paragraph.
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Methods:
    text: str
    references: Sequence[str]


@dataclass(frozen=True)
class Page:
    headline: str
    answer: Sequence[str]
    sections: Sequence[Section]
    methods: Methods
    context: str = ""  # What the response is: its classes, or its event.
    opening: Sequence[str] = ()  # What comes before the genes.
    genes: Mapping[str | None, Sequence[str]] = field(default_factory=dict)  # By class, if there are several.
    caveats: Sequence[str] = ()  # The warnings that undermine the answer.
    afterword: Sequence[str] = ()
    is_doubtful: bool = False

    @property
    def most_chips(self) -> int:
        """Of each class's genes, on the first screen. More would push the result off a phone's."""
        return max(MOST_CHIPS // max(len(self.genes), 1), 2)


def shown(cell: str) -> str:
    """A numeric cell, rounded for reading."""
    return "" if cell == "NA" else number(float(cell))


def capitalised(text: str) -> str:
    """Unlike str.capitalize, this spares the Brier and the AUC further on."""
    return text[:1].upper() + text[1:]
