"""What an analysis tells its user besides the result. It goes to the "dfscreen" logger unless diverted."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("dfscreen")
_diverted: ContextVar[list[str] | None] = ContextVar("diverted", default=None)


class Doubt(str):
    """The warning of a check on a study. It is a message like any other, and also has the check's code."""

    code: str

    def __new__(cls, code: str, message: str) -> Doubt:
        doubt = super().__new__(cls, message)
        doubt.code = code
        return doubt

    def __reduce__(self) -> tuple[type[Doubt], tuple[str, str]]:
        return Doubt, (self.code, str(self))


def doubts_among(warnings: Iterable[str]) -> list[dict[str, str]]:
    """As run.json lists them under "checks"."""
    return [{"code": each.code, "message": str(each)} for each in warnings if isinstance(each, Doubt)]


def inform(message: str) -> None:
    if _diverted.get() is None:
        _log.info("%s", message)


def warn(message: str) -> None:
    warnings = _diverted.get()
    if warnings is None:
        _log.warning(message)  # As it is, so that a handler can tell a Doubt.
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
