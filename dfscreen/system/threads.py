"""One cap for BLAS and for the threads that work on blocks."""

from __future__ import annotations

import functools
import itertools
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

from dfscreen.messages.progress import Tick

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
        """Each thread takes the next item, so one that is slow to wake holds nobody up. The first is the caller's."""
        if self._pool is None or len(items) < 2:
            return [function(item) for item in items]
        results: dict[int, T] = {}
        failures: dict[int, Exception] = {}
        waiting = deque(range(1, len(items)))

        def work(place: int | None = None) -> None:
            with suppress(IndexError):
                while place is not None or not failures:
                    place = waiting.popleft() if place is None else place
                    try:
                        results[place] = function(items[place])
                    except Exception as error:
                        failures[place] = error
                    place = None

        helpers = [self._pool.submit(work) for _ in range(min(self._count, len(items)) - 1)]
        try:
            work(0)
        finally:
            waiting.clear()
        for helper in helpers:  # Not after an interruption, which must not wait for a long item.
            if not helper.cancel():
                helper.result()
        if failures:
            raise failures[min(failures)]  # The first in the file, however the threads ran.
        return [results[place] for place in range(len(items))]

    def in_turn(self, function: Callable[[S], T], items: Sequence[S], use: Callable[[T], None]) -> None:
        """Hand the results to `use` one at a time and in order. Each thread holds only one."""
        turns = [threading.Event() for _ in range(len(items) + 1)]
        turns[0].set()
        stopped = threading.Event()

        def work(place: int) -> None:
            try:
                result = function(items[place])
                turns[place].wait()
                if not stopped.is_set():
                    use(result)
            except BaseException:
                stopped.set()
                raise
            finally:
                turns[place + 1].set()

        try:
            self.map(work, range(len(items)))
        finally:  # Ctrl-C may fall between an item's being taken and its start, and nobody must wait for that.
            stopped.set()
            for turn in turns:
                turn.set()

    def total(
        self, function: Callable[[S], np.ndarray], items: Sequence[S], tick: Tick | None = None
    ) -> np.ndarray:
        """The sum of the results, added in order so that it does not depend on how the threads ran."""
        sums: list[np.ndarray] = []
        done = itertools.count(1)

        def add(part: np.ndarray) -> None:
            if sums:
                sums[0] += part
            else:
                sums.append(part)
            if tick:
                tick(next(done), len(items))

        if tick:
            tick(0, len(items))
        self.in_turn(function, items, add)
        return sums[0]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
