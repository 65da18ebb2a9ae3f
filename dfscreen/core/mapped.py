"""Candidates whose values are changed as they are read, wherever the blocks are kept."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.messages.progress import Tick

T = TypeVar("T")
# Of each gene on its own, along the last axis. It must be picklable.
Change = Callable[[np.ndarray], np.ndarray]


def mapped(candidates: Candidates, change: Change) -> Candidates:
    blocks = _MappedBlocks(candidates.blocks, partial(_of_samples, change, candidates.samples))
    return Candidates.of(blocks).without(candidates.excluded)


def _of_samples(change: Change, samples: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    return change(values if samples is None else values[..., samples])


class _MappedBlocks:
    has_room_for_copy = False

    def __init__(self, source: GeneBlocks, change: Change) -> None:
        self._source, self._change = source, change
        self.genes, self.n_samples = source.genes, len(change(np.zeros(source.n_samples)))
        self.shortlist_size, self.threads = source.shortlist_size, source.threads
        self.share_out, self.share_runs = source.share_out, source.share_runs
        self.all_threads = source.all_threads
        # Their Gram matrix comes on top of the study's own.
        self.work_bytes = max(source.work_bytes - 8 * min(self.n_samples, len(self.genes)) ** 2, 0)

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        return self._source.collect(partial(_on_mapped, job, self._change))

    def total(self, job: Callable[[Block], np.ndarray], tick: Tick | None = None) -> np.ndarray:
        return self._source.total(partial(_on_mapped, job, self._change), tick)

    def forget(self) -> None:
        self._source.forget()

    def rows(self, genes: np.ndarray) -> np.ndarray:
        return self._change(self._source.rows(genes))

    def columns(self, samples: np.ndarray) -> np.ndarray:
        return np.vstack(self.collect(partial(_columns, samples)))

    def subset(self, genes: np.ndarray) -> GeneBlocks:
        return _MappedBlocks(self._source.subset(genes), self._change)


def _on_mapped(job: Callable[[Block], T], change: Change, block: Block) -> T:
    return job(Block(block.genes, change(block.values), block.state))


def _columns(samples: np.ndarray, block: Block) -> np.ndarray:
    return block.values[:, samples]
