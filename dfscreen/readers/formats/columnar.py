"""What Parquet and Feather share: typed Arrow columns, and the index that pandas may have stored."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from dfscreen.data.numerals import spell
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform
from dfscreen.readers.cells.names import may_hold_labels
from dfscreen.readers.cells.numbers import as_floats
from dfscreen.readers.cells.tokens import TypedNumbers
from dfscreen.readers.formats.pandas_notes import PandasNotes
from dfscreen.readers.raw_table import RawTable, are_exact
from dfscreen.readers.request import Request
from dfscreen.readers.source import damaged

_MOST_TEXT_COLUMNS = 200
_TENSOR_TYPES = {
    pa.from_numpy_dtype(code).id for code in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")
}
_DOUBLE = pa.float64().id
_LABELS = {pa.bool_().id, pa.dictionary(pa.int8(), pa.string()).id}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


@contextmanager
def arrow_errors(source: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError) as error:
        raise damaged(source, error) from error
    finally:
        pa.default_memory_pool().release_unused()


@dataclass
class ColumnKinds:
    names: list[str] = field(default_factory=list)
    texts: set[int] = field(default_factory=set)  # The columns that are not of a numeric type.
    categorical: set[int] = field(default_factory=set)

    def extend(self, schema: Any, as_written: Any) -> None:
        """Arrow reads categories of numbers back as plain numbers, so the writer's own schema counts too."""
        first = len(self.names)
        self.names += schema.names
        types = schema.types
        is_as_written = as_written.equals(schema)
        if is_as_written and all(kind.id == _DOUBLE for kind in types):
            return
        self.texts |= {column for column, kind in enumerate(types, first) if not _is_numeric(kind)}
        written = types if is_as_written else as_written.types
        self.categorical |= {column for column, kind in enumerate(written, first) if kind.id in _LABELS}

    def joined(self, other: ColumnKinds) -> ColumnKinds:
        return ColumnKinds(self.names, self.texts | other.texts, self.categorical | other.categorical)


class ColumnarTable:
    """Fills a RawTable from record batches that may come a few columns and rows at a time, from any thread."""

    def __init__(
        self, source: str, kinds: ColumnKinds, rows: int, notes: PandasNotes, request: Request, all_text: bool
    ) -> None:
        names = kinds.names
        if not rows or not names:
            raise DataError(f"{source} has no rows.\nCheck the step that wrote it.")
        headings = ["" if _UNNAMED_INDEX.fullmatch(name) else name.strip() for name in names]
        self.table = table = RawTable(source, headings, request, rows)
        self._cells = rows * len(names)
        self._done = 0
        self._all_text = all_text
        self._turn = threading.Lock()
        for level in notes.index_levels:
            if isinstance(level, dict):
                self._add_range(level)
            elif level in names:
                table.label_columns.add(names.index(level))
                table.id_column = names.index(level) if table.id_column is None else table.id_column
        self._mark_categories(kinds, notes)
        self._labels = {column for column, name in enumerate(headings) if may_hold_labels(name)}
        self._labels |= table.label_columns | {0}
        if request.sample_column in headings:
            self._labels.add(headings.index(request.sample_column))
        self._spelled = kinds.texts | self._labels
        # A table that was transposed with its text row has every number as a string.
        self._parsed = set() if all_text else set(sorted(self._spelled)[_MOST_TEXT_COLUMNS:]) - self._labels
        if not all_text:
            table.store.expect(rows, len(names))

    def _mark_categories(self, kinds: ColumnKinds, notes: PandasNotes) -> None:
        table = self.table
        categorical = kinds.categorical | {
            column for column, name in enumerate(kinds.names) if name in notes.categorical
        }
        if not self._all_text and len(categorical) > max(_MOST_TEXT_COLUMNS, len(kinds.names) // 2):
            inform(f"Most columns of {table.source} are categories, so those of numbers are read as numbers.")
            return
        table.categorical |= categorical
        table.label_columns |= categorical

    def has_text(self, columns: range) -> bool:
        return self._all_text or not self._spelled.isdisjoint(columns)

    def add(self, row: int, first_column: int, batch: Any) -> None:
        """Take a record batch, for the columns from first_column on and the rows from row on."""
        columns = range(first_column, first_column + batch.num_columns)
        block = None if self._all_text else self._numbers(columns, batch)
        with self._turn:
            if block is not None:
                self.table.add_numbers(row, first_column, block)
            for column in columns if self.has_text(columns) else ():
                if column in self._spelled:
                    self._add_text(row, column, batch.column(column - first_column))
                elif self._all_text:
                    self._add_quantities(row, column, batch.column(column - first_column))
            self._done += batch.num_rows * batch.num_columns
            self.table.request.report(self._done, self._cells)

    def add_labels(self, name: str, cells: list[str]) -> int:
        """Add a column that the file implies but does not hold, and return its place."""
        table, column = self.table, len(self.table.names)
        table.names.append(name)
        table.texts[column] = cells
        table.label_columns.add(column)
        return column

    def _numbers(self, columns: range, batch: Any) -> np.ndarray:
        """The batch as rows x columns, with NaN in the columns of text."""
        if not self.has_text(columns):
            kinds = {kind.id for kind in batch.schema.types}
            if len(kinds) == 1 and kinds <= _TENSOR_TYPES:
                return batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
        block = np.full((batch.num_columns, batch.num_rows), np.nan)
        for numbers, column, cells in zip(block, columns, batch.columns, strict=True):
            if column not in self._spelled:
                numbers[:] = _floats(cells)
        return block.T

    def _add_text(self, row: int, column: int, cells: Any) -> None:
        table = self.table
        if pa.types.is_nested(cells.type) and not self._all_text:
            raise DataError(
                f"{table.source}: the column {table.heading(column)} holds {cells.type}, not single values.\n"
                "Write the table with one value in each cell."
            )
        spelled = [_spelled(value) for value in _python_values(cells)]
        if column in self._parsed:
            table.parse_cells(row, column, spelled)
        else:
            table.texts.setdefault(column, []).extend(spelled)

    def _add_quantities(self, row: int, column: int, cells: Any) -> None:
        """Keep a sheet's numbers as numbers."""
        table, numbers = self.table, _floats(cells)
        if not row:
            table.quantities[column] = np.empty(table.row_count)
        if are_exact(numbers, not pa.types.is_floating(cells.type)):
            table.quantities[column][row : row + len(numbers)] = numbers
        else:
            table.texts[column] = list(TypedNumbers(table.quantities.pop(column)[:row]))
            self._spelled.add(column)
            self._add_text(row, column, cells)

    def _add_range(self, level: dict[str, Any]) -> None:
        """pandas stores evenly spaced ids as a range. From 0 and unnamed, it only counts the rows."""
        table = self.table
        ids = range(level.get("start", 0), level.get("stop", 0), level.get("step", 1))
        if len(ids) == table.row_count and (level.get("name") or ids != range(table.row_count)):
            table.id_column = self.add_labels(str(level.get("name") or ""), [str(number) for number in ids])


def _is_numeric(kind: Any) -> bool:
    return kind.id in _TENSOR_TYPES or pa.types.is_decimal(kind) or kind in (pa.float16(), pa.null())


def _floats(cells: Any) -> np.ndarray:
    return as_floats(cells if cells.type == pa.float64() else cells.cast(pa.float64(), safe=False))


def _python_values(cells: Any) -> list[Any]:
    # Times in nanoseconds would be converted through pandas.
    return (cells.cast(pa.string()) if pa.types.is_temporal(cells.type) else cells).to_pylist()


def _spelled(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return spell(value)
    return (value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)).strip()
