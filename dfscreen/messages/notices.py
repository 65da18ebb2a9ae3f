"""What an analysis tells its user besides the result. It goes to the "dfscreen" logger unless diverted."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_log = logging.getLogger("dfscreen")
_diverted: ContextVar[Warnings | None] = ContextVar("diverted", default=None)
SAMPLE_LIST = "--exclude-samples FILE"  # In a message, until a command has written that file.


class Doubt(str):
    """The warning of a check on a study. It is a message like any other, and also has the check's code."""

    code: str
    samples: tuple[str, ...]  # Those of SAMPLE_LIST.

    def __new__(cls, code: str, message: str, samples: Sequence[str] = ()) -> Doubt:
        doubt = super().__new__(cls, message)
        doubt.code, doubt.samples = code, tuple(samples)
        return doubt

    def __reduce__(self) -> tuple[type[Doubt], tuple[str, str, Sequence[str]]]:
        return Doubt, (self.code, str(self), self.samples)


class Warnings(list[str]):
    """With the doubts that --ignore-check kept from being warnings."""

    def __init__(self) -> None:
        super().__init__()
        self.dismissed: list[Doubt] = []


def doubts_among(warnings: Iterable[str]) -> list[dict[str, Any]]:
    """As run.json lists them under "checks"."""
    return [
        {"code": each.code, "message": str(each)} | ({"samples": list(each.samples)} if each.samples else {})
        for each in warnings
        if isinstance(each, Doubt)
    ]


def inform(message: str) -> None:
    if _diverted.get() is None:
        _log.info("%s", message)


def warn(message: str) -> None:
    warnings = _diverted.get()
    if warnings is None:
        _log.warning(message)  # As it is, so that a handler can tell a Doubt.
    elif message not in warnings:
        warnings.append(message)


def dismiss(doubt: Doubt) -> None:
    if (warnings := _diverted.get()) is None:
        _log.info(doubt)
    else:
        warnings.dismissed.append(doubt)


@contextmanager
def diverted() -> Iterator[Warnings]:
    """Collect this thread's distinct warnings and say nothing, for work that is repeated many times."""
    warnings = Warnings()
    token = _diverted.set(warnings)
    try:
        yield warnings
    finally:
        _diverted.reset(token)
