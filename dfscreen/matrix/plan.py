"""Share out a memory budget: the Gram matrices, the blocks in flight, the matrix and the paths' state."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dfscreen.core.candidates import NEARLY_SQUARE
from dfscreen.data.limits import MAX_SIDE
from dfscreen.messages.errors import DataError
from dfscreen.system.resources import MEBIBYTE, Resources, readable_size

# Up to here each thread takes whole blocks, which also spreads the work that BLAS does not do.
# Beyond it a Gram matrix per thread costs too much, and BLAS gets the threads instead.
LARGEST_GRAM_FOR_BLOCK_THREADS = 2048
# A block is large enough to outweigh the Python around it, and small enough to share among threads.
BLOCK_GENES = 4096
BLOCK_CELLS = 2**21
SMALLEST_BLOCK = 64
ARRAYS_PER_BLOCK = 4  # A block as read, as standardised, times M, and the parts of that.
SLACK = 40 * MEBIBYTE  # BLAS buffers, the bootstrap's batches, and what the allocator keeps.
BYTES_PER_GENE = 100  # Means, scales, places and rankings.
USUAL_TERMS = 54  # In a refit at the end of a path of the default length.
OTHER_COLUMNS = 100  # Of a table, those that may hold ids, traits or annotations.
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


@dataclass(frozen=True)
class _Sizes:
    """In bytes, but for the blocks, which are in genes."""

    square: int  # A Gram matrix, whose side is the smaller of n and p.
    gene: int
    path: int  # The least that one path takes.
    smallest_block: int
    largest_block: int

    @classmethod
    def of(cls, n_samples: int, n_genes: int, beam: int) -> _Sizes:
        side, gene, in_cells = min(n_samples, n_genes), 8 * n_samples, max(1, BLOCK_CELLS // n_samples)
        if n_samples <= n_genes:
            path = 8 * (2 * n_genes + 200 * beam * n_samples)
            return cls(8 * side**2, gene, path, SMALLEST_BLOCK, max(BLOCK_GENES, in_cells))
        path = 8 * 200 * beam * n_genes + 3 * min(n_genes + 16, USUAL_TERMS) * gene
        return cls(8 * side**2, gene, path, min(SMALLEST_BLOCK, in_cells), max(SMALLEST_BLOCK, in_cells))


def check_fit(
    n_samples: int, n_genes: int, resources: Resources, block_size: int | None = None, beam: int = 1
) -> tuple[int, int]:
    """Refuse work that cannot fit. Returns the bytes that are free, and the least that the work takes."""
    if min(n_samples, n_genes) > MAX_SIDE:
        raise DataError(
            f"There are {n_samples:,} samples and {n_genes:,} genes, but dfscreen needs one of the two to be at "
            f"most {MAX_SIDE:,}.\nDrop rarely seen genes with --min-detected, or keep a subset of the genes."
        )
    sizes = _Sizes.of(n_samples, n_genes, beam)
    free = resources.free_memory() - SLACK - BYTES_PER_GENE * n_genes
    block = ARRAYS_PER_BLOCK * sizes.gene * min(block_size or sizes.smallest_block, n_genes)
    least = 3 * sizes.square + block + 2 * sizes.path
    if free < least:
        side = "samples" if n_samples <= n_genes else "genes"
        raise DataError(
            f"{n_samples:,} samples and {n_genes:,} genes need at least "
            f"{readable_size(1.1 * (resources.memory - free + least))} of memory, of which "
            f"{readable_size(3 * sizes.square)} is for the {side} x {side} matrices, but the limit is "
            f"{readable_size(resources.memory)} ({resources.memory_source}).\n"
            f"{resources.remedy}{' or lower --block-size' if block_size else ''}, or use a larger machine."
        )
    return free, least


def check_table(resources: Resources, rows: int, columns: int) -> None:
    """Refuse, before all its values are read, a table whose Gram matrix cannot fit whichever way it lies."""
    side = min(rows, columns) - OTHER_COLUMNS
    needed = 3 * 8 * max(side, 0) ** 2
    if side > MAX_SIDE:
        remedy = (
            f"dfscreen needs the samples or the genes to be at most {MAX_SIDE:,}.\nKeep a subset of the genes"
        )
    elif needed > resources.memory:
        remedy = (
            f"that needs over {readable_size(needed)} of memory, where the limit is "
            f"{readable_size(resources.memory)} ({resources.memory_source}).\n{resources.remedy}"
        )
    else:
        return
    raise DataError(
        f"The matrix has at least {side:,} samples and as many genes, and {remedy}, drop rarely seen genes with "
        "--min-detected, or list only the samples to use in a --phenotypes sheet."
    )


def plan_blocks(
    n_samples: int,
    n_genes: int,
    resources: Resources,
    block_size: int | None = None,
    *,
    beam: int = 1,
    force_disk: bool = False,
) -> Plan:
    free, least = check_fit(n_samples, n_genes, resources, block_size, beam)
    sizes, spare, is_tall = _Sizes.of(n_samples, n_genes, beam), free - least, n_samples > n_genes
    square, gene = sizes.square, sizes.gene
    by_blocks = min(n_samples, n_genes) <= LARGEST_GRAM_FOR_BLOCK_THREADS
    workers, blas_threads = (resources.threads, 1) if by_blocks else (1, resources.threads)
    per_worker = square + ARRAYS_PER_BLOCK * gene * (block_size or sizes.smallest_block)
    workers = min(workers, 1 + spare // (4 * per_worker))
    if block_size is None:
        affordable = sizes.smallest_block + spare // (4 * workers * ARRAYS_PER_BLOCK * gene)
        count = math.ceil(n_genes / min(sizes.largest_block, affordable))
        is_shared = count > 1 or is_tall or beam > 1 or n_samples * n_genes > BLOCK_CELLS // 8
        block_size = math.ceil(n_genes / (count + count % 2 if is_shared else 1))
    # In the tall form the threads' Gram matrices are the paths' own, and count as their work.
    squares = 2 if is_tall else 2 + workers
    free -= squares * square + workers * ARRAYS_PER_BLOCK * gene * min(block_size, n_genes)

    beside_matrix = free - gene * n_genes
    if not force_disk and beside_matrix > 2 * (sizes.path + (square if is_tall else 16 * beam * n_genes)):
        copy = (
            gene * n_genes * 2 // 3 + square // 2
        )  # In single precision, with what the search keeps beside it.
        copies = beam == 1 and n_samples <= NEARLY_SQUARE * n_genes and beside_matrix > 2 * copy
        return Plan(block_size, workers, blas_threads, (beside_matrix - copies * copy) * 3 // 4, None, copies)
    shortlist = max(1, min(free // 3, LARGEST_SHORTLIST) // (gene + 48 * beam))
    return Plan(block_size, workers, blas_threads, free * (3 if is_tall else 2) // 4, shortlist)
