"""Independent tasks, run in this process, on several, or on Dask workers."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TYPE_CHECKING, Any, TypeVar

from dfscreen.matrix.scheduler import PauseWatch, live_workers
from dfscreen.messages.errors import DataError

if TYPE_CHECKING:
    from distributed import Client

S = TypeVar("S")
T = TypeVar("T")


def on_processes(work: Callable[[S], T], tasks: Sequence[S], processes: int) -> Iterator[T]:
    """The results, as they finish."""
    if min(processes, len(tasks)) < 2:
        yield from map(work, tasks)
        return
    if sys.platform == "win32":
        processes = min(processes, 61)  # Python refuses a larger pool there.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        min(processes, len(tasks)), multiprocessing.get_context("spawn"), _follow_parent
    )
    try:
        for future in as_completed([pool.submit(work, task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool as error:
        raise DataError(
            "A worker process died, most likely for lack of memory.\n"
            "Run the same command with fewer --threads; it resumes where it stopped."
        ) from error
    except BaseException:
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        raise
    finally:
        pool.shutdown()


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def on_cluster(work: Callable[..., T], tasks: Sequence[Any], client: Client, *shared: Any) -> Iterator[T]:
    """The results of work(task, *shared), as they finish. What is shared travels once to each worker."""
    from distributed import KilledWorker, wait

    watch = PauseWatch(client)
    sent = [watch.scatter([item], broadcast=True)[0] for item in shared]
    pending = {client.submit(work, task, *sent, pure=False) for task in tasks}
    try:
        while pending:
            try:
                done, pending = wait(pending, timeout=2, return_when="FIRST_COMPLETED")
            except TimeoutError:
                live_workers(client)
                watch.check()
                continue
            yield from (future.result() for future in done)
    except (KilledWorker, CancelledError) as error:
        raise DataError(
            "The Dask cluster lost the work, most likely because its workers ran out of memory.\n"
            "Give them more and run the same command; it resumes where it stopped."
        ) from error
