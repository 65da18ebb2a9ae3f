"""The same paths in a few passes, for a matrix on disk.

Whole paths are traced on a shortlist of genes in memory, then replayed against every gene in one pass.
If an outsider would have won a step, it joins the shortlist and the paths are traced again.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from dfscreen.core import scan
from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.path import NO_GENES, Paths, Search, trace
from dfscreen.core.scan import Leaders, Scan, Transcript
from dfscreen.progress import Progress, no_progress

DIRECTIONS_PER_PRODUCT = 256  # Enough to run at full BLAS speed.


def trace_in_few_passes(blocks: GeneBlocks, search: Search, progress: Progress = no_progress) -> Paths:
    size = blocks.shortlist_size
    if size is None:
        return trace(blocks, search, progress)
    try:
        progress("Passes over the matrix", 0, None)
        openings = blocks.collect(partial(_begin, search.start()[1]))
        promise = np.concatenate([promise for _, promise in openings])
        winners = _genes_of([Leaders.merge([leaders for leaders, _ in openings])])
        passes = 1
        while True:
            progress("Passes over the matrix", passes, None)
            shortlist = np.union1d(winners, blocks.genes[np.argsort(-promise)[:size]])
            transcript = Transcript()
            paths = trace(blocks.subset(shortlist), search, transcript=transcript)
            replays = blocks.collect(partial(_replay, transcript))
            truth = [Leaders.merge(step) for step in zip(*(leaders for leaders, _ in replays), strict=True)]
            passes += 1
            # Each step's true leaders were on the shortlist, so the search there saw the same ones.
            if np.isin(_genes_of(truth), shortlist).all():
                progress("Passes over the matrix", passes, passes)
                return paths
            winners = np.union1d(winners, _genes_of(truth))  # It only grows, so the loop ends.
            promise = np.concatenate([promise for _, promise in replays])
    finally:
        blocks.forget()


def _genes_of(steps: list[Leaders]) -> np.ndarray:
    return np.unique(np.concatenate([NO_GENES, *(step.genes[np.isfinite(step.scores)] for step in steps)]))


def _begin(opening: scan.Opening, block: Block) -> tuple[Leaders, np.ndarray]:
    leaders = scan.begin(opening, block)
    return leaders, block.state["scan"].scores().max(axis=(0, 1))


def _replay(transcript: Transcript, block: Block) -> tuple[list[Leaders], np.ndarray]:
    """The block's leaders after each move, and how near each gene ever came to winning a step."""
    state: Scan = block.state["scan"].copy()
    scores = state.scores()
    leaders = [state.leaders(block, scores)]
    promise = _nearness(scores, transcript.leaders[0])
    rounds = list(zip(transcript.moves, transcript.leaders[1:], strict=True))
    batch = max(1, DIRECTIONS_PER_PRODUCT // transcript.leaders[0].genes.size)
    for start in range(0, len(rounds), batch):
        chunk = rounds[start : start + batch]
        overlaps = scan.overlaps_with(block, np.stack([move.directions for move, _ in chunk]))
        for (move, rivals), overlap in zip(chunk, overlaps, strict=True):
            scores = state.advance(block, move, overlap)
            leaders.append(state.leaders(block, scores))
            promise = np.maximum(promise, _nearness(scores, rivals))
    return leaders, promise


def _nearness(scores: np.ndarray, rivals: Leaders) -> np.ndarray:
    best = rivals.scores.max(axis=1, keepdims=True)
    return (scores.max(axis=1) / np.where(best > 0, best, 1)).max(axis=0)
