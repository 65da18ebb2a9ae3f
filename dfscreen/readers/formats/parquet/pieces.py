"""Parquet, read a few columns and rows at a time so that neither a wide nor a tall file fills the memory."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor

from dfscreen.messages.errors import DataError
from dfscreen.messages.plurals import some_of
from dfscreen.readers.directories import PartFolder
from dfscreen.readers.formats.columnar import ColumnarTable, ColumnKinds, arrow_errors
from dfscreen.readers.formats.pandas_notes import PandasNotes
from dfscreen.readers.formats.parquet.opening import ParquetColumns
from dfscreen.readers.number_store import slab_rows
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, damaged, open_source

_MOST_COLUMNS_AT_ONCE = 128  # With more, Arrow takes longer for each.
_FEWEST_COLUMNS_A_THREAD = 16  # Narrower slabs would make reading a run of rows from disk wasteful.
_PAGE_BYTES = 2**20  # The usual bound on a page, and on a column's dictionary.
_METADATA_BYTES = 3000  # What Arrow takes for one column of one row group.


def read_parquet(source: Source, request: Request, all_text: bool = False) -> RawTable:
    with arrow_errors(source.name):
        file = ParquetColumns(source, request.genes_in)
        filler = ColumnarTable(source.name, file.kinds, file.rows, file.notes, request, all_text)
        _fill(filler, file, 0, request)
    return filler.table


def read_parquet_folder(folder: PartFolder, request: Request, all_text: bool = False) -> RawTable:
    """The parts' rows, one after the other. There may be thousands, so only one is open at a time."""
    kinds, notes = ColumnKinds(), PandasNotes()
    sizes: list[int] = []
    for path in folder.parts:
        with open_source(str(path), request) as source, arrow_errors(source.name):
            file = ParquetColumns(source, request.genes_in)
        if sizes and file.kinds.names != kinds.names:
            odd = sorted(set(file.kinds.names) ^ set(kinds.names))
            fault = f"the columns {some_of(odd)}" if odd else "the order of their columns"
            raise DataError(
                f"{path} and {folder.parts[0]} differ in {fault}.\nKeep only the parts of one table in the folder."
            )
        kinds = file.kinds.joined(kinds)
        notes = notes if sizes else file.notes
        sizes.append(file.rows)
    filler = ColumnarTable(folder.name, kinds, sum(sizes), notes, request, all_text)
    row = 0
    for path, size in zip(folder.parts, sizes, strict=True):
        with open_source(str(path), request) as source, arrow_errors(source.name):
            _fill(filler, ParquetColumns(source, request.genes_in), row, request)
            folder.record(source.finish())
        row += size
    for name, values in folder.partitions().items():
        filler.add_labels(
            name, [value for value, size in zip(values, sizes, strict=True) for _ in range(size)]
        )
    return filler.table


def _fill(filler: ColumnarTable, file: ParquetColumns, first_row: int, request: Request) -> None:
    step, batch_rows, threads = _piece_size(file.rows, file.row_groups, request)
    width = len(file.kinds.names)
    pieces = [range(first, min(first + step, width)) for first in range(0, width, step)]
    stopped = threading.Event()

    def read(pieces: list[range]) -> None:
        for columns in pieces:
            row = 0
            for batch in file.batches(columns.start, columns.stop, batch_rows):
                if stopped.is_set():
                    return
                filler.add(first_row + row, columns.start, batch)
                row += batch.num_rows
            if row != file.rows:
                raise damaged(file.name, f"it has {row:,} of its {file.rows:,} rows")

    # How a column of text is read depends on those before it, so one thread takes them all, in order.
    jobs = [[columns for columns in pieces if filler.has_text(columns)]]
    numeric = [columns for columns in pieces if not filler.has_text(columns)]
    # The response tells how many samples count, and so whether the rest is worth reading.
    responses = [column for column, name in enumerate(file.kinds.names) if name in request.wanted[:1]]
    numeric.sort(key=lambda columns: not any(column in columns for column in responses))
    jobs += [[columns] for columns in numeric]
    with ThreadPoolExecutor(threads) as pool:
        try:
            list(pool.map(read, jobs))
        finally:
            stopped.set()


def _piece_size(rows: int, groups: int, request: Request) -> tuple[int, int, int]:
    """How many columns and rows to read at once, on how many threads. Each open column holds a few pages."""
    per_column = 5 * min(8 * rows, _PAGE_BYTES) + _METADATA_BYTES * (groups + 3)
    open_columns = max(1, request.memory // 8 // per_column)
    threads = max(1, min(request.threads, open_columns // _FEWEST_COLUMNS_A_THREAD))
    columns = min(_MOST_COLUMNS_AT_ONCE, open_columns // threads)
    slab = slab_rows(columns)
    batch_bytes = min(request.memory // 64 // threads, 2**22)
    return columns, slab * max(1, batch_bytes // (8 * columns * slab)), threads
