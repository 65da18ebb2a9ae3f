"""Find the header of a text table among comments and titles."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import counted
from dfscreen.readers.cells.names import names_genes, names_ids, names_row_labels, names_samples
from dfscreen.readers.cells.tokens import is_number, is_whole, quoted, resembles_number
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import find_delimiter, one_cell_a_line, split, usual_width, whole_records

_PREVIEW_LINES = 60
_PREVIEW_LETTERS = 1_000_000
_CELLS_JUDGED = 200
_CONTENT = re.compile(r'[^\s,;"`]')  # Backticks close a table that was copied from Markdown.
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


@dataclass
class TextLayout:
    source: str
    delimiter: str
    names: list[str]
    line: int
    body: Iterator[Line]


@dataclass(frozen=True)
class _Glance:
    """Enough of a line to tell a title, a header and data apart, without a million strings."""

    line: Line
    cells: list[str]  # Only the first few.
    width: int
    reach: int  # The width without empty cells at the end.

    @classmethod
    def at(cls, line: Line, delimiter: str) -> _Glance:
        text = one_cell_a_line(line[1], delimiter)
        cells = [cell.strip() for cell in text.split("\n", _CELLS_JUDGED)[:_CELLS_JUDGED]]
        return cls(line, cells, text.count("\n") + 1, text.rstrip().count("\n") + 1)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def heads_ids(self) -> bool:
        first = self.cells[0]
        return names_ids(first) or names_genes(first) or names_row_labels(first)


def has_content(line: str) -> bool:
    return _CONTENT.search(line) is not None


def is_comment(line: str) -> bool:
    return line[:8].lstrip(' "').startswith("#")


def find_layout(source: str, lines: Iterator[Line], delimiter: str | None = None) -> TextLayout:
    """Read as far as the header. The body goes on from the line after it."""
    preview = _preview(lines)
    if preview and (declared := _DECLARED_DELIMITER.fullmatch(preview[0][1])):
        delimiter, preview = declared[1], preview[1:]
    plain = [line for _, line in preview if not is_comment(line)]
    if not plain:
        raise DataError(f"{source} has only blank lines and comments.\nCheck the step that wrote it.")
    delimiter = delimiter or find_delimiter(plain)
    records = whole_records(chain(preview, lines), delimiter, source)
    preview = _preview(records)
    glances = [_Glance.at(line, delimiter) for line in preview if not is_comment(line[1])]
    width, _ = usual_width([glance.width for glance in glances])
    if width == 1:
        raise DataError(
            f"{source} is not a table: its first line, {quoted(plain[0])}, has one column.\n"
            "Separate the columns with tabs, commas, semicolons or spaces."
        )
    reach = max(glance.reach for glance in glances if glance.width == width)
    place = _header_place(glances, reach)
    header = _commented_header(preview, glances, delimiter, reach) or glances[place]
    number, text = header.line
    if titles := [glance for glance in glances if glance.line[0] < number]:
        inform(f"{source}: skipped {counted(len(titles), 'line')} above the header on line {number}.")
    _require_names(source, header)
    names = split(text, delimiter)
    if is_comment(text):
        names[0] = names[0].lstrip("# ")
        if delimiter == " " and not names[0]:
            del names[0]
    rows = [glance for glance in glances if glance.line[0] > number]
    if _is_one_short(names, header, rows):
        inform(f"{source}: the header is one field short, as R writes it; the first column holds names.")
        names.insert(0, "")
    while not names[-1] and len(names) > 1:
        names.pop()
    return TextLayout(
        source, delimiter, names, number, chain([line for line in preview if line[0] > number], records)
    )


def _preview(lines: Iterator[Line]) -> list[Line]:
    preview: list[Line] = []
    sizes: list[int] = []
    for line in lines:
        if has_content(line[1]):
            preview.append(line)
            if not is_comment(line[1]):
                sizes.append(len(line[1]))
            if len(sizes) >= _PREVIEW_LINES or (len(sizes) > 3 and _is_ample(sizes)):
                break
    return preview


def _is_ample(sizes: list[int]) -> bool:
    """Enough text, with the last four lines all long ones and so no titles."""
    return sum(sizes) > _PREVIEW_LETTERS and min(sizes[-4:]) > max(sizes) // 50


def _header_place(glances: Sequence[_Glance], reach: int) -> int:
    half = min(reach, _CELLS_JUDGED) / 2
    ample = [place for place, glance in enumerate(glances) if len(glance.filled) >= half] or [0]
    full = next((place for place in ample if glances[place].reach == reach), ample[0])
    # Above a narrow sheet, a title with a comma in it is as wide as the header.
    if reach <= 3 and not glances[full].heads_ids:
        full = next((place for place in ample[:4] if names_samples(glances[place].cells[0])), full)
    # What stands above the first full line is a title only if that line is plainly a header.
    numbers_above = any(_mostly_numbers(glances[place]) for place in ample[1:] if place < full)
    return ample[0] if numbers_above or _is_data(glances[full], glances[full + 1 :]) else full


def _mostly_numbers(glance: _Glance) -> bool:
    return 2 * sum(map(resembles_number, glance.filled)) > len(glance.filled)


def _is_data(glance: _Glance, later: Sequence[_Glance]) -> bool:
    if glance.heads_ids and glance.cells[0]:
        return False
    if glance.cells[0] and any(map(resembles_number, glance.cells)):
        return True
    recurs = any(a and a == b for other in later for a, b in zip(glance.cells, other.cells, strict=False))
    return recurs or len(set(glance.filled)) < len(glance.filled)


def _commented_header(
    preview: Sequence[Line], glances: Sequence[_Glance], delimiter: str, reach: int
) -> _Glance | None:
    """The comment just above the table, if it fits the columns and the table has no header of its own."""
    above = [line for line in preview if line[0] < glances[0].line[0]]
    if not above or (glances[0].heads_ids and glances[0].cells[0]):
        return None
    comments = [_Glance.at(line, delimiter) for line in above[-3:]]
    # QIIME puts a line of types between its header and the rows.
    comment = next(
        (glance for glance in comments if glance.reach == reach and names_samples(glance.cells[0])),
        comments[-1],
    )
    detached = delimiter == " " and comment.cells[0] == "#"
    if comment.reach - detached != reach or not _is_data(glances[0], glances[1:]):
        return None
    return comment


def _require_names(source: str, header: _Glance) -> None:
    fractions = [cell for cell in header.filled if is_number(cell.replace(",", ".")) and not is_whole(cell)]
    if not header.heads_ids and 2 * len(fractions) > len(header.filled):
        raise DataError(
            f"{source}, line {header.line[0]}: found the number {fractions[0]} where the header belongs.\n"
            "Add a line that names the columns."
        )


def _is_one_short(names: Sequence[str], header: _Glance, rows: Sequence[_Glance]) -> bool:
    width, _ = usual_width([row.width for row in rows])
    if width != len(names) + 1 or not names[0] or not any(row.reach == width for row in rows):
        return False
    # If the first name fits the first column, a name is lost elsewhere and all after it would shift.
    seconds = [row.cells[1] for row in rows if row.width == width]
    numbered_twice = all(is_whole(row.cells[0]) for row in rows) and all(map(is_whole, seconds))
    return not header.heads_ids or numbered_twice or not all(map(resembles_number, seconds))
