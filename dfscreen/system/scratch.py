"""A temporary file without a name, so that not even a killed process leaves it behind."""

from __future__ import annotations

import os
import tempfile
import weakref
from pathlib import Path

from dfscreen.messages.errors import DataError
from dfscreen.system import positioned_io


class ScratchFile:
    def __init__(self, folder: Path | None) -> None:
        self.folder = folder or os.environ.get("TMPDIR") or tempfile.gettempdir()
        self.size = 0
        try:
            self.file = tempfile.TemporaryFile(dir=folder, prefix="dfscreen-", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from error
        self.close = weakref.finalize(self, self.file.close)

    def append(self, content: memoryview) -> int:
        """Write at the end, and return where the content starts."""
        start = self.size
        self.write_at(content, start)
        self.size += len(content)
        return start

    def write_at(self, content: memoryview, offset: int) -> None:
        try:
            positioned_io.write_at(self.file.fileno(), content, offset)
        except OSError as error:
            raise self._failure(error) from error

    def read_into(self, target: memoryview, offset: int) -> None:
        try:
            if positioned_io.read_into(self.file.fileno(), target, offset) < len(target):
                raise OSError("it has been cut short")
        except OSError as error:
            raise self._failure(error) from error

    def _failure(self, error: OSError) -> DataError:
        return DataError(
            f"Cannot keep a temporary file in {self.folder}: {error.strerror or error}.\n"
            "Choose a folder with room for 16 bytes a value with --tmp-dir, or raise --memory."
        )
