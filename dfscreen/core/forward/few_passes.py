"""The same paths in a few passes, for a matrix on disk.

A run of steps is traced on a shortlist of genes in memory, then replayed against every gene in one pass.
The steps before the first that an outsider would have won are confirmed, and the next run starts there,
on a shortlist of the genes that came nearest to winning.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dfscreen.core.blocks import NO_GENES, Block, GeneBlocks
from dfscreen.core.forward.path import Paths, Search, trace
from dfscreen.core.forward.scanners import exact as scan
from dfscreen.core.forward.scanners.exact import Leaders, Move, Scan, Transcript
from dfscreen.core.forward.tall import TallFolds
from dfscreen.messages.progress import Progress, no_progress

FIRST_RUN = 16  # Steps. Later runs are as long as the last one's success suggests.
SHORTEST_RUN = 4
DIRECTIONS_PER_PRODUCT = 256  # Enough to run at full BLAS speed.


def trace_in_few_passes(blocks: GeneBlocks, search: Search, progress: Progress = no_progress) -> Paths:
    size = blocks.shortlist_size
    if size is None or isinstance(search.metrics, TallFolds):
        return trace(blocks, search, progress)
    try:
        progress("Selecting", 0, search.steps)
        openings = blocks.collect(partial(_begin, search.start()[1]))
        promise = np.concatenate([promise for _, promise in openings])
        winners = _genes_of([Leaders.merge([leaders for leaders, _ in openings])])
        confirmed, applied, run = 1, 0, FIRST_RUN  # Steps known to be right, and moves that the blocks hold.
        while True:
            progress("Selecting", confirmed, search.steps)
            shortlist = np.union1d(winners, blocks.genes[np.argsort(-promise)[:size]])
            transcript, limit = Transcript(), min(confirmed + run, search.steps)
            paths = trace(blocks.subset(shortlist), replace(search, steps=limit), transcript=transcript)
            if len(transcript.leaders) <= confirmed:
                return paths

            settled, proposed = transcript.moves[applied : confirmed - 1], transcript.moves[confirmed - 1 :]
            replays = blocks.collect(partial(_replay, settled, proposed, transcript.leaders[confirmed:]))
            truth = [Leaders.merge(step) for step in zip(*(leaders for leaders, _ in replays), strict=True)]
            # Where a step's true leaders were on the shortlist, the search there saw the same ones.
            right = int(np.cumprod([np.isin(_genes_of([step]), shortlist).all() for step in truth]).sum())
            if right == len(truth) and (limit == search.steps or len(transcript.leaders) < limit):
                return paths
            winners = np.union1d(winners, _genes_of(truth))
            promise = np.concatenate([promise for _, promise in replays])
            # The step that went wrong is settled too, now that its true leaders are among the winners.
            applied, confirmed = confirmed - 1, confirmed + min(right + 1, len(truth))
            run = max(2 * right, SHORTEST_RUN)
    finally:
        blocks.forget()


def _genes_of(steps: list[Leaders]) -> np.ndarray:
    return np.unique(np.concatenate([NO_GENES, *(step.genes[np.isfinite(step.scores)] for step in steps)]))


def _begin(opening: scan.SearchStart, block: Block) -> tuple[Leaders, np.ndarray]:
    leaders = scan.begin(opening, block)
    return leaders, block.state["scan"].scores().max(axis=(0, 1))


def _replay(
    settled: Sequence[Move], proposed: Sequence[Move], rivals: Sequence[Leaders], block: Block
) -> tuple[list[Leaders], np.ndarray]:
    """Apply the settled moves for good. Then give the block's leaders after each proposed move, and how
    near each gene came to the rivals, who led on the shortlist."""
    state: Scan = block.state["scan"]
    for move, overlaps in _with_overlaps(settled, block):
        state.advance(block, move, overlaps)
    state, leaders, promise = state.copy(), [], np.full(len(block.genes), -np.inf)
    for (move, overlaps), rival in zip(_with_overlaps(proposed, block), rivals, strict=True):
        scores = state.advance(block, move, overlaps)
        leaders.append(state.leaders(block, scores))
        best = rival.scores.max(axis=1)[:, None, None]
        scores /= np.where(best > 0, best, 1)
        promise = np.maximum(promise, scores.max(axis=(0, 1)))
    return leaders, promise


def _with_overlaps(moves: Sequence[Move], block: Block) -> Iterator[tuple[Move, np.ndarray]]:
    batch = max(1, DIRECTIONS_PER_PRODUCT // moves[0].amounts.size) if moves else 1
    for start in range(0, len(moves), batch):
        chunk = moves[start : start + batch]
        yield from zip(
            chunk, scan.overlaps_with(block, np.stack([move.directions for move in chunk])), strict=True
        )
