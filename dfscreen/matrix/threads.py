"""One cap for BLAS and for the threads that work on blocks."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import TypeVar

import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

S = TypeVar("S")
T = TypeVar("T")


@functools.cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(count: int) -> AbstractContextManager[object]:
    return _controller().limit(limits=count)


class Workers:
    """Maps a function over items in order, on a few threads."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, "dfscreen") if count > 1 else None

    def map(self, function: Callable[[S], T], items: Iterable[S], ahead: int | None = None) -> Iterator[T]:
        """`ahead` bounds the results that are under way or waiting, for when they are large."""
        items = list(items)
        if self._pool is None or len(items) < 2:
            yield from map(function, items)
            return
        pending: deque[Future[T]] = deque()
        try:
            for item in items:
                pending.append(self._pool.submit(function, item))
                if len(pending) == ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
