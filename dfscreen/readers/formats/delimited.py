"""Read the rows of a text table."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted, some_of
from dfscreen.readers.cells.missing import is_placeholder
from dfscreen.readers.cells.names import may_hold_labels
from dfscreen.readers.cells.numbers import NumberParser
from dfscreen.readers.cells.tokens import resembles_number
from dfscreen.readers.number_store import slab_rows
from dfscreen.readers.parallel import in_order
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import DELIMITER_NAMES, count_breaks, one_cell_a_line
from dfscreen.readers.text.header import TextLayout, has_content, is_comment

# The first chunk is small, since it is parsed the slow way if it has columns of text.
_FIRST_CHUNK_LETTERS = 2**15
_CHUNK_LETTERS = 2**19
_BYTES_PER_THREAD = 100 * 2**20  # Of the memory allowed; its chunks take about a tenth of that.


def rows_of(layout: TextLayout) -> Iterator[Line]:
    """The data rows, one cell a line, each exactly as wide as the header."""
    breaks = len(layout.names) - 1
    marked: list[int] = []
    for number, line in layout.body:
        if not has_content(line):
            continue
        row = one_cell_a_line(line, layout.delimiter)
        found = count_breaks(row)
        if "#" in line[:8] and is_comment(line):
            if not _is_marked_data(row, breaks, layout.delimiter):
                continue
            marked.append(number)
        yield number, row if found == breaks else _fitted(layout, number, line, row)
    if marked:
        warn(
            f"{layout.source}: a line that starts with # but fills the columns is read as data (line "
            f"{some_of(marked)}). Delete it if it is meant as a comment."
        )


def _is_marked_data(row: str, breaks: int, delimiter: str) -> bool:
    """Ids such as #12, and a spreadsheet's #N/A, start like a comment."""
    cells = [cell.strip() for cell in row.split("\n")[1:]]
    numbers = sum(map(resembles_number, cells))
    if len(cells) < breaks or any(cells[breaks:]):
        return 2 * numbers > max(breaks, len(cells))
    return bool(numbers) or (any(cells) and delimiter != " " and not row.startswith("# "))


def _fitted(layout: TextLayout, number: int, line: str, row: str) -> str:
    width = len(layout.names)
    found = row.count("\n") + 1
    if found > width:
        kept, *extra = row.rsplit("\n", found - width)
        if not "".join(extra).strip():
            return kept
    elif layout.delimiter == " " and '"' not in line and line.count(" ") == width - 1:
        return line.replace(" ", "\n")  # Single spaces, with nothing between two of them for missing.
    delimiter = DELIMITER_NAMES.get(layout.delimiter, "delimiter")
    remedy = (
        "Give every line a field for each column. If this is the last line, the file may be cut short."
        if found < width
        else f"Name every column, and quote any cell that has a {delimiter} in it."
    )
    raise DataError(
        f"{layout.source}, line {number}: found {counted(found, 'field')}, "
        f"but the header on line {layout.line} has {width:,}.\n{remedy}"
    )


def new_table(layout: TextLayout, request: Request) -> RawTable:
    table = RawTable(layout.source, layout.names, request)
    table.parser.doubt_points = layout.delimiter == ";"
    first_named = next((column for column, name in enumerate(layout.names) if name), 0)
    for column, name in enumerate(layout.names):
        if column <= first_named or name == request.sample_column or may_hold_labels(name):
            table.texts[column] = []
    return table


def fill_table(table: RawTable, rows: Iterator[Line], on_chunk: Callable[[], None]) -> None:
    filler = _Filler(table)
    chunks = _chunks(table, rows)
    # The first chunk shows the decimal mark and the columns of text, which the others can then count on.
    for chunk in islice(chunks, 1):
        filler.add(filler.prepared(chunk).parsed())
    threads = min(table.request.threads, table.request.memory // _BYTES_PER_THREAD)
    for parsed in in_order(_Chunk.parsed, map(filler.prepared, chunks), threads):
        filler.add(parsed)
        on_chunk()
    filler.flush()
    if not table.row_count:
        raise DataError(f"{table.source} has a header but no rows.\nCheck the step that wrote it.")


def _chunks(table: RawTable, rows: Iterator[Line]) -> Iterator[list[str]]:
    chunk: list[str] = []
    room = _FIRST_CHUNK_LETTERS
    for number, row in rows:
        table.lines.append(number)
        chunk.append(row)
        room -= len(row) + 20
        if room < 0:
            table.check_size(len(table.lines))
            yield chunk
            chunk, room = [], _CHUNK_LETTERS
    if chunk:
        table.check_size(len(table.lines))
        yield chunk


@dataclass
class _Chunk:
    """Some rows, to be parsed on any thread by what was known of the table when they were read."""

    rows: list[str]
    text: str  # One cell a line, with the cells of text blanked.
    lifted: dict[int, list[str]]
    parser_before: NumberParser

    def parsed(self) -> _Chunk:
        self.parser = copy.copy(self.parser_before)
        self.values, self.words = self.parser.parse(self.text)
        return self


class _Filler:
    """Lifts the columns of text out of each chunk, and stores the rest once it is parsed."""

    def __init__(self, table: RawTable) -> None:
        self.table = table
        self.width = len(table.names)
        band_rows = min(slab_rows(self.width), max(1, table.request.memory // 16 // (8 * self.width)))
        # Long rows are gathered into bands, or a run of columns would take one small read for each row.
        self.band = np.empty((band_rows, self.width))
        self.band_filled = 0
        self.stored_rows = 0
        self.lone_words: Counter[int] = Counter()

    def prepared(self, rows: list[str]) -> _Chunk:
        return _Chunk(rows, *self._lift(rows), self.table.parser)

    def add(self, chunk: _Chunk) -> None:
        table = self.table
        # An earlier chunk may have taught something since, and the result must not depend on the threads.
        if chunk.parser_before != table.parser or len(chunk.lifted) != len(table.texts):
            chunk = self.prepared(chunk.rows).parsed()
        if self._keep_more_text(chunk.words):
            chunk = self.prepared(chunk.rows).parsed()
        table.parser = chunk.parser
        for column, cells in chunk.lifted.items():
            table.texts[column] += cells
        for place, word in chunk.words.items():
            table.add_word(table.row_count + place // self.width, place % self.width, word)
        table.row_count += len(chunk.rows)
        block = chunk.values.reshape(len(chunk.rows), self.width)
        while len(block):
            taken = min(len(block), len(self.band) - self.band_filled)
            self.band[self.band_filled : self.band_filled + taken] = block[:taken]
            self.band_filled += taken
            block = block[taken:]
            if self.band_filled == len(self.band):
                self.flush()

    def flush(self) -> None:
        self.table.add_numbers(self.stored_rows, 0, self.band[: self.band_filled])
        self.stored_rows += self.band_filled
        self.band_filled = 0

    def _lift(self, chunk: list[str]) -> tuple[str, dict[int, list[str]]]:
        """Cut each row only as far in from either end as its text reaches, and blank those cells."""
        lifted: dict[int, list[str]] = {column: [] for column in self.table.texts}
        front = [column for column in lifted if 2 * column < self.width]
        back = [column for column in lifted if 2 * column >= self.width]
        front_cuts, back_cuts = max(front, default=-1) + 1, self.width - min(back, default=self.width)
        front_cells = [(column, lifted[column].append) for column in front]
        back_cells = [(column - self.width, lifted[column].append) for column in back]
        pieces: list[str] = []
        for row in chunk:
            fields = row.split("\n", front_cuts)
            if back:
                fields[-1:] = fields[-1].rsplit("\n", back_cuts)
            for position, keep in front_cells + back_cells:
                keep(fields[position].strip())
                fields[position] = ""
            pieces += fields
        pieces.append("")
        return "\n".join(pieces), lifted

    def _keep_more_text(self, words: dict[int, str]) -> bool:
        """Keep as text the columns that have words again and again, rows of words aside."""
        words = {place: word for place, word in words.items() if not is_placeholder(word)}
        in_row = Counter(place // self.width for place in words)
        self.lone_words.update(
            place % self.width for place in words if 2 * in_row[place // self.width] <= self.width
        )
        columns = [
            column for column in {place % self.width for place in words} if self.lone_words[column] > 2
        ]
        if columns:
            self.flush()
        for column in columns:
            self.table.texts[column] = self.table.column_cells(column)
            self.table.words.pop(column, None)
            self.table.respelled[column] = self.table.row_count
        return bool(columns)
