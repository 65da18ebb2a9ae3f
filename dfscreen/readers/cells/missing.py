"""What marks a cell as missing."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np

from dfscreen.data.numerals import as_number

MISSING = (
    *("", "NA", "NaN", "null", "#N/A", "N/A", "#NA", "<NA>", "-nan"),
    # Of TCGA and the GDC.
    *("'--", "[Not Available]", "[Not Applicable]", "[Not Evaluated]", "[Not Reported]", "[Unknown]"),
    *("[Discrepancy]", "[Pending]", "[Completed]"),
)
_MISSING_FOLDED = frozenset(word.lower() for word in MISSING)
# Among words these are labels like any other: water may be Filtered, and a genotype --.
_PLACEHOLDERS = frozenset({"filtered", ".", "--", "not reported"})


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING_FOLDED


def is_placeholder(cell: str) -> bool:
    """Whether the cell is missing if it stands among numbers."""
    return cell.lower() in _PLACEHOLDERS


class MissingCodes:
    """The further codes of --na-value. A number is compared as a number, so -9 is also -9.0."""

    def __init__(self, codes: Sequence[str] = ()) -> None:
        self.given = tuple(codes)
        self.words = [code.strip() for code in codes if as_number(code) is None]
        self._folded = {word.casefold() for word in self.words}
        self._numbers = {number for number in map(as_number, codes) if number is not None}
        with np.errstate(over="ignore"):
            self._numbers |= {float(np.float32(number)) for number in self._numbers}

    def has_word(self, cell: str) -> bool:
        return cell.casefold() in self._folded

    def without_words(self, cells: list[str]) -> list[str]:
        return ["" if self.has_word(cell) else cell for cell in cells] if self.words else cells

    def blanked(self, cells: Sequence[str]) -> Sequence[str]:
        if not self.words and not self._numbers:
            return cells
        return ["" if self.has_word(cell) or as_number(cell) in self._numbers else cell for cell in cells]

    def masked(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isin(values, list(self._numbers)), np.nan, values) if self._numbers else values


class Placeholders:
    """Where a table has placeholders, in case their row or column turns out to hold labels.

    They can be a third of all cells, so each takes 12 bytes here and not the 150 of a word.
    """

    def __init__(self) -> None:
        self._spellings: dict[str, int] = {}
        self._cells = array("i")  # Row, column and spelling.

    def add(self, row: int, column: int, cell: str) -> None:
        self._cells.extend((row, column, self._spellings.setdefault(cell, len(self._spellings))))

    def in_row(self, row: int) -> dict[int, str]:
        return self._along(0, row)

    def in_column(self, column: int) -> dict[int, str]:
        return self._along(1, column)

    def _along(self, axis: int, place: int) -> dict[int, str]:
        cells, spellings = np.frombuffer(self._cells, dtype=np.intc).reshape(-1, 3), list(self._spellings)
        return {cell[1 - axis]: spellings[cell[2]] for cell in cells[cells[:, axis] == place].tolist()}
