"""Gene blocks on Dask workers.

Each worker holds a shard: some blocks, with their per-gene state. The client keeps the matrix only in its
block store on disk, from which it rebuilds the shard of a worker that dies and replays the jobs so far.
"""

from __future__ import annotations

import asyncio
import math
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from dataclasses import dataclass
from typing import Any, NoReturn, TypeVar

import numpy as np
from distributed import Client, Future, KilledWorker

from dfscreen.core.blocks import Block
from dfscreen.matrix.local import LocalBlocks
from dfscreen.matrix.plan import ARRAYS_PER_BLOCK, LARGEST_GRAM_FOR_BLOCK_THREADS
from dfscreen.matrix.scheduler import PauseWatch, live_workers
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import warn
from dfscreen.messages.plurals import counted
from dfscreen.messages.progress import Tick
from dfscreen.system.resources import readable_size, resident_memory
from dfscreen.system.threads import Workers, blas_threads

T = TypeVar("T")

MOST_LOSSES = 5
POLL_SECONDS = 1
SHARE_OF_WORKER_MEMORY = 0.7  # Dask spills once the process takes more, and pauses the worker at 0.8.


class Shard:
    """The blocks on one worker. Jobs change it in place, so it must never be copied or spilled."""

    def __init__(self, threads: int) -> None:
        self.blocks: list[Block] = []
        self.threads = threads

    def __reduce__(self) -> NoReturn:
        raise TypeError("a shard stays on its worker")

    def add(self, genes: np.ndarray, values: np.ndarray) -> None:
        self.blocks.append(Block(genes, np.ascontiguousarray(values)))

    def forget(self) -> None:
        for block in self.blocks:
            block.state.clear()

    def run(self, pickled_job: np.ndarray, summed: bool) -> Any:
        job = pickle.loads(pickled_job.data)
        by_blocks = self.blocks[0].values.shape[1] <= LARGEST_GRAM_FOR_BLOCK_THREADS
        workers = Workers(self.threads if by_blocks else 1)
        try:
            with blas_threads(1 if by_blocks else self.threads):
                return workers.total(job, self.blocks) if summed else workers.map(job, self.blocks)
        finally:
            workers.close()


_least_use = math.inf


def _own_use() -> float:
    """A worker's memory without a shard: the least seen, since what an earlier shard freed stays resident."""
    global _least_use
    _least_use = min(_least_use, resident_memory())
    return _least_use


@dataclass
class _Placement:
    worker: str
    shard: Future
    numbers: list[int]  # Of its blocks.


class _WorkerLost(Exception):
    pass


class ClusterBlocks:
    shortlist_size = None  # The blocks are in the workers' memory, so passes are cheap.
    has_room_for_copy = False

    def __init__(self, client: Client, source: LocalBlocks, most_threads: int | None = None) -> None:
        self._client, self._source, self._most_threads = client, source, most_threads
        self.genes, self.n_samples = source.genes, source.n_samples
        self.rows, self.columns, self.subset = source.rows, source.columns, source.subset
        self.share_out, self.share_runs, self.threads = source.share_out, source.share_runs, source.threads
        self.all_threads, self.work_bytes = source.all_threads, source.work_bytes
        self._history: list[np.ndarray] = []
        self._losses = 0
        self._placements: list[_Placement] = []
        self._place(list(range(len(source))))

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        by_number: dict[int, T] = {}
        pickled = _pickled(job)
        self._each(
            pickled, False, lambda numbers, results: by_number.update(zip(numbers, results, strict=True))
        )
        self._history.append(pickled)
        return [by_number[number] for number in range(len(self._source))]

    def total(self, job: Callable[[Block], np.ndarray], tick: Tick | None = None) -> np.ndarray:
        sums: list[np.ndarray] = []
        done: list[int] = []

        def receive(numbers: list[int], part: np.ndarray) -> None:
            done.extend(numbers)
            if tick:
                tick(len(done), len(self._source))
            if sums:
                sums[0] += part
            else:
                sums.append(part if part.flags.writeable else part.copy())

        if tick:
            tick(0, len(self._source))
        self._each(_pickled(job), True, receive)
        return sums[0]

    def forget(self) -> None:
        self._history.clear()
        if self._client.status == "running":
            for placement, future in [(each, self._submit(each, Shard.forget)) for each in self._placements]:
                try:
                    self._result(placement, future)
                except _WorkerLost:
                    continue  # The next job finds it gone, and rebuilds it.

    def _each(self, job: np.ndarray, summed: bool, receive: Callable[[list[int], Any], None]) -> None:
        waiting = list(self._placements)
        while waiting:
            lost = []
            for placement, future in [(each, self._submit(each, Shard.run, job, summed)) for each in waiting]:
                try:
                    receive(placement.numbers, self._result(placement, future))
                except _WorkerLost:
                    self._placements.remove(placement)
                    lost += self._give_up(placement)
            waiting = self._place(lost)

    def _place(self, numbers: list[int]) -> list[_Placement]:
        """Spread blocks over the live workers, and bring them up to date."""
        placed = []
        while numbers:
            workers = live_workers(self._client)
            self._check_room(workers)
            shares, numbers = np.array_split(sorted(numbers), len(workers)), []
            for (worker, threads), share in zip(workers.items(), shares, strict=True):
                if not len(share):
                    continue
                threads = min(threads, self._most_threads or threads)
                shard = self._client.submit(Shard, threads, workers=[worker], pure=False)
                placement = _Placement(worker, shard, share.tolist())
                try:
                    self._fill(placement)
                    placed.append(placement)
                except _WorkerLost:
                    numbers += self._give_up(placement)
        self._placements += placed
        return placed

    def _fill(self, placement: _Placement) -> None:
        watch = PauseWatch(self._client, placement.worker)
        for number in placement.numbers:
            block = self._source.block(number)
            try:
                values = watch.scatter(block.values, workers=[placement.worker])
            except (OSError, KeyError) as error:
                raise _WorkerLost from error
            self._result(placement, self._submit(placement, Shard.add, block.genes, values))
        for job in self._history:
            self._result(placement, self._submit(placement, Shard.run, job, False))

    def _check_room(self, workers: dict[str, int]) -> None:
        """Refuse a matrix that would get a worker paused or killed, and bound the paths' state by the rest."""
        known = self._client.scheduler_info(n_workers=-1)["workers"]
        limits = {worker: known[worker]["memory_limit"] for worker in workers if worker in known}
        if not limits or not all(limits.values()):
            return
        own_use = self._client.run(_own_use, on_error="ignore")
        block = 8 * self.n_samples * len(self.genes) / len(self._source)
        blocks = math.ceil(len(self._source) / len(limits))
        is_tall = self.n_samples > len(self.genes)  # Then X'X and the paths stay on the client.
        squares, spare = 0 if is_tall else 24 * self.n_samples**2, []
        for worker, limit in limits.items():
            in_work = min(workers[worker], self._most_threads or blocks, blocks)
            own = own_use.get(worker, 0)
            needed = own + squares + block * (blocks + ARRAYS_PER_BLOCK * in_work)
            spare.append(int(SHARE_OF_WORKER_MEMORY * limit - needed))
            if spare[-1] < 0:
                raise DataError(
                    f"With {counted(len(limits), 'Dask worker')}, each needs a memory limit of "
                    f"{readable_size(1.05 * needed / SHARE_OF_WORKER_MEMORY)}iB for this matrix and the "
                    f"{readable_size(own)}iB that it uses itself, but {worker} has {readable_size(limit)}iB.\n"
                    "Start larger workers (--memory-limit) or more of them, or leave out --scheduler to work from disk."
                )
        if not is_tall:
            self.work_bytes = min(self._source.work_bytes, min(spare)) * len(limits)

    def _give_up(self, placement: _Placement) -> list[int]:
        self._losses += 1
        if self._losses > MOST_LOSSES + len(self._placements):
            raise DataError(
                f"Dask workers keep dying, last the one at {placement.worker}.\n"
                "They most likely run out of memory: give them more, or start more of them."
            )
        warn(f"Lost the Dask worker at {placement.worker}; its genes move to the others.")
        return placement.numbers

    def _submit(self, placement: _Placement, method: Callable[..., Any], *arguments: Any) -> Future | None:
        try:
            return self._client.submit(
                method, placement.shard, *arguments, workers=[placement.worker], pure=False
            )
        except CancelledError:
            return None

    def _result(self, placement: _Placement, future: Future | None) -> Any:
        """A task pinned to a dead or paused worker waits for ever, so look at the workers while waiting."""
        if future is None:
            raise _WorkerLost

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        loop: Any = self._client.loop
        fetching = asyncio.run_coroutine_threadsafe(fetch(), loop.asyncio_loop)
        watch = PauseWatch(self._client, placement.worker)
        try:
            while not wait([fetching], POLL_SECONDS).done:
                if placement.worker not in live_workers(self._client):
                    raise _WorkerLost
                watch.check()
            return fetching.result()
        except (CancelledError, KilledWorker) as error:
            raise _WorkerLost from error
        finally:
            fetching.cancel()


def _pickled(job: Callable[[Block], Any]) -> np.ndarray:
    """Opaque to Dask, which would otherwise search the job's arrays for tasks, and frozen for replay."""
    return np.frombuffer(pickle.dumps(job, protocol=5), dtype=np.uint8)
