"""Read a column's cells as numbers or as labels."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dfscreen.dataset import Column
from dfscreen.errors import DataError


def as_number(cell: str) -> float | None:
    try:
        return None if "_" in cell else float(cell)  # Python reads 1_2 as twelve.
    except ValueError:
        return None


def numbers_of(column: Column, ids: Sequence[str], remedy: str = "") -> np.ndarray:
    """The cells as finite numbers, with NaN for missing."""
    numbers = np.full(len(ids), np.nan)
    for place, cell in enumerate(column.cells):
        if cell is None:
            continue
        number = as_number(cell)
        if number is None or math.isinf(number):
            raise DataError(
                f'{column.source}: "{cell}" is not a finite number ({column.name}, sample {ids[place]}).\n'
                f"Leave the cell empty or write NA to mark it as missing.{remedy}"
            )
        numbers[place] = number
    return numbers


def is_mostly_numbers(cells: Sequence[str | None]) -> bool:
    present = [cell for cell in cells if cell is not None]
    return 2 * sum(as_number(cell) is not None for cell in present) > len(present)


def label_key(cell: str) -> tuple[bool, float, str]:
    """What makes two cells one label (Yes and YES, 1 and 1.0), and orders labels."""
    number = as_number(cell)
    if number is None or not math.isfinite(number):
        return True, 0.0, cell.strip().casefold()
    return False, number, ""


def labels_of(cells: Sequence[str | None]) -> tuple[list[str], np.ndarray]:
    """The sorted labels, each in its commonest spelling, and every cell's place among them or -1."""
    spelling: dict[tuple[bool, float, str], str] = {}
    counts = Counter(cell for cell in cells if cell is not None)
    for cell in sorted(counts, key=lambda cell: (-counts[cell], cell)):
        spelling.setdefault(label_key(cell), cell)
    labels = [spelling[key] for key in sorted(spelling)]
    return [label if as_number(label) is None else label.removesuffix(".0") for label in labels], codes_of(
        cells, labels
    )


def codes_of(cells: Sequence[str | None], labels: Sequence[str]) -> np.ndarray:
    """Each cell's place among the labels: -1 if it is missing, -2 if it is none of them."""
    places = {label_key(label): place for place, label in enumerate(labels)}
    codes = {cell: -1 if cell is None else places.get(label_key(cell), -2) for cell in set(cells)}
    return np.array([codes[cell] for cell in cells], dtype=np.intp)


def sorted_ids(ids: Sequence[str]) -> list[str]:
    """The distinct ids in an order that does not depend on the file's. Whole numbers sort by value."""
    if all(each.isascii() and each.isdecimal() for each in ids):
        return sorted(set(ids), key=lambda each: (len(each.lstrip("0")), each.lstrip("0"), each))
    return sorted(set(ids))
