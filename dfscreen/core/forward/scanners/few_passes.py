"""The same paths in a few passes, for a matrix on disk.

A run of steps is traced on a shortlist of genes in memory, then replayed against every gene in one pass.
The steps before the first that an outsider would have won are confirmed, and the next run starts there,
on a shortlist of the genes that came nearest to winning. A gene's *nearness* is its best score as a share of
the leader's.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from dfscreen.core.blocks import NO_GENES, Block, GeneBlocks
from dfscreen.core.forward.scanners.exact import SearchStart, Transcript, begin, overlaps_with
from dfscreen.core.forward.scanners.gains import Gains
from dfscreen.core.forward.search import Paths
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.messages.progress import Progress

FIRST_RUN = 16  # Steps. Later runs are as long as the last one's success suggests.
SHORTEST_RUN = 4
DIRECTIONS_PER_PRODUCT = 256  # Enough to run at full BLAS speed.


def trace_in_few_passes(
    blocks: GeneBlocks,
    start: SearchStart,
    steps: int,
    trace_on: Callable[[GeneBlocks, int, Transcript], Paths],
    progress: Progress,
) -> Paths:
    """`trace_on` runs the search from its start on some genes, for so many steps, and writes its transcript."""
    progress("Selecting", 0, steps)
    first = blocks.collect(partial(_begin, start))
    nearness = np.concatenate([nearness for _, nearness in first])
    winners = _genes_of([Leaders.merge([leaders for leaders, _ in first])])
    confirmed, applied, run = 1, 0, FIRST_RUN  # Steps known to be right, and moves that the blocks hold.
    while True:
        progress("Selecting", confirmed, steps)
        shortlist = np.union1d(winners, blocks.genes[np.argsort(-nearness)[: blocks.shortlist_size]])
        transcript, limit = Transcript(), min(confirmed + run, steps)
        paths = trace_on(blocks.subset(shortlist), limit, transcript)
        if len(transcript.leaders) <= confirmed:
            return paths

        settled, proposed = transcript.moves[applied : confirmed - 1], transcript.moves[confirmed - 1 :]
        replays = blocks.collect(partial(_replay, settled, proposed, transcript.leaders[confirmed:]))
        truth = [Leaders.merge(step) for step in zip(*(leaders for leaders, _ in replays), strict=True)]
        # Where a step's true leaders were on the shortlist, the search there saw the same ones.
        right = int(np.cumprod([np.isin(_genes_of([step]), shortlist).all() for step in truth]).sum())
        if right == len(truth) and (limit == steps or len(transcript.leaders) < limit):
            return paths
        winners = np.union1d(winners, _genes_of(truth))
        nearness = np.concatenate([nearness for _, nearness in replays])
        # The step that went wrong is settled too, now that its true leaders are among the winners.
        applied, confirmed = confirmed - 1, confirmed + min(right + 1, len(truth))
        run = max(2 * right, SHORTEST_RUN)


def _genes_of(steps: list[Leaders]) -> np.ndarray:
    return np.unique(np.concatenate([NO_GENES, *(step.genes[np.isfinite(step.scores)] for step in steps)]))


def _begin(start: SearchStart, block: Block) -> tuple[Leaders, np.ndarray]:
    leaders = begin(start, block)
    return leaders, block.state["gains"].scores().max(axis=(0, 1))


def _replay(
    settled: Sequence[Move], proposed: Sequence[Move], rivals: Sequence[Leaders], block: Block
) -> tuple[list[Leaders], np.ndarray]:
    """Apply the settled moves for good. Then give the block's leaders after each proposed move, and how
    near each gene came to the rivals, who led on the shortlist."""
    state: Gains = block.state["gains"]
    for move, overlaps in _with_overlaps(settled, block):
        state.advance(block, move, overlaps)
    state, leaders, nearness = state.copy(), [], np.full(len(block.genes), -np.inf)
    for (move, overlaps), rival in zip(_with_overlaps(proposed, block), rivals, strict=True):
        scores = state.advance(block, move, overlaps)
        leaders.append(state.leaders(block, scores))
        best = rival.scores.max(axis=1)[:, None, None]
        scores /= np.where(best > 0, best, 1)
        nearness = np.maximum(nearness, scores.max(axis=(0, 1)))
    return leaders, nearness


def _with_overlaps(moves: Sequence[Move], block: Block) -> Iterator[tuple[Move, np.ndarray]]:
    batch = max(1, DIRECTIONS_PER_PRODUCT // moves[0].amounts.size) if moves else 1
    for start in range(0, len(moves), batch):
        chunk = moves[start : start + batch]
        yield from zip(
            chunk, overlaps_with(block, np.stack([move.directions for move in chunk])), strict=True
        )
