"""The one place where errors and signals become messages and exit codes."""

from __future__ import annotations

import errno
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TextIO

from dfscreen.messages.errors import DataError, OptionError


class Stopped(BaseException):
    """SIGINT or SIGTERM, raised so that each `finally` on the way out can tidy up."""


@dataclass
class Boundary:
    debug: bool


def printable(text: str) -> str:
    """Show control characters in users' text rather than let a terminal obey them."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def width_of(terminal: TextIO) -> int:
    with suppress(OSError, ValueError):
        return int(os.environ.get("COLUMNS") or os.get_terminal_size(terminal.fileno()).columns) or 80
    return 80


def say(message: str) -> None:
    if sys.stderr is None:  # Closed, and print would turn to standard output.
        return
    text = printable(message)
    if sys.stderr.isatty():  # It would break lines anywhere. A log keeps them whole, for grep.
        from dfscreen.cli.layout import wrapped

        text = "\n".join(wrapped(text, width_of(sys.stderr)))
    with suppress(OSError):  # Nobody is listening any more.
        print(text, file=sys.stderr, flush=True)


def write_output(output: str | bytes) -> None:
    """Text goes in the stream's own encoding. A reader that leaves early, as `| head` does, is no fault."""
    if sys.stdout is None:
        return
    if isinstance(output, str):
        output = output.encode(sys.stdout.encoding, errors="replace")
    try:
        sys.stdout.buffer.write(output)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more on exit.
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # The second is Windows's name for it.
            raise DataError(f"Cannot write to standard output ({error.strerror}).") from error


@contextmanager
def errors_as_exit_codes(debug: bool) -> Iterator[Boundary]:
    boundary = Boundary(debug)
    try:
        yield boundary
    except Exception as error:
        if _received:
            raise Stopped from error
        if boundary.debug:
            traceback.print_exc()
        say(f"error: {_explain(error)}")
        raise SystemExit(2 if isinstance(error, OptionError) else 1) from None


def _explain(error: Exception) -> str:
    if isinstance(error, DataError | OptionError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "Out of memory.\nGive --memory a size that this job really has, so that dfscreen works from disk."
        )
    if isinstance(error, OSError):
        return f"{error}.\nCheck that the files and folders named exist and may be used."
    return f"{type(error).__name__}: {error}\nThis is a fault in dfscreen. Rerun with --debug and report the traceback."


_received: list[int] = []


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    def stop(number: int, _: object) -> None:
        _received.append(number)
        raise Stopped

    def resend_if_swallowed(unraisable: Any) -> None:
        if unraisable.exc_type is Stopped:  # It landed in a finaliser, where exceptions are ignored.
            threading.Timer(0.05, os.kill, (os.getpid(), _received[0])).start()
        else:
            sys.__unraisablehook__(unraisable)

    sys.unraisablehook = resend_if_swallowed
    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        # The work is over, one way or another. A late signal must not become a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        if _received:
            say("Interrupted." if _received[0] == signal.SIGINT else "Terminated.")
            os._exit(128 + _received[0])  # Does not wait for a thread that is still reading a pipe.
