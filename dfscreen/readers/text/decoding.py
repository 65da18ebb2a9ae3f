"""Turn bytes into lines, whatever the encoding and the line ends."""

from __future__ import annotations

import codecs
import hashlib
import io
import re
from collections.abc import Iterator
from pathlib import Path

from dfscreen.data.dataset import InputFile
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.readers.cells.tokens import quoted
from dfscreen.readers.request import Request
from dfscreen.readers.source import Source, open_source

Line = tuple[int, str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins with the mark of UTF-16, so it is tried first.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_MAX_NAMES_BYTES = 200_000_000


class TextLines:
    """Numbered lines without their line ends."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.encoding = _encoding(source)
        self.last_line_ended = True
        errors = "surrogateescape" if self.encoding == "utf-8" else "strict"
        self._text = io.TextIOWrapper(source.stream(), self.encoding, errors)
        if self.encoding == "utf-8":
            # Other encodings can fail, and then name a line that must lie near the fault.
            self._text._CHUNK_SIZE = 2**18  # type: ignore[attr-defined]

    def __iter__(self) -> Iterator[Line]:
        number = 0
        try:
            for number, line in enumerate(self._text, 1):
                self.last_line_ended = line[-1] == "\n" or not line.strip("\x1a \t")
                line = line.rstrip("\n\x1a")
                yield number, line if line.isascii() else self._mended(number, line)
        except UnicodeError as error:
            raise DataError(
                f"{self.name} is not valid {self.encoding.upper()} after line {number}.\n"
                "It may be cut short. Copy it again, or save it as UTF-8."
            ) from error

    def _mended(self, number: int, line: str) -> str:
        if undecoded := _UNDECODED.search(line):
            line = _UNDECODED.sub(_as_windows_letter, line)
            if self.encoding != "cp1252":
                self.encoding = "cp1252"
                nearby = quoted(line[max(0, undecoded.start() - 10) : undecoded.start() + 10])
                warn(
                    f"{self.name} is not UTF-8 and was read as Windows-1252, which gives {nearby} on line "
                    f"{number}. If that is wrong, save the file as UTF-8."
                )
        return line.replace("\ufeff", "").replace("\u200b", "")


def _as_windows_letter(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode("utf-8", "surrogateescape").decode("cp1252", "backslashreplace")


def read_text(path: str | Path, limit: int) -> str:
    """A small text file, of at most `limit` bytes. Every line ends with a line feed."""
    return "".join(f"{line}\n" for line in _small_file(str(path), limit)[0])


def read_names(path: str | Path) -> tuple[list[str], InputFile]:
    """One name a line. Blank lines and comments are skipped."""
    lines, file = _small_file(str(path), _MAX_NAMES_BYTES)
    names = [line for line in map(str.strip, lines) if line and not line.startswith("#")]
    return [name[1:-1].strip() if name[0] == name[-1] == '"' else name for name in names], file


def _small_file(path: str, limit: int) -> tuple[list[str], InputFile]:
    if path != "-" and Path(path).is_file() and not Path(path).stat().st_size:
        return [], InputFile(path, 0, hashlib.sha256().hexdigest())
    with open_source(path, Request(memory=limit)) as source:
        source.limit_to(limit)
        return [line for _, line in TextLines(source)], source.finish()


def _encoding(source: Source) -> str:
    head = source.head
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if source.format == "text":
        if not _CONTROL_BYTES.search(head):
            return "utf-8"
        # In UTF-16 without its mark, every other byte of mostly Latin text is zero.
        for zeros, letters, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
            if head[zeros::2].count(0) > 0.4 * len(head) and 0 not in head[letters::2]:
                return encoding
    raise DataError(
        f"{source.name} is not text, nor in a format that can be read here.\n"
        "Check the path, or save the content as plain text."
    )
