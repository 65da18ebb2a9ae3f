"""What a single cell of text stands for: a number, a word or nothing."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from dfscreen.data.numerals import as_number, spell
from dfscreen.readers.cells.missing import is_missing, is_placeholder

_MOST_SPELLINGS_JUDGED = 30_000
_BELOW_LIMIT = re.compile(r"<.+|b?ll?o[dq]|b[dlq][lq]|below .*", re.IGNORECASE)
_NUMBER_IN_ANY_STYLE = re.compile(
    r"[+\-\u2212]?(([0-9]+([.,'\u2019 \u00a0\u202f][0-9]{3})*([.,][0-9]*)?|[.,][0-9]+)"
    r"(e[+-]?[0-9]+)?|inf|infinity)",
    re.IGNORECASE,
)


class TypedNumbers(Sequence[str]):
    """A column that its file holds as numbers. It is spelled only where it is wanted as text, as ids are."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        return map(spell, self.values.tolist())

    def __getitem__(self, rows: Any) -> Any:
        return TypedNumbers(self.values[rows]) if isinstance(rows, slice) else spell(float(self.values[rows]))


def is_number(cell: str) -> bool:
    """A finite number, written with a decimal point."""
    number = as_number(cell)
    return number is not None and math.isfinite(number)


def is_infinite(cell: str) -> bool:
    return math.isinf(as_number(cell) or 0)


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def resembles_number(cell: str) -> bool:
    """True also for "1,5", "1 200" and "Inf", which are meant as numbers even where they cannot be used."""
    return _NUMBER_IN_ANY_STYLE.fullmatch(cell) is not None


def is_percentage(cell: str) -> bool:
    return cell.endswith("%") and resembles_number(cell[:-1].rstrip())


def is_bracketed(cell: str) -> bool:
    """As a spreadsheet's accounting format writes a negative number."""
    return cell.startswith("(") and cell.endswith(")") and resembles_number(cell[1:-1].strip())


def is_below_limit(cell: str) -> bool:
    return _BELOW_LIMIT.fullmatch(cell) is not None


def is_text(cells: Iterable[str]) -> bool:
    """Tell labels from measurements with a stray word: words lead both in number and in variety."""
    counts = Counter(cells)
    words: list[int] = []
    numbers: list[int] = []
    for cell in islice(counts, 0, None, 1 + len(counts) // _MOST_SPELLINGS_JUDGED):
        if not is_missing(cell) and not is_placeholder(cell):
            (numbers if resembles_number(cell) else words).append(counts[cell])
    return bool(words) and sum(words) >= sum(numbers) and len(words) >= len(numbers)


def quoted(cell: str) -> str:
    """A cell as a message shows it."""
    shown = "".join(letter if letter.isprintable() else " " for letter in cell[:60])
    return f'"{shown}..."' if len(cell) > 60 else f'"{shown}"'


def complaint(cell: str, place: str) -> str:
    """Why a cell cannot stand among numbers, and what to do about it."""
    if is_infinite(cell):
        return (
            f"{quoted(cell)} is infinite ({place}).\n"
            "Correct it or write NA. If it is the logarithm of 0, give the counts and use --transform."
        )
    if resembles_number(cell):
        return (
            f"{quoted(cell)} has an unclear decimal mark or thousands separator ({place}).\n"
            "Save the file with decimal points throughout and without thousands separators."
        )
    if is_below_limit(cell):
        return (
            f"{quoted(cell)} is not a number ({place}).\nReplace values below the detection limit with a low "
            "one, such as half the limit. Marked as missing, they would be filled with the mean."
        )
    if is_bracketed(cell):
        return (
            f"{quoted(cell)} is not a number ({place}).\nIf brackets mean a negative number, write it as "
            f"-{cell[1:-1].strip()}. In a spreadsheet, give the column the format General before saving."
        )
    # A number in disguise, such as "about 40", should not be turned into a gap.
    if any(map(str.isdigit, cell)) and not cell.startswith("#"):
        return f"{quoted(cell)} is not a number ({place}).\nWrite it as a plain number, or as NA if it is missing."
    return (
        f"{quoted(cell)} is not a number ({place}).\n"
        f"Leave the cell empty or write NA to mark it as missing, or give --na-value {quoted(cell)}."
    )
