"""Open a file or a pipe, tell its format from its first bytes, unpack it and hash it."""

from __future__ import annotations

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import stat
import sys
import threading
import zlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.readers.request import Request
from dfscreen.readers.unread import refuse_unread_format
from dfscreen.system.positioned_io import read_into
from dfscreen.system.scratch import ScratchFile

_CHUNK = 2**18
_HEAD = 4096
_DESCRIPTOR = re.compile(r"/dev/(stdin|fd/\d+)")
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",  # pzstd starts with a skippable frame.
    b"\xfd7zXZ\x00": "xz",
    **{b"BZh%d%s" % (level, mark): "bzip2" for level in range(1, 10) for mark in (b"1AY", b"\x17rE")},
}
_FORMATS = {
    b"PAR1\x15": "parquet",
    b"ARROW1\0": "feather",
    b"\x89HDF": "h5ad",
    b"PK\x03\x04": "xlsx",
    b"\x6c\x1b\x01": "plink",
}


class _Rewound(io.RawIOBase):
    """A stream whose first bytes can be looked at and still be read, though it be a pipe."""

    def __init__(self, stream: Any, digest: Any = None) -> None:
        self._stream = stream
        self.digest = digest
        self.count = 0
        self.limit: tuple[int, DataError] | None = None
        self.head = b""
        while len(self.head) < _HEAD and (more := stream.read(_HEAD - len(self.head))):
            self.head += more

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self.head[self.count : self.count + len(buffer)] or self._stream.read(len(buffer))
        buffer[: len(content)] = content
        self.count += len(content)
        if self.limit and self.count > self.limit[0]:
            raise self.limit[1]
        if self.digest:
            self.digest.update(content)
        return len(content)


class Source:
    def __init__(self, path: str, name: str, file: Any, request: Request, cleanup: ExitStack) -> None:
        self.path = path
        self.name = name
        self.companions: list[InputFile] = []  # Files that were read along with it.
        self._file = file
        self._request = request
        self._cleanup = cleanup
        self._size = _regular_size(file) if path != "-" else None
        self._digest = hashlib.sha256()
        self._hashing: Future[None] | None = None
        self._stored = _Rewound(file, self._digest)
        self.compression = _by_signature(self._stored.head, _COMPRESSIONS)
        self._content = self._stored
        if self.compression:
            self._content = _Rewound(cleanup.enter_context(_unpacked(self._stored, self.compression)))
        self.head = self._content.head
        self.format = _by_signature(self.head, _FORMATS) or "text"
        if not self.head:
            raise DataError(f"{name} is empty.\nCheck the step that wrote it.")
        if self.format == "text":
            refuse_unread_format(name, self.head)

    @property
    def is_plain_file(self) -> bool:
        """Whether its content can be read again from its path. /dev/stdin would share its position."""
        return self._size is not None and not self.compression and not _DESCRIPTOR.fullmatch(self.path)

    def limit_to(self, size: int) -> None:
        """Stop reading, with an error, once the unpacked content passes this many bytes."""
        message = f"{self.name} is larger than the limit of {size:,} bytes.\nCheck that it is the right file."
        self._content.limit = (size, DataError(message))

    def stream(self) -> io.BufferedReader:
        """The unpacked content, to be read once."""
        if self.is_plain_file and self._request.threads > 1:
            self._hash_aside()
        return self._cleanup.enter_context(io.BufferedReader(self._content, _CHUNK))

    def seekable(self) -> Any:
        """The unpacked content as a real file, for the formats that keep their index at the end."""
        if self._size is not None and not self.compression:
            self._hash_aside()
            self._file.seek(0)
            return self._file
        self._scratch = scratch = ScratchFile(self._request.tmp_dir)
        self._cleanup.callback(scratch.close)
        while content := self._content.read(_CHUNK):
            scratch.append(memoryview(content))
        return scratch.file

    def report_progress(self) -> None:
        self._request.report(self._stored.count, self._size)

    def finish(self) -> InputFile:
        """The size and checksum of the file as stored."""
        if self._hashing is not None and self._size is not None:
            self._hashing.result()
            return InputFile(self.path, self._size, self._digest.hexdigest())
        # Reading to the very end also makes the decompressor check its own checksum.
        for stream in (self._content, self._stored):
            while stream.read(_CHUNK):
                pass
        return InputFile(self.path, self._stored.count, self._digest.hexdigest())

    def _hash_aside(self) -> None:
        """On a thread of its own, which reads the file for itself."""
        stop, self._stored.digest = threading.Event(), None
        self._hashing = self._cleanup.enter_context(ThreadPoolExecutor(1)).submit(self._hash, stop)
        self._cleanup.callback(stop.set)

    def _hash(self, stop: threading.Event) -> None:
        # Where reading at an offset moves the file's position, it would disturb the format's own reader.
        with Path(self.path).open("rb") if self.is_plain_file else nullcontext(self._file) as file:
            buffer, offset = memoryview(bytearray(4 * _CHUNK)), 0
            while not stop.is_set() and (count := read_into(file.fileno(), buffer, offset)):
                self._digest.update(buffer[:count])
                offset += count


@contextmanager
def open_source(path: str, request: Request) -> Iterator[Source]:
    """Open an input, and turn every failure to read it into a DataError."""
    name = "standard input" if path == "-" else path
    with ExitStack() as cleanup:
        if path == "-" and (sys.stdin is None or sys.stdin.isatty()):
            raise DataError('"-" reads standard input, but nothing is piped in.\nGive the path of a file.')
        try:
            file = sys.stdin.buffer if path == "-" else cleanup.enter_context(Path(path).open("rb"))
        except OSError as error:
            raise DataError(f"Cannot read {name}: {error.strerror}.\nCheck the path.") from error
        try:
            yield Source(path, name, file, request, cleanup)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise damaged(name, error) from error


def damaged(name: str, cause: object) -> DataError:
    reason = str(cause).strip().partition("\n")[0][:200].rstrip(".")
    return DataError(f"{name} is cut short or damaged ({reason}).\nCopy, download or write it again.")


def _by_signature(head: bytes, kinds: dict[bytes, str]) -> str | None:
    return next((kind for signature, kind in kinds.items() if head.startswith(signature)), None)


def _regular_size(file: Any) -> int | None:
    status = os.fstat(file.fileno())
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def _unpacked(stream: Any, compression: str) -> Any:
    if compression == "zstd":
        import pyarrow as pa

        return pa.CompressedInputStream(pa.PythonFile(stream, mode="r"), "zstd")
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    return openers[compression](stream, "rb")
