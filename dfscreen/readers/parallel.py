"""Share the work of reading among threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Done = TypeVar("Done")


def in_order(work: Callable[[Item], Done], items: Iterable[Item], threads: int) -> Iterator[Done]:
    """Like map, but at most two items a thread ahead. The caller is one of the threads."""
    if threads < 2:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads - 1)
    pending: deque[tuple[Item, Future[Done]]] = deque()

    def oldest() -> Done:
        # Rather than wait, do what no other thread has started.
        for place in reversed(range(len(pending))):
            item, future = pending[place]
            if not pending[0][1].done() and future.cancel():
                pending[place] = item, _done_here(work, item)
        return pending.popleft()[1].result()

    try:
        for item in items:
            pending.append((item, pool.submit(work, item)))
            if len(pending) >= 2 * threads:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)


def _done_here(work: Callable[[Item], Done], item: Item) -> Future[Done]:
    """A failure waits for its turn, so that the first fault in a file is the one reported."""
    future: Future[Done] = Future()
    try:
        future.set_result(work(item))
    except Exception as error:
        future.set_exception(error)
    return future
