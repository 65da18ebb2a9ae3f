"""Open a Parquet file a few columns at a time, with the types that Arrow gives when it opens the whole."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from dfscreen.messages.errors import DataError
from dfscreen.readers.formats.columnar import ColumnKinds
from dfscreen.readers.formats.pandas_notes import PandasNotes
from dfscreen.readers.formats.parquet.footer import ARROW_SCHEMA, WideFooter, footer_size
from dfscreen.readers.formats.parquet.stored_schema import StoredSchema
from dfscreen.readers.raw_table import check_size
from dfscreen.readers.source import Source, damaged
from dfscreen.system.positioned_io import read_into

_WIDE_FOOTER_BYTES = 2**18
_COLUMNS_AT_ONCE = 512


class _View(io.RawIOBase):
    """An open file that has no path, with a position that nobody else moves."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._position = 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        size = os.fstat(self._descriptor).st_size
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: size}[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = read_into(self._descriptor, memoryview(buffer), self._position)
        self._position += count
        return count


class ParquetColumns:
    def __init__(self, source: Source, genes_in: str) -> None:
        self.name = source.name
        stream = source.seekable()
        self._path = source.path if source.is_plain_file else None
        self._descriptor = stream.fileno()
        self._footer: WideFooter | None = None
        self._restored: dict[int, Any] = {}  # By column, the fields that Parquet's own types do not give.
        self.kinds = ColumnKinds()
        try:
            if footer_size(self._descriptor) > _WIDE_FOOTER_BYTES:
                self._footer = WideFooter(self._descriptor)
                self._describe_in_parts(self._footer, genes_in)
            else:
                self._describe_whole()
        except DataError:
            raise
        except ValueError as error:
            raise damaged(self.name, error) from error

    def batches(self, first: int, end: int, rows: int) -> Iterator[Any]:
        """The columns from first to end, so many rows at a time. Threads may each read their own columns."""
        if self._footer is None:
            metadata, columns = self._metadata, range(first, end)
        else:
            metadata, columns = self._metadata_of(self._footer, first, end), range(end - first)
        # Columns go by number here, since names may repeat or have dots in them.
        with self._opened() as file:
            reader = _reader(file, metadata)
            yield from reader.iter_batches(rows, range(self.row_groups), list(columns), use_threads=False)

    def _opened(self) -> Any:
        """Each reader needs a position of its own in the file. Given a path, Arrow does without Python's lock."""
        return (
            pa.OSFile(os.fsencode(self._path))
            if self._path
            else pa.PythonFile(_View(self._descriptor), mode="r")
        )

    def _describe_whole(self) -> None:
        with self._opened() as file:
            reader = _reader(file)
        self._metadata = metadata = reader.metadata
        self.rows, self.row_groups = metadata.num_rows, metadata.num_row_groups
        notes, schema = metadata.metadata or {}, reader.schema_arrow
        if any(map(pa.types.is_nested, schema.types)):
            raise self._nested()
        self.notes = PandasNotes.decode(notes.get(b"pandas", b""))
        stored = _stored(bytearray(base64.b64decode(notes.get(ARROW_SCHEMA, b""))), len(schema))
        self.kinds.extend(schema, stored.part(0, len(schema)) if stored else schema)

    def _describe_in_parts(self, footer: WideFooter, genes_in: str) -> None:
        self.rows, self.row_groups = footer.rows, footer.row_groups
        check_size(self.name, footer.rows, footer.columns, genes_in)
        if not footer.is_flat:
            raise self._nested()
        self.notes = PandasNotes.decode(footer.pandas_notes())
        stored = _stored(footer.arrow_schema(), footer.columns)
        for first in range(0, footer.columns, _COLUMNS_AT_ONCE):
            end = min(first + _COLUMNS_AT_ONCE, footer.columns)
            schema = _reader(pa.BufferReader(footer.part(first, end, with_rows=False))).schema_arrow
            written = stored.part(first, end) if stored else schema
            if not written.equals(schema):
                pairs = enumerate(zip(schema, written, strict=True), first)
                self._restored |= {column: new for column, (own, new) in pairs if own.type != new.type}
                content = footer.part(first, end, False, written.serialize().to_pybytes())
                schema = _reader(pa.BufferReader(content)).schema_arrow
            self.kinds.extend(schema, written)

    def _metadata_of(self, footer: WideFooter, first: int, end: int) -> Any:
        reader = _reader(pa.BufferReader(footer.part(first, end)))
        if not self._restored.keys().isdisjoint(range(first, end)):
            fields = [
                self._restored.get(column, own) for column, own in enumerate(reader.schema_arrow, first)
            ]
            reader = _reader(
                pa.BufferReader(footer.part(first, end, True, pa.schema(fields).serialize().to_pybytes()))
            )
        return reader.metadata

    def _nested(self) -> DataError:
        return DataError(
            f"{self.name} has columns of lists or records.\nWrite the table with one value in each cell."
        )


def _stored(message: bytearray, columns: int) -> StoredSchema | None:
    """Like Arrow, pass over a schema that is not that of these columns."""
    stored = StoredSchema(message) if message else None
    return stored if stored and stored.columns == columns else None


def _reader(file: Any, metadata: Any = None) -> Any:
    reader = pq.ParquetReader()
    reader.open(file, metadata=metadata, pre_buffer=False, buffer_size=2**16, page_checksum_verification=True)
    return reader
