"""Make a Column of the cells that describe the samples, be they in a sheet or in the matrix."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from dfscreen.data.column import Column
from dfscreen.data.numerals import spell
from dfscreen.data.visible import visible
from dfscreen.readers.cells.missing import MissingCodes, is_missing, is_placeholder
from dfscreen.readers.cells.numbers import NumberParser
from dfscreen.readers.cells.tokens import TypedNumbers, is_number, is_percentage, is_text, resembles_number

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
    if not (text := "".join(cells)).isascii() or not text.isprintable():
        cells = [_unless_hidden(cell) for cell in cells]
    cells = codes.blanked(cells)
    spellings = dict.fromkeys(cells)
    meaning = dict.fromkeys(filter(is_missing, spellings), "")
    filled = [cell for cell in spellings if cell not in meaning]
    if "%" in "".join(filled) and not is_categorical and _are_measured_percentages(filled, len(cells)):
        meaning |= {cell: cell.rstrip("% ") for cell in filled}
    plain = [meaning.get(cell, cell) for cell in cells]
    if not all(map(is_number, set(plain) - {""})) and not is_text(plain):
        meaning = _as_plain_numbers(dict.fromkeys(plain), codes, decimal_commas)
        plain = [meaning[cell] for cell in plain]
    return Column(name, [cell or None for cell in plain], source, None, is_categorical)


def _unless_hidden(cell: str) -> str:
    """A number or a gap, without what a paste has left in it unseen. A label keeps its spelling."""
    shown = visible(cell)
    return shown if is_missing(shown) or is_number(shown) else cell


def _are_measured_percentages(spellings: list[str], count: int) -> bool:
    """A few that recur, such as 0% and 10%, are the labels of treatments."""
    spellings = [cell for cell in spellings if not is_placeholder(cell)]
    are_labels = len(spellings) <= MOST_NUMBERED_CLASSES and 2 * len(spellings) <= count
    signed = sum(map(is_percentage, spellings))
    # Beside 48%, a bare 0.5 could be a fraction or a percentage.
    bare = any(resembles_number(cell) and cell != "0" for cell in spellings)
    return not are_labels and not bare and 2 * signed > len(spellings)


def _as_plain_numbers(spellings: Iterable[str], codes: MissingCodes, decimal_commas: bool) -> dict[str, str]:
    meaning = {cell: "" if is_placeholder(cell) else cell for cell in spellings}
    if all(map(is_number, filter(resembles_number, meaning.values()))):
        return meaning
    parser = NumberParser()
    values, words = parser.parse("".join(cell.replace("\n", " ") + "\n" for cell in meaning.values()))
    # A column that stays unclear is left as typed, and refused only if an option asks for its numbers.
    if parser.doubtful and not decimal_commas:
        return meaning
    numbers = codes.masked(values).tolist()
    return {cell: words.get(place) or spell(numbers[place]) for place, cell in enumerate(meaning)}
