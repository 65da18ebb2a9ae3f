"""Trace the path of the full data and of every fold, as many together as memory allows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.core.crossval import HeldOut
from dfscreen.core.path import Path, Paths, Search
from dfscreen.core.shortlist import trace_in_few_passes
from dfscreen.core.target import Target
from dfscreen.errors import DataError
from dfscreen.families.fitting import GOOD_FOR_RANKING
from dfscreen.progress import Progress

MANY_FOLDS = 100  # With fewer, the curve is small beside the n x n matrices and the plan's slack.
GENES_UNDER_WAY = 16_384  # About what the threads work on at one time.


def trace_folds(
    candidates: Candidates,
    target: Target,
    folds: np.ndarray,
    search_in: Callable[[np.ndarray], Search],
    steps: int,
    width: int,
    progress: Progress,
) -> tuple[list[Path], HeldOut]:
    """The full data's path and then each fold's, with the folds' forecasts at every size."""
    together = _paths_at_once(candidates.blocks, steps, width, len(folds) * int(folds.max() + 1))
    held_out = HeldOut(target, folds, steps + 1)
    numbers = np.arange(-1, held_out.n_folds)
    paths: list[Path] = []
    for group in np.split(numbers, range(together, len(numbers), together)):
        training = held_out.training(group)
        traced = trace_in_few_passes(candidates.blocks, search_in(training), progress)
        held_out.record(group, _refitted_predictors(candidates, target, traced, training))
        paths += traced.split()
    return paths, held_out


def _refitted_predictors(
    candidates: Candidates, target: Target, paths: Paths, training: np.ndarray
) -> np.ndarray:
    """eta as paths x sizes x samples."""
    family = target.family
    if paths.nested:
        design = target.design(candidates.rows(paths.sets[-1]))
        return family.leading_predictors(design, target.y, training, len(target.forced))
    predictors = []
    for genes in paths.sets:
        design = target.design(candidates.rows(genes))
        predictors.append(
            family.refit(design, target.y, training, tolerance=GOOD_FOR_RANKING).predictor(design)
        )
    return np.stack(predictors, axis=1)


def _paths_at_once(blocks: GeneBlocks, steps: int, width: int, n_folds: int) -> int:
    """As many as there is memory for: their per-gene state and its temporaries, their bases and designs."""
    # Every step of every fold gives a value of c, and each of those a loss for every sample.
    curve_bytes = 8 * n_folds * steps * (4 * blocks.n_samples + n_folds)
    if n_folds > MANY_FOLDS and curve_bytes > blocks.work_bytes:
        raise DataError(
            f"The errors of {n_folds:,} folds at every c need {curve_bytes / 2**30:.1f}G of memory, which is more "
            "than is left.\nLower --folds, --repeats or --max-steps, or raise --memory."
        )
    searched = min(blocks.shortlist_size or len(blocks.genes), len(blocks.genes))
    state = 2 * len(blocks.genes) + width * (2 * searched + 4 * min(searched, GENES_UNDER_WAY))
    return max(1, blocks.work_bytes // (8 * (state + (4 + 3 * width) * (steps + 4) * blocks.n_samples)))
