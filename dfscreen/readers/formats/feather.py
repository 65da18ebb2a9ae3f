"""Feather version 2, which is Arrow's own file format."""

from __future__ import annotations

import pyarrow as pa

from dfscreen.readers.formats.columnar import ColumnarTable, ColumnKinds, arrow_errors
from dfscreen.readers.formats.pandas_notes import PandasNotes
from dfscreen.readers.raw_table import RawTable
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source


def read_feather(source: Source, request: Request, all_text: bool = False) -> RawTable:
    file = pa.PythonFile(source.seekable(), mode="r")

    def opened(columns: range) -> pa.ipc.RecordBatchFileReader:
        options = pa.ipc.IpcReadOptions(included_fields=list(columns), use_threads=False)
        return pa.ipc.open_file(file, options=options, memory_pool=pa.system_memory_pool())

    with arrow_errors(source.name):
        schema = pa.ipc.open_file(file).schema
        kinds, notes = ColumnKinds(), PandasNotes.decode((schema.metadata or {}).get(b"pandas", b""))
        kinds.extend(schema, schema)
        names = kinds.names
        del schema
        reader = opened(range(min(1, len(names))))
        sizes = [reader.get_batch(batch).num_rows for batch in range(reader.num_record_batches)]
        filler = ColumnarTable(source.name, kinds, sum(sizes), notes, request, all_text)
        # A batch cannot be read in parts by row, and each opening parses the whole schema again.
        step = max(1, request.memory // 12 // (8 * max(sizes) + 1000))
        for first in range(0, len(names), step):
            reader = opened(range(first, min(first + step, len(names))))
            row = 0
            for batch, size in enumerate(sizes):
                if size:
                    filler.add(row, first, reader.get_batch(batch))
                row += size
    return filler.table
