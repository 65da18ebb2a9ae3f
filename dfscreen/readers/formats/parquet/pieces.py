"""Parquet, read a few columns and rows at a time so that neither a wide nor a tall file fills the memory."""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dfscreen.errors import DataError
from dfscreen.readers.formats.columnar import ColumnarTable, arrow_errors
from dfscreen.readers.formats.parquet.footer import WideFooter, footer_size
from dfscreen.readers.number_store import slab_rows
from dfscreen.readers.raw_table import RawTable, check_size
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, damaged

_WIDE_FOOTER_BYTES = 2**18
_MOST_COLUMNS_AT_ONCE = 256  # With more, Arrow takes longer for each.
_PAGE_BYTES = 2**20  # The usual bound on a page, and on a column's dictionary.
_METADATA_BYTES = 3000  # What Arrow takes for one column of one row group.


def read_parquet(source: Source, request: Request, all_text: bool = False) -> RawTable:
    stream = source.seekable()
    file = pa.PythonFile(stream, mode="r")
    try:
        footer = WideFooter(stream.fileno()) if footer_size(stream.fileno()) > _WIDE_FOOTER_BYTES else None
    except ValueError as error:
        raise damaged(source.name, error) from error
    with arrow_errors(source.name):
        if footer is None:
            whole = _opened(file)
            schema = whole.schema_arrow
            names, rows, groups = schema.names, whole.metadata.num_rows, whole.num_row_groups
            notes = (whole.metadata.metadata or {}).get(b"pandas", b"")
            flat = not any(map(pa.types.is_nested, schema.types))
        else:
            rows, groups, notes, flat = footer.rows, footer.row_groups, footer.pandas_notes, footer.is_flat
            check_size(source.name, rows, footer.columns, request.genes_in)
            names = _names(footer) if flat else []
        if not flat:
            raise DataError(
                f"{source.name} has columns of lists or records.\n"
                "Write the table with one value in each cell."
            )
        filler = ColumnarTable(source.name, names, rows, notes, request, all_text)
        step, batch_rows = _piece_size(rows, groups, request.memory)
        for first in range(0, len(names), step):
            end = min(first + step, len(names))
            part = whole if footer is None else _opened(file, _metadata(footer.part(first, end)))
            # Columns go by number here, since names may repeat or have dots in them.
            columns = list(range(first, end) if footer is None else range(end - first))
            row = 0
            for batch in part.reader.iter_batches(batch_rows, range(groups), columns, use_threads=False):
                filler.add(row, first, batch.columns)
                row += batch.num_rows
            if row != rows:
                raise damaged(source.name, f"it has {row:,} of its {rows:,} rows")
    return filler.table


def _piece_size(rows: int, groups: int, memory: int) -> tuple[int, int]:
    """How many columns and rows to read at once. Each open column holds a few whole pages."""
    per_column = 5 * min(8 * rows, _PAGE_BYTES) + _METADATA_BYTES * (groups + 3)
    columns = max(1, min(_MOST_COLUMNS_AT_ONCE, memory // 8 // per_column))
    slab = slab_rows(columns)
    return columns, slab * max(1, min(memory // 64, 2**23) // (8 * columns * slab))


def _opened(file: Any, metadata: Any = None) -> Any:
    return pq.ParquetFile(
        file, metadata=metadata, pre_buffer=False, buffer_size=2**16, page_checksum_verification=True
    )


def _metadata(content: bytes) -> Any:
    return pq.ParquetFile(pa.BufferReader(content)).metadata


def _names(footer: WideFooter) -> list[str]:
    names: list[str] = []
    for first in range(0, footer.columns, _MOST_COLUMNS_AT_ONCE):
        end = min(first + _MOST_COLUMNS_AT_ONCE, footer.columns)
        names += pq.ParquetFile(pa.BufferReader(footer.part(first, end, with_rows=False))).schema_arrow.names
    return names
