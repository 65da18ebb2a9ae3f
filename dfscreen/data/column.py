"""One value for each sample, read as numbers or as labels."""

from __future__ import annotations

import heapq
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dfscreen.data.numerals import as_number, spell
from dfscreen.data.visible import visible
from dfscreen.messages.errors import DataError

MISSING, UNKNOWN = -1, -2  # The codes of a gap, and of a cell that is none of the labels.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/.])\d\d?\1\d\d(\d\d)?\b|\d\d?[-/. ]*{_MONTH}[-/., ]*\d\d|{_MONTH}[-. ]+\d",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    # Floats with NaN for missing where the source holds numbers; else text with None for missing.
    values: np.ndarray | Sequence[str | None]
    source: str
    gene: int | None = None  # Its place in Dataset.genes, when it is part of the matrix.
    is_categorical: bool = False  # Its file or data frame says so, even if the labels look like numbers.

    @cached_property
    def cells(self) -> Sequence[str | None]:
        """The values as text, for labels and messages."""
        if isinstance(self.values, np.ndarray):
            return [spell(value) or None for value in self.values.tolist()]
        return self.values

    @property
    def gaps(self) -> np.ndarray:
        if isinstance(self.values, np.ndarray):
            return np.isnan(self.values)
        return np.array([cell is None for cell in self.values], dtype=bool)

    @property
    def is_quantity(self) -> bool:
        """Whether it holds numbers, give or take a stray word."""
        if self.is_categorical or isinstance(self.values, np.ndarray):
            return not self.is_categorical
        present = [cell for cell in self.values if cell is not None]
        return 2 * sum(as_number(cell) is not None for cell in present) > len(present)

    def take(self, samples: Sequence[int] | np.ndarray) -> Column:
        if isinstance(self.values, np.ndarray):
            return replace(self, values=self.values[samples])
        return replace(self, values=[self.values[sample] for sample in samples])

    def numbers(self, ids: Sequence[str], remedy: str = "") -> np.ndarray:
        """The values as finite numbers, with NaN for missing."""
        if isinstance(self.values, np.ndarray):
            numbers = self.values.astype(float)
        else:
            parsed = (math.nan if cell is None else as_number(cell) for cell in self.values)
            numbers = np.array([math.inf if number is None else number for number in parsed])
        if np.isinf(numbers).any():
            place = int(np.isinf(numbers).argmax())
            if _DATE.match(self.cells[place] or ""):
                raise self.refusal_of_dates(ids, place)
            raise DataError(
                f'{self.source}: "{self.cells[place]}" is not a finite number ({self.name}, sample {ids[place]}).\n'
                f"Leave the cell empty or write NA to mark it as missing.{remedy}"
            )
        return numbers

    def refusal_of_dates(self, ids: Sequence[str], place: int) -> DataError:
        return DataError(
            f'{self.source}: {self.name} holds dates, such as "{self.cells[place]}" for sample {ids[place]}, and a '
            "duration is needed.\nAdd a column with the days from a start, such as diagnosis, to that date."
        )

    def labels(self, most: int | None = None) -> list[str]:
        """The sorted labels, each in its commonest spelling; only the first few if `most` is given."""
        if isinstance(self.values, np.ndarray):
            return [spell(value + 0.0) for value in np.unique(self.values[~self.gaps])[:most].tolist()]
        spelling: dict[tuple[bool, float, str], str] = {}
        counts = Counter(cell for cell in self.values if cell is not None)
        for cell, count in counts.items():  # Nothing sorts them all, since a quantity may have a million.
            rival = spelling.setdefault(key := _label_key(cell), cell)
            if (-count, cell) < (-counts[rival], rival):
                spelling[key] = cell
        labels = [spelling[key] for key in heapq.nsmallest(len(spelling) if most is None else most, spelling)]
        return [label if as_number(label) is None else label.removesuffix(".0") for label in labels]

    def codes(self, labels: Sequence[str]) -> np.ndarray:
        return codes_of(self.cells, labels)


def _label_key(cell: str) -> tuple[bool, float, str]:
    """What makes two cells one label (Yes and YES, 1 and 1.0, whatever looks the same), and orders labels."""
    number = as_number(cell := visible(cell))
    if number is None or not math.isfinite(number):
        return True, 0.0, cell.casefold()
    return False, number, ""


def codes_of(cells: Sequence[str | None], labels: Sequence[str]) -> np.ndarray:
    """Each cell's place among the labels, or MISSING, or UNKNOWN."""
    places = {_label_key(label): place for place, label in enumerate(labels)}
    codes = {cell: MISSING if cell is None else places.get(_label_key(cell), UNKNOWN) for cell in set(cells)}
    return np.array([codes[cell] for cell in cells], dtype=np.intp)
