"""What Parquet and Feather share: typed Arrow columns, and the index that pandas may have stored."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from dfscreen.errors import DataError
from dfscreen.numerals import spell
from dfscreen.readers.layout.names import may_hold_labels
from dfscreen.readers.raw_table import RawTable, are_exact
from dfscreen.readers.request import Request
from dfscreen.readers.source import damaged
from dfscreen.readers.text.numbers import as_floats
from dfscreen.readers.text.tokens import TypedNumbers

_MOST_TEXT_COLUMNS = 200
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


@contextmanager
def arrow_errors(source: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError) as error:
        raise damaged(source, error) from error
    finally:
        pa.default_memory_pool().release_unused()


class ColumnarTable:
    """Fills a RawTable from record batches that may come a few columns and a few rows at a time."""

    def __init__(
        self, source: str, names: list[str], rows: int, pandas_notes: bytes, request: Request, all_text: bool
    ) -> None:
        if not rows or not names:
            raise DataError(f"{source} has no rows.\nCheck the step that wrote it.")
        headings = ["" if _UNNAMED_INDEX.fullmatch(name) else name.strip() for name in names]
        self.table = table = RawTable(source, headings, request, rows)
        self._cells = rows * len(names)
        self._done = 0
        self._all_text = all_text
        self._parsed: set[int] = set()
        for level in _index_levels(pandas_notes):
            if isinstance(level, dict):
                self._add_range(level)
            elif level in names:
                table.label_columns.add(names.index(level))
                table.id_column = names.index(level) if table.id_column is None else table.id_column
        self._labels = {column for column, name in enumerate(headings) if may_hold_labels(name)}
        self._labels |= table.label_columns | {0}
        if request.sample_column in headings:
            self._labels.add(headings.index(request.sample_column))
        if not all_text:
            table.store.expect(rows, len(names))

    def add(self, row: int, first_column: int, columns: Sequence[Any]) -> None:
        """Take equally long arrays, for the columns from first_column on and the rows from row on."""
        block = np.empty((len(columns), len(columns[0])))
        texts = {}
        double = pa.float64()
        for offset, cells in enumerate(columns):
            column = first_column + offset
            kind = cells.type
            if column not in self._labels and not self._all_text and (kind == double or _is_numeric(kind)):
                block[offset] = as_floats(cells if kind == double else cells.cast(double, safe=False))
            else:
                block[offset] = np.nan
                texts[column] = cells
        if not self._all_text:
            self.table.add_numbers(row, first_column, block.T)
        for column, cells in texts.items():
            self._add_text(row, column, cells)
        self._done += block.size
        self.table.request.report(self._done, self._cells)

    def _add_text(self, row: int, column: int, cells: Any) -> None:
        table = self.table
        if pa.types.is_nested(cells.type) and not self._all_text:
            raise DataError(
                f"{table.source}: the column {table.heading(column)} holds {cells.type}, not single values.\n"
                "Write the table with one value in each cell."
            )
        if pa.types.is_dictionary(cells.type) or pa.types.is_boolean(cells.type):
            table.label_columns.add(column)
            table.categorical.add(column)
        if self._all_text and column not in self._labels and self._add_quantities(row, column, cells):
            return
        spelled = [_spelled(value) for value in _python_values(cells)]
        labels = self._all_text or column in self._labels or column in table.label_columns
        # A table that was transposed with its text row has every number as a string.
        if row == 0 and not labels and len(table.texts) >= _MOST_TEXT_COLUMNS:
            self._parsed.add(column)
        if column in self._parsed:
            table.parse_cells(row, column, spelled)
        else:
            table.texts.setdefault(column, []).extend(spelled)

    def _add_quantities(self, row: int, column: int, cells: Any) -> bool:
        """Keep a sheet's numbers as numbers, and say whether that could be done."""
        table = self.table
        if column in table.texts or not _is_numeric(cells.type):
            return False
        numbers = as_floats(cells.cast(pa.float64(), safe=False))
        if not row:
            table.quantities[column] = np.empty(table.row_count)
        if not are_exact(numbers, not pa.types.is_floating(cells.type)):
            table.texts[column] = list(TypedNumbers(table.quantities.pop(column)[:row]))
            return False
        table.quantities[column][row : row + len(numbers)] = numbers
        return True

    def _add_range(self, level: dict[str, Any]) -> None:
        """pandas stores evenly spaced ids as a range. From 0 and unnamed, it only counts the rows."""
        table = self.table
        ids = range(level.get("start", 0), level.get("stop", 0), level.get("step", 1))
        if len(ids) == table.row_count and (level.get("name") or ids != range(table.row_count)):
            table.id_column = len(table.names)
            table.names.append(str(level.get("name") or ""))
            table.texts[table.id_column] = [str(number) for number in ids]
            table.label_columns.add(table.id_column)


def _index_levels(pandas_notes: bytes) -> list[Any]:
    """Only this entry is decoded, since the notes describe every column and can take 100 MB."""
    found = re.search(rb'"index_columns":\s*(?=\[)', pandas_notes)
    if found is None:
        return []
    text = pandas_notes[found.end() : found.end() + 2**16].decode(errors="replace")
    try:
        return json.JSONDecoder().raw_decode(text)[0]
    except ValueError:
        return []


def _is_numeric(kind: Any) -> bool:
    types = pa.types
    return types.is_floating(kind) or types.is_integer(kind) or types.is_decimal(kind) or types.is_null(kind)


def _python_values(cells: Any) -> list[Any]:
    # Times in nanoseconds would be converted through pandas.
    return (cells.cast(pa.string()) if pa.types.is_temporal(cells.type) else cells).to_pylist()


def _spelled(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return spell(value)
    return (value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)).strip()
