"""What an analysis tells its user besides the result. It goes to the "dfscreen" logger unless diverted."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("dfscreen")
_diverted: ContextVar[list[str] | None] = ContextVar("diverted", default=None)


def inform(message: str) -> None:
    if _diverted.get() is None:
        _log.info("%s", message)


def warn(message: str) -> None:
    warnings = _diverted.get()
    if warnings is None:
        _log.warning("%s", message)
    elif message not in warnings:
        warnings.append(message)


@contextmanager
def diverted() -> Iterator[list[str]]:
    """Collect this thread's distinct warnings and say nothing, for work that is repeated many times."""
    warnings: list[str] = []
    token = _diverted.set(warnings)
    try:
        yield warnings
    finally:
        _diverted.reset(token)
