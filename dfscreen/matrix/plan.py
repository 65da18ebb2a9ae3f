"""Share out a memory budget: the n x n work, the blocks in flight, the matrix and the paths' state."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dfscreen.errors import DataError
from dfscreen.matrix.resources import MEBIBYTE, Resources, readable_size

# Up to here each thread takes whole blocks, which also spreads the work that BLAS does not do.
# Beyond it an n x n array per thread costs too much, and BLAS gets the threads instead.
MOST_SAMPLES_FOR_BLOCK_THREADS = 2048
# A block is large enough to outweigh the Python around it, and small enough to share among threads.
BLOCK_GENES = 4096
BLOCK_CELLS = 2**21
SMALLEST_BLOCK = 64
ARRAYS_PER_BLOCK = 4  # A block as read, as standardised, times M, and the parts of that.
SLACK = 40 * MEBIBYTE  # BLAS buffers, the bootstrap's batches, and what the allocator keeps.
BYTES_PER_GENE = 100  # Means, scales, places and rankings.
LARGEST_SHORTLIST = 512 * MEBIBYTE


@dataclass(frozen=True)
class Plan:
    block_size: int
    workers: int
    blas_threads: int
    work_bytes: int
    shortlist_size: int | None = None  # None when the matrix stays in memory.
    has_room_for_copy: bool = False

    @property
    def on_disk(self) -> bool:
        return self.shortlist_size is not None


def plan_blocks(
    n_samples: int,
    n_genes: int,
    resources: Resources,
    block_size: int | None = None,
    *,
    beam: int = 1,
    force_disk: bool = False,
) -> Plan:
    square, gene = 8 * n_samples**2, 8 * n_samples
    free = resources.free_memory() - SLACK - BYTES_PER_GENE * n_genes
    least_path = 8 * (2 * n_genes + 200 * beam * n_samples)
    least = 3 * square + ARRAYS_PER_BLOCK * gene * min(block_size or SMALLEST_BLOCK, n_genes) + 2 * least_path
    if free < least:
        raise DataError(
            f"{n_samples:,} samples and {n_genes:,} genes need at least "
            f"{readable_size(1.1 * (resources.memory - free + least))} of memory, of which "
            f"{readable_size(3 * square)} is for the samples x samples matrices, but the limit is "
            f"{readable_size(resources.memory)} ({resources.memory_source}).\n"
            f"Raise --memory{' or lower --block-size' if block_size else ''}, or use a larger machine."
        )
    spare = free - least
    workers = resources.threads if n_samples <= MOST_SAMPLES_FOR_BLOCK_THREADS else 1
    per_worker = square + ARRAYS_PER_BLOCK * gene * (block_size or SMALLEST_BLOCK)
    workers = min(workers, 1 + spare // (4 * per_worker))
    if block_size is None:
        largest = min(
            max(BLOCK_GENES, BLOCK_CELLS // n_samples),
            SMALLEST_BLOCK + spare // (4 * workers * ARRAYS_PER_BLOCK * gene),
        )
        count = math.ceil(n_genes / largest)
        block_size = math.ceil(n_genes / (count + count % 2 if count > 1 else 1))
    free -= (2 + workers) * square + workers * ARRAYS_PER_BLOCK * gene * min(block_size, n_genes)
    blas_threads = resources.threads if n_samples > MOST_SAMPLES_FOR_BLOCK_THREADS else 1

    beside_matrix = free - gene * n_genes
    if not force_disk and beside_matrix > 2 * (least_path + 16 * beam * n_genes):
        copy = (gene * n_genes + square) // 2
        copies = beam == 1 and beside_matrix > 2 * copy
        return Plan(block_size, workers, blas_threads, (beside_matrix - copies * copy) * 3 // 4, None, copies)
    shortlist = max(1, min(free // 3, LARGEST_SHORTLIST) // (gene + 48 * beam))
    return Plan(block_size, workers, blas_threads, free // 2, shortlist)
