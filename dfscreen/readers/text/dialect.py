"""Find the delimiter of a text table, and undo its quoting."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from dfscreen.messages.errors import DataError
from dfscreen.readers.text.decoding import Line

DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_MOST_LINES_IN_A_CELL = 100
_LONG_LINE = 2000  # From here on, working on bytes is several times faster than the methods of str.
_VERY_LONG_LINE = 20_000  # Below it, NumPy gains less than it loses by handing over the interpreter's lock.


def one_cell_a_line(line: str, delimiter: str) -> str:
    """The cells of a line without their quotes, joined by line feeds: the form that is parsed fastest."""
    if delimiter == " ":
        line = line.strip()
    last_quote = line.rfind('"')
    if last_quote < 0:
        return _plain(line, delimiter)
    # Mostly just the ids are quoted, so the numbers after them are spared the slow way.
    cut = line.find(delimiter, last_quote)
    head = line if cut < 0 else line[:cut]
    if cut == last_quote + 1 and head[0] == '"' and head.count('"') == 2:
        return f"{head[1:-1]}\n{_plain(line[cut + 1 :], delimiter)}"
    try:
        cells = next(csv.reader([head], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [cell.strip('"') for cell in head.split(delimiter)]
    unquoted = "\n".join(cells)
    return unquoted if cut < 0 else f"{unquoted}\n{_plain(line[cut + 1 :], delimiter)}"


def split(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in one_cell_a_line(line, delimiter).split("\n")]


def _plain(line: str, delimiter: str) -> str:
    if delimiter == " ":
        return "\n".join(line.split())
    if len(line) > _LONG_LINE and line.isascii() and delimiter.isascii():
        return line.encode().translate(bytes.maketrans(delimiter.encode(), b"\n")).decode()
    return line.replace(delimiter, "\n")


def count_breaks(cells: str) -> int:
    """The line feeds in a text of one cell a line."""
    if len(cells) > _VERY_LONG_LINE and cells.isascii():
        return int(np.count_nonzero(np.frombuffer(cells.encode(), np.uint8) == ord("\n")))
    return cells.count("\n")


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that gives most lines the same width. Ties go to the one least likely inside a cell."""
    scores = {delimiter: _agreement(lines, delimiter) for delimiter in "\t;,|"}
    best = max(scores, key=scores.__getitem__)
    # Names and titles have spaces too, so spaces count only if all else fails or the commas are decimal.
    decimal_commas = best == "," and not any(re.search(r"[^\d\s],|,[^\d]", line) for line in lines[-3:])
    if (2 * scores[best] <= len(lines) or decimal_commas) and _agreement(lines, " ") > scores[best]:
        return " "
    return best


def usual_width(widths: Sequence[int]) -> tuple[int, int]:
    """The commonest width above 1, and how many lines have it. In a tie the later wins, past any title."""
    counts = Counter(width for width in reversed(widths) if width > 1)
    return counts.most_common(1)[0] if counts else (1, 0)


def _agreement(lines: Sequence[str], delimiter: str) -> int:
    widths = [one_cell_a_line(line, delimiter).count("\n") + 1 if delimiter in line else 1 for line in lines]
    width, count = usual_width(widths)
    short_header = width > 2 and width - 1 in widths[: widths.index(width)]
    return count + short_header


def whole_records(lines: Iterator[Line], delimiter: str, source: str) -> Iterator[Line]:
    """Join the lines of a quoted cell that has line breaks in it."""
    mark = re.escape(delimiter)
    # A quote opens a cell only at its start; elsewhere, as in 5" UTR, it is a letter like any other.
    left_open = re.compile(
        rf'(?: *+"(?:[^"]++|"")*+"[^{mark}]*+{mark}|(?! *")[^{mark}]*+{mark})*+ *"(?:[^"]++|"")*+$'
    )
    for number, line in lines:
        if '"' in line and line.count('"') % 2 and not line.startswith("#") and left_open.match(line):
            line = _completed(number, line, lines, delimiter, left_open, source)
        yield number, line


def _completed(
    number: int, line: str, lines: Iterator[Line], delimiter: str, left_open: re.Pattern[str], source: str
) -> str:
    fields = line.count(delimiter)
    for _, (_, more) in zip(range(_MOST_LINES_IN_A_CELL), lines, strict=False):
        # A whole row inside the quotes means a stray quote, and joining would swallow that row.
        if fields and more.count(delimiter) == fields and more.partition('"')[0].count(delimiter):
            break
        line = f"{line} {more}"
        if not left_open.match(line):
            return line
    raise DataError(
        f"{source}, line {number}: a quotation mark opens a cell and is not closed.\n"
        "Close or remove it. If this is the last line, the file is cut short."
    )
