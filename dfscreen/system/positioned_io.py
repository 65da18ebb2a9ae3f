"""Read and write at a place in an open file, from several threads at once and on any system.

Where the system has calls that take an offset, threads do not wait for each other. Elsewhere (Windows)
they take turns at moving the file's position, and put it back.
"""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_AT_ONCE = 2**30  # macOS refuses a call for 2 GiB or more.
_turn = threading.Lock()


def read_at(descriptor: int, size: int, offset: int) -> bytes:
    """These bytes, or fewer at the end of the file."""
    content = bytearray(size)
    del content[read_into(descriptor, memoryview(content), offset) :]
    return bytes(content)


def read_into(descriptor: int, target: memoryview, offset: int) -> int:
    """Fill the target as far as the file goes, and return how far that is."""
    done = 0
    while part := target[done : done + _MOST_AT_ONCE]:
        if hasattr(os, "preadv"):
            count = os.preadv(descriptor, [part], offset + done)
        else:
            with _moved_to(descriptor, offset + done, "r") as file:
                count = file.readinto(part)
        if not count:
            break
        done += count
    return done


def write_at(descriptor: int, content: memoryview, offset: int) -> None:
    done = 0
    while part := content[done : done + _MOST_AT_ONCE]:
        if hasattr(os, "pwrite"):
            done += os.pwrite(descriptor, part, offset + done)
        else:
            with _moved_to(descriptor, offset + done, "w") as file:
                done += file.write(part)


@contextmanager
def _moved_to(descriptor: int, offset: int, mode: str) -> Iterator[io.FileIO]:
    with _turn, io.FileIO(descriptor, mode, closefd=False) as file:
        position = file.tell()
        file.seek(offset)
        try:
            yield file
        finally:
            file.seek(position)
