"""All that the mathematics knows of the matrix: do a job on each block of genes, then combine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from dfscreen.messages.progress import Tick

S = TypeVar("S")
T = TypeVar("T")

NO_GENES = np.empty(0, dtype=np.intp)

ShareOut = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # `map`, or the same on threads.
ShareRuns = Callable[[Callable[[slice], None], int, int, int], None]  # As GeneBlocks.share_runs.


@dataclass
class Block:
    genes: np.ndarray  # Ascending places in the input file, which is also the order that breaks ties.
    values: np.ndarray  # Genes x samples, standardised.
    state: dict[str, Any] = field(default_factory=dict)  # Stays with the block from one job to the next.

    def locate(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of these genes are in the block, and their rows in it."""
        rows = np.minimum(np.searchsorted(self.genes, genes), len(self.genes) - 1)
        found = self.genes[rows] == genes
        return found, rows[found]


class GeneBlocks(Protocol):
    """A standardised matrix in memory, on disk or on workers. Jobs must be picklable."""

    genes: np.ndarray
    n_samples: int
    threads: int  # How many `share_out` uses.

    @property
    def work_bytes(self) -> int:
        """Memory that the paths being traced together may take."""

    @property
    def shortlist_size(self) -> int | None:
        """How many genes fit in memory, where passes are costly; None where they are cheap."""

    @property
    def has_room_for_copy(self) -> bool:
        """Whether a single-precision copy of the matrix may be kept on this machine."""

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        """The job's result for each block, in gene order."""

    def total(self, job: Callable[[Block], np.ndarray], tick: Tick | None = None) -> np.ndarray:
        """The sum of the job's results, never all held at once."""

    def forget(self) -> None:
        """Clear every block's state."""

    def rows(self, genes: np.ndarray) -> np.ndarray:
        """The values of a few genes, with one more axis than `genes`. Gene -1 gives zeros."""

    def columns(self, samples: np.ndarray) -> np.ndarray:
        """Every gene's values in some samples. It is fastest where they lie close together."""

    def share_out(self, function: Callable[[S], T], items: Sequence[S]) -> list[T]:
        """Work that needs no block, on this machine's threads. The caller's takes the first item."""

    def share_runs(self, function: Callable[[slice], None], size: int, shortest: int, longest: int) -> None:
        """Cut range(size) evenly among all threads, for light work that BLAS would leave to one of them."""

    def all_threads(self) -> AbstractContextManager[object]:
        """Give BLAS the threads of `share_out`, for one large job that would leave them idle."""

    def subset(self, genes: np.ndarray) -> GeneBlocks:
        """Some genes, ascending, as blocks in memory."""
