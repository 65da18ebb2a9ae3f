"""Make a Column of the cells that describe the samples, be they in a sheet or in the matrix."""

from __future__ import annotations

from collections.abc import Sequence

from dfscreen.column import Column
from dfscreen.numerals import spell
from dfscreen.readers.text.missing import MissingCodes, is_missing, is_placeholder
from dfscreen.readers.text.numbers import NumberParser
from dfscreen.readers.text.tokens import TypedNumbers, is_number, is_percentage, is_text, resembles_number

MOST_NUMBERED_CLASSES = 5


def sample_column(
    name: str,
    cells: Sequence[str],
    source: str,
    codes: MissingCodes,
    decimal_commas: bool = False,
    is_categorical: bool = False,
) -> Column:
    """A column with gaps for what is missing, and with its numbers written plainly."""
    if isinstance(cells, TypedNumbers):
        return Column(name, codes.masked(cells.values), source, None, is_categorical)
    cells = codes.blanked(cells)
    # Most columns repeat a few labels, so each spelling is judged once.
    meaning = {cell: "" if is_missing(cell) else cell for cell in cells}
    filled = [cell for cell in meaning.values() if cell and not is_placeholder(cell)]
    if filled and not is_categorical and _are_measured_percentages(filled, len(cells)):
        meaning = {cell: meant.rstrip("% ") for cell, meant in meaning.items()}
    if filled and not all(map(is_number, filter(None, meaning.values()))):
        plain = [meaning[cell] for cell in cells]
        if not is_text(plain):
            meaning = _as_plain_numbers(meaning, codes, decimal_commas)
    return Column(name, [meaning[cell] or None for cell in cells], source, None, is_categorical)


def _are_measured_percentages(spellings: list[str], count: int) -> bool:
    """A few that recur, such as 0% and 10%, are the labels of treatments."""
    are_labels = len(spellings) <= MOST_NUMBERED_CLASSES and 2 * len(spellings) <= count
    signed = sum(map(is_percentage, spellings))
    # Beside 48%, a bare 0.5 could be a fraction or a percentage.
    bare = any(resembles_number(cell) and cell != "0" for cell in spellings)
    return not are_labels and not bare and 2 * signed > len(spellings)


def _as_plain_numbers(meaning: dict[str, str], codes: MissingCodes, decimal_commas: bool) -> dict[str, str]:
    meaning = {cell: "" if is_placeholder(meant) else meant for cell, meant in meaning.items()}
    if all(map(is_number, filter(resembles_number, meaning.values()))):
        return meaning
    parser = NumberParser()
    values, words = parser.parse("".join(cell.replace("\n", " ") + "\n" for cell in meaning.values()))
    # A column that stays unclear is left as typed, and refused only if an option asks for its numbers.
    if parser.doubtful and not decimal_commas:
        return meaning
    numbers = codes.masked(values).tolist()
    return {cell: words.get(place) or spell(numbers[place]) for place, cell in enumerate(meaning)}
