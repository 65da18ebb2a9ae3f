"""Just enough of Thrift's compact protocol to find where things lie in a Parquet footer."""

from __future__ import annotations

import re
from collections.abc import Iterator

from dfscreen.system.positioned_io import read_at

TRUE, FALSE, BYTE, INT16, INT32, INT64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)

_WINDOW = 2**20
_MOST_SHAPES = 32
_VARINT = rb"[\x80-\xff]*+[\x00-\x7f]"
_SHORT = 48
_SHORT_BINARY = b"(?:%s)" % b"|".join(rb"\x%02x.{%d}" % (size, size) for size in range(_SHORT))


def varint(number: int) -> bytes:
    encoded = bytearray()
    while number > 127:
        encoded.append(number & 127 | 128)
        number >>= 7
    return bytes([*encoded, number])


def integer(number: int) -> bytes:
    """The zigzag code of a number that is not negative."""
    return varint(2 * number)


def binary(content: bytes) -> bytes:
    return varint(len(content)) + content


def field(number: int, kind: int) -> bytes:
    """The long form of a field's header, which does not depend on the field before it."""
    return bytes([kind]) + integer(number)


def struct_list(count: int) -> bytes:
    return bytes([count << 4 | STRUCT]) if count < 15 else bytes([0xF0 | STRUCT]) + varint(count)


class Cursor:
    """Walks through part of a file, holding only a window of it. Damage raises ValueError."""

    def __init__(self, descriptor: int, position: int, end: int) -> None:
        self.position = position
        self._descriptor = descriptor
        self._end = end
        self._window = b""
        self._window_start = position
        self._shapes: list[re.Pattern[bytes]] = []

    def take(self, size: int) -> bytes:
        if self.position + size > self._end:
            raise ValueError("its footer ends too early")
        start = self.position - self._window_start
        if start < 0 or start + size > len(self._window):
            self._window = read_at(self._descriptor, max(size, _WINDOW), self.position)
            self._window_start, start = self.position, 0
        self.position += size
        return self._window[start : start + size]

    def varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            byte = self.take(1)[0]
            number |= (byte & 127) << shift
            if byte < 128:
                return number
        raise ValueError("its footer has an endless number")

    def integer(self) -> int:
        code = self.varint()
        return (code >> 1) ^ -(code & 1)

    def fields(self) -> Iterator[tuple[int, int]]:
        """The number and kind of each field of a struct. The caller reads or skips each value."""
        number = 0
        while header := self.take(1)[0]:
            number = number + (header >> 4) if header >> 4 else self.integer()
            yield number, header & 15

    def list_header(self) -> tuple[int, int]:
        header = self.take(1)[0]
        return self.varint() if header >> 4 == 15 else header >> 4, header & 15

    def skip_struct(self) -> None:
        """Pass one of very many similar structs, with a pattern learned from an earlier one if any fits."""
        for shape in self._shapes:
            if found := shape.match(self._window, self.position - self._window_start):
                self.position = self._window_start + found.end()
                return
        pattern = self.skip(STRUCT)
        if len(self._shapes) < _MOST_SHAPES and all(shape.pattern != pattern for shape in self._shapes):
            self._shapes.insert(0, re.compile(pattern, re.DOTALL))

    def skip(self, kind: int, depth: int = 0) -> bytes:
        """Pass a value, and return a pattern that matches exactly one value of the same structure."""
        if kind in (TRUE, FALSE):
            return b""
        if kind in (INT16, INT32, INT64):
            self.varint()
            return _VARINT
        if kind in (BYTE, DOUBLE):
            return b".{%d}" % len(self.take(1 if kind == BYTE else 8))
        start = self.position
        if kind == BINARY:
            size = self.varint()
            self.position += size
            return _SHORT_BINARY if size < _SHORT else re.escape(varint(size)) + b".{%d}" % size
        if depth > 20 or kind not in (LIST, SET, STRUCT):
            raise ValueError("its footer is not laid out as Parquet prescribes")
        if kind != STRUCT:
            count, element = self.list_header()
            header = self._since(start)
            element = BYTE if element in (TRUE, FALSE) else element
            return header + b"".join(self.skip(element, depth + 1) for _ in range(count))
        parts = []
        for _, member in self.fields():
            parts += [self._since(start), self.skip(member, depth + 1)]
            start = self.position
        return b"".join(parts) + rb"\x00"

    def _since(self, start: int) -> bytes:
        size, self.position = self.position - start, start
        return re.escape(self.take(size))
