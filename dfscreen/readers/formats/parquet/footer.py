"""Cut the footer of a wide Parquet file into footers for a few columns each.

Arrow takes about 3 kB of memory for each column of each row group when it opens a file: 2.5 GB for a
methylation array. Given a footer that lists only some columns, it reads those from the same file.
"""

from __future__ import annotations

import base64
import os
from array import array
from dataclasses import dataclass, field

from dfscreen.readers.formats.parquet import thrift
from dfscreen.readers.formats.parquet.thrift import BINARY, INT32, INT64, LIST, STRUCT, Cursor
from dfscreen.system.positioned_io import read_at

# The numbers of the fields, from parquet.thrift.
_VERSION, _SCHEMA, _ROWS, _ROW_GROUPS, _NOTES, _WRITER, _ORDERS = range(1, 8)
_GROUP_COLUMNS, _GROUP_BYTES, _GROUP_ROWS = 1, 2, 3
_ELEMENT_NAME, _ELEMENT_CHILDREN = 4, 5
_NOTE_KEY, _NOTE_VALUE = 1, 2
ARROW_SCHEMA = b"ARROW:schema"
_BASE64_AT_ONCE = 2**20


@dataclass
class _RowGroup:
    rows: int = 0
    bounds: array[int] = field(default_factory=lambda: array("q"))  # Where each column's entry starts.


def footer_size(descriptor: int) -> int:
    size = os.fstat(descriptor).st_size
    tail = read_at(descriptor, 8, max(0, size - 8))
    length = int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or length + 12 > size:
        raise ValueError("it lacks the footer that ends a Parquet file")
    return length


class WideFooter:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        end = os.fstat(descriptor).st_size - 8
        cursor = Cursor(descriptor, end - footer_size(descriptor), end)
        self.rows = 0
        self._notes: dict[bytes, tuple[int, int]] = {}  # Where each starts, and its size.
        self._schema = array("q")
        self._groups: list[_RowGroup] = []
        self._writer = b""
        self.is_flat = True
        for number, kind in cursor.fields():
            if number == _SCHEMA:
                self._read_schema(cursor)
            elif number == _ROWS:
                self.rows = cursor.integer()
            elif number == _ROW_GROUPS:
                self._groups = [_row_group(cursor) for _ in range(cursor.list_header()[0])]
            elif number == _NOTES:
                self._read_notes(cursor)
            elif number == _WRITER:
                self._writer = cursor.take(cursor.varint())
            elif number == _ORDERS:
                break  # They serve only the statistics, and nothing that is needed comes after them.
            else:
                cursor.skip(kind)
        if min([self.rows, *(group.rows for group in self._groups)]) < 0:
            raise ValueError("its footer gives a negative number of rows")
        self.columns = len(self._schema) - 1
        self.row_groups = len(self._groups)
        self.is_flat &= all(len(group.bounds) == len(self._schema) for group in self._groups)

    def pandas_notes(self) -> bytes:
        start, size = self._notes.get(b"pandas", (0, 0))
        return read_at(self._descriptor, size, start)

    def arrow_schema(self) -> bytearray:
        start, size = self._notes.get(ARROW_SCHEMA, (0, 0))
        message = bytearray()
        for done in range(0, size, _BASE64_AT_ONCE):
            message += base64.b64decode(
                read_at(self._descriptor, min(_BASE64_AT_ONCE, size - done), start + done)
            )
        return message

    def part(self, first: int, end: int, with_rows: bool = True, arrow_schema: bytes = b"") -> bytes:
        """A Parquet file without data, whose footer lists the columns from first to end."""
        count = end - first
        groups = self._groups if with_rows else []
        parts = [thrift.field(_VERSION, INT32), thrift.integer(2)]
        parts += [thrift.field(_SCHEMA, LIST), thrift.struct_list(count + 1)]
        parts += [thrift.field(_ELEMENT_NAME, BINARY), thrift.binary(b"schema")]
        parts += [thrift.field(_ELEMENT_CHILDREN, INT32), thrift.integer(count), b"\0"]
        parts += [self._entries(self._schema, first, end)]
        parts += [thrift.field(_ROWS, INT64), thrift.integer(self.rows)]
        parts += [thrift.field(_ROW_GROUPS, LIST), thrift.struct_list(len(groups))]
        for group in groups:
            parts += [thrift.field(_GROUP_COLUMNS, LIST), thrift.struct_list(count)]
            parts += [self._entries(group.bounds, first, end)]
            parts += [thrift.field(_GROUP_BYTES, INT64), thrift.integer(0)]
            parts += [thrift.field(_GROUP_ROWS, INT64), thrift.integer(group.rows), b"\0"]
        if arrow_schema:
            parts += [thrift.field(_NOTES, LIST), thrift.struct_list(1)]
            parts += [thrift.field(_NOTE_KEY, BINARY), thrift.binary(ARROW_SCHEMA)]
            parts += [thrift.field(_NOTE_VALUE, BINARY), thrift.binary(base64.b64encode(arrow_schema)), b"\0"]
        # Arrow works around the faults of old writers, so it must know which one this was.
        parts += [thrift.field(_WRITER, BINARY), thrift.binary(self._writer), b"\0"]
        footer = b"".join(parts)
        return b"PAR1" + footer + len(footer).to_bytes(4, "little") + b"PAR1"

    def _entries(self, bounds: array[int], first: int, end: int) -> bytes:
        return read_at(self._descriptor, bounds[end] - bounds[first], bounds[first])

    def _read_schema(self, cursor: Cursor) -> None:
        count = cursor.list_header()[0] - 1
        for number, kind in cursor.fields():
            if number == _ELEMENT_CHILDREN:
                self.is_flat = cursor.integer() == count
            else:
                cursor.skip(kind)
        self._schema = _bounds(cursor, count)

    def _read_notes(self, cursor: Cursor) -> None:
        for _ in range(cursor.list_header()[0]):
            key = b""
            for number, _ in cursor.fields():
                size = cursor.varint()
                if number == _NOTE_KEY:
                    key = cursor.take(size)
                else:
                    self._notes[key] = cursor.position, size
                    cursor.position += size


def _row_group(cursor: Cursor) -> _RowGroup:
    group = _RowGroup()
    for number, kind in cursor.fields():
        if number == _GROUP_COLUMNS:
            count, element = cursor.list_header()
            group.bounds = _bounds(cursor, count if element == STRUCT else 0)
        elif number == _GROUP_ROWS:
            group.rows = cursor.integer()
        else:
            cursor.skip(kind)
    return group


def _bounds(cursor: Cursor, count: int) -> array[int]:
    bounds = array("q", [cursor.position])
    for _ in range(count):
        cursor.skip_struct()
        bounds.append(cursor.position)
    return bounds
