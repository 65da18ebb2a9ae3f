"""The Arrow schema that pandas, polars and R store in a footer, which alone tells categories from numbers."""

from __future__ import annotations

import struct

import pyarrow as pa

# The places of the fields, from Arrow's Message.fbs and Schema.fbs.
_MESSAGE_HEADER, _SCHEMA_FIELDS, _SCHEMA_NOTES = 2, 1, 2


class StoredSchema:
    """Gives the fields of a few columns at a time, as a million at once would take a gigabyte.

    The schema is a flatbuffer, in which a list is its length followed by one 4-byte pointer for each entry.
    Writing a length just before any entry, and pointing the schema there, makes it list only those.
    """

    def __init__(self, message: bytearray) -> None:
        self._message = message
        try:
            # Since Arrow 0.15, a marker stands before the length.
            root = self._follow(8 if message.startswith(b"\xff\xff\xff\xff") else 4)
            schema = self._follow(self._member(root, _MESSAGE_HEADER))
            self._pointer = self._member(schema, _SCHEMA_FIELDS)
            self._list = self._follow(self._pointer)
            (self.columns,) = struct.unpack_from("<I", message, self._list)
            if notes := self._member(schema, _SCHEMA_NOTES):
                struct.pack_into("<I", message, self._follow(notes), 0)
            struct.unpack_from("<I", message, self._list + 4 * self.columns)
        except struct.error as error:
            raise ValueError("its stored schema ends too early") from error

    def part(self, first: int, end: int) -> pa.Schema:
        start = self._list + 4 * first
        displaced = self._message[start : start + 4]
        struct.pack_into("<I", self._message, start, end - first)
        struct.pack_into("<I", self._message, self._pointer, start - self._pointer)
        try:
            return pa.ipc.read_schema(pa.py_buffer(self._message))
        finally:
            self._message[start : start + 4] = displaced

    def _follow(self, pointer: int) -> int:
        return pointer + struct.unpack_from("<I", self._message, pointer)[0]

    def _member(self, table: int, member: int) -> int:
        """Where a member of a table lies, or 0 if it is left out."""
        index = table - struct.unpack_from("<i", self._message, table)[0]
        entry = 4 + 2 * member
        if entry >= struct.unpack_from("<H", self._message, index)[0]:
            return 0
        (offset,) = struct.unpack_from("<H", self._message, index + entry)
        return offset and table + offset
