"""A lock between processes, also on different machines that share a file system.

The system holds it and frees it when its process ends, however that happens. The file is only its handle:
one that a killed run left locks nothing, and goes with the next run.
"""

from __future__ import annotations

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

WAIT_SECONDS = 120  # It is held only while files are moved, so a longer wait means a suspended holder.
_TAKEN = (errno.EAGAIN, errno.EACCES)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    deadline = time.monotonic() + WAIT_SECONDS
    while time.monotonic() < deadline:
        with ExitStack() as release:
            descriptor = _open(path)
            release.callback(os.close, descriptor)
            # The last holder removed the file, and a lock on a removed file keeps nobody out.
            if _take(descriptor) and _still_names(path, descriptor):
                try:
                    yield
                finally:
                    if sys.platform == "win32":  # It removes only a file that nobody has open.
                        release.close()
                    with suppress(OSError):
                        path.unlink()
                return
        time.sleep(0.05)
    raise TimeoutError(errno.ETIMEDOUT, f"another run has held {path.name} for {WAIT_SECONDS} s")


def _open(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)  # NFS locks only what is open for writing.
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # A colleague's, in a folder that is shared.


def _take(descriptor: int) -> bool:
    """False if another has it. A file system that has no locks at all must not cost a run its results."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (OSError, ImportError) as error:
        return getattr(error, "errno", None) not in _TAKEN
    return True


def _still_names(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return False
        raise
