"""One cap for BLAS and for the threads that work on blocks."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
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
    """Maps a function over items on a few threads, the caller's among them."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count - 1, "dfscreen") if count > 1 else None

    def map(self, function: Callable[[S], T], items: Sequence[S]) -> list[T]:
        """Each thread takes the next item, so one that is slow to wake holds nobody up."""
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        results: dict[int, T] = {}
        failures: dict[int, Exception] = {}
        waiting = deque(range(len(items)))

        def work() -> None:
            with suppress(IndexError):
                while not failures:
                    place = waiting.popleft()
                    try:
                        results[place] = function(items[place])
                    except Exception as error:
                        failures[place] = error

        helpers = [self._pool.submit(work) for _ in range(min(self._count, len(items)) - 1)]
        try:
            work()
        finally:
            waiting.clear()
        for helper in helpers:  # Not after an interruption, which must not wait for a long item.
            if not helper.cancel():
                helper.result()
        if failures:
            raise failures[min(failures)]  # The first in the file, however the threads ran.
        return [results[place] for place in range(len(items))]

    def rounds(self, function: Callable[[S], T], items: Sequence[S]) -> Iterator[T]:
        """The same results, with only one for each thread held at a time."""
        for start in range(0, len(items), self._count):
            results = self.map(function, items[start : start + self._count])
            while results:
                yield results.pop(0)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
