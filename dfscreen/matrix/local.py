"""Gene blocks on this machine, worked on by a pool of threads."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.linalg.stripes import stripes
from dfscreen.matrix.plan import BLOCK_GENES, Plan
from dfscreen.matrix.stores import MemoryStore, Store
from dfscreen.messages.progress import Tick
from dfscreen.system.threads import Workers, blas_threads

S = TypeVar("S")
T = TypeVar("T")

# For a small matrix inside a loop that is itself run in parallel.
SINGLE_THREAD = Plan(BLOCK_GENES, workers=1, blas_threads=1, work_bytes=2**29, has_room_for_copy=True)


class LocalBlocks:
    """`pieces` gives, for each block, its first row in the store and its genes."""

    def __init__(
        self,
        store: Store,
        pieces: Sequence[tuple[int, np.ndarray]],
        n_samples: int,
        plan: Plan,
        workers: Workers,
    ) -> None:
        self._store, self._pieces, self._workers = store, pieces, workers
        self._states: list[dict[str, Any]] = [{} for _ in pieces]
        self._row_of = np.concatenate([start + np.arange(len(genes)) for start, genes in pieces])
        self.genes = np.concatenate([genes for _, genes in pieces])
        self.n_samples = n_samples
        self.plan = plan
        self.threads = plan.workers
        self.work_bytes = plan.work_bytes
        self.shortlist_size = plan.shortlist_size
        self.has_room_for_copy = plan.has_room_for_copy

    @classmethod
    def of_array(
        cls,
        values: np.ndarray,
        genes: np.ndarray | None = None,
        plan: Plan = SINGLE_THREAD,
        workers: Workers | None = None,
    ) -> LocalBlocks:
        """Blocks over standardised values (genes x samples)."""
        genes = np.arange(len(values)) if genes is None else genes
        starts = range(0, len(genes), plan.block_size)
        pieces = [(start, genes[start : start + plan.block_size]) for start in starts]
        return cls(MemoryStore(values), pieces, values.shape[1], plan, workers or Workers(1))

    def __len__(self) -> int:
        return len(self._pieces)

    def block(self, number: int) -> Block:
        start, genes = self._pieces[number]
        return Block(genes, self._store.read(start, start + len(genes)), self._states[number])

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        return self._workers.map(lambda number: job(self.block(number)), range(len(self)))

    def total(self, job: Callable[[Block], np.ndarray], tick: Tick | None = None) -> np.ndarray:
        return self._workers.total(lambda number: job(self.block(number)), range(len(self)), tick)

    def forget(self) -> None:
        for state in self._states:
            state.clear()

    def rows(self, genes: np.ndarray) -> np.ndarray:
        flat = genes.reshape(-1)
        values = self._store.take(self._row_of[np.searchsorted(self.genes, flat)])
        values[flat < 0] = 0
        return values.reshape(*genes.shape, self.n_samples)

    def columns(self, samples: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.genes), len(samples)))
        ends = np.cumsum([len(genes) for _, genes in self._pieces])

        def gather(number: int) -> None:
            start, genes = self._pieces[number]
            self._store.gather(start, samples, values[ends[number] - len(genes) : ends[number]])

        self._workers.map(gather, range(len(self)))
        return values

    def share_out(self, function: Callable[[S], T], items: Sequence[S]) -> list[T]:
        return self._workers.map(function, items)

    def share_runs(self, function: Callable[[slice], None], size: int, shortest: int, longest: int) -> None:
        threads = min(self.plan.workers * self.plan.blas_threads, math.ceil(size / shortest))
        runs = stripes(size, math.ceil(size / (threads * math.ceil(size / (threads * longest)))))
        if self.plan.blas_threads == 1:
            self._workers.map(function, runs)
            return
        with blas_threads(1), closing(Workers(threads)) as workers:
            workers.map(function, runs)

    def all_threads(self) -> AbstractContextManager[object]:
        return blas_threads(self.threads * self.plan.blas_threads) if self.threads > 1 else nullcontext()

    def subset(self, genes: np.ndarray) -> LocalBlocks:
        return self.of_array(self.rows(genes), genes, replace(self.plan, shortlist_size=None), self._workers)

    def close(self) -> None:
        self._workers.close()
        self._store.close()
