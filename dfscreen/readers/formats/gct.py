"""GCT 1.2 and 1.3: genes in rows, under a line that gives the table's size."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import islice

from dfscreen.messages.errors import DataError
from dfscreen.readers.cells.tokens import is_whole, quoted
from dfscreen.readers.formats.delimited import fill_table, rows_of
from dfscreen.readers.raw_table import RawTable, check_size
from dfscreen.readers.request import Request
from dfscreen.readers.text.decoding import Line
from dfscreen.readers.text.dialect import find_delimiter, split, whole_records
from dfscreen.readers.text.header import TextLayout, has_content

_VERSION = re.compile(r'\s*"?#1\.[23]"?[\s,;]*')
_NO_ANNOTATION = "-666"  # The Connectivity Map's mark for a missing annotation.


def is_gct(first_line: str) -> bool:
    return _VERSION.fullmatch(first_line) is not None


def read_gct(source: str, lines: Iterator[Line], request: Request, on_chunk: Callable[[], None]) -> RawTable:
    lines = (line for line in lines if has_content(line[1]))
    top = list(islice(lines, 3))
    if len(top) < 3:
        raise DataError(f"{source} ends before the header of its GCT table.\nCopy or download it again.")
    genes, samples, gene_fields, sample_fields = _sizes(source, top[1])
    check_size(source, genes, samples, "rows")
    delimiter = "\t" if "\t" in top[2][1] else find_delimiter([top[2][1]])
    names = split(top[2][1], delimiter)
    while len(names) > 1 and not names[-1]:
        names.pop()
    first_sample = 1 + gene_fields
    if len(names) != first_sample + samples:
        raise _mismatch(source, top[1], samples, len(names) - first_sample, "samples")
    rows = rows_of(TextLayout(source, delimiter, names, top[2][0], whole_records(lines, delimiter, source)))
    table = RawTable(source, names, request, genes_in="rows", id_column=0, all_labels_declared=True)
    table.label_columns = set(range(first_sample))
    table.texts = {column: [] for column in range(first_sample)}
    for _, row in islice(rows, sample_fields):
        cells = ["" if cell.strip() == _NO_ANNOTATION else cell.strip() for cell in row.split("\n")]
        table.sample_columns.append(table.describing(cells[0], cells[first_sample:]))
    table.store.expect(genes, samples)
    fill_table(table, rows, on_chunk)
    if table.row_count != genes:
        raise _mismatch(source, top[1], genes, table.row_count, "genes")
    return table


def _sizes(source: str, line: Line) -> tuple[int, int, int, int]:
    fields = re.findall(r'[^\s,;"]+', line[1])
    if len(fields) not in (2, 4) or not all(map(is_whole, fields)):
        raise DataError(
            f"{source}, line {line[0]}: found {quoted(line[1])} where a GCT file gives its size.\n"
            "Write the numbers of genes and of samples there."
        )
    genes, samples, gene_fields, sample_fields = [*map(int, fields), 1, 0][:4]
    return genes, samples, gene_fields, sample_fields


def _mismatch(source: str, line: Line, declared: int, found: int, what: str) -> DataError:
    return DataError(
        f"{source}, line {line[0]}: {declared:,} {what} are declared, but the table has {found:,}.\n"
        "The file may be cut short. If it was edited on purpose, correct that line."
    )
