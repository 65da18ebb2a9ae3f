"""T-DF from end to end: decorrelate, trace the paths, and stop where cross-validation says."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.core.crossval import HeldOut, least_error, predict_held_out
from dfscreen.core.folds import HoldOuts
from dfscreen.core.metric import FoldMetrics, Metric, default_lambda
from dfscreen.core.path import Path, Search, default_steps
from dfscreen.core.shortlist import trace_in_few_passes
from dfscreen.core.target import Target
from dfscreen.core.threshold import candidate_values, critical_values, sizes_at, threshold_unit
from dfscreen.errors import DataError
from dfscreen.progress import Progress, no_progress

MANY_FOLDS = 100  # With fewer, the curve is small beside the n x n matrices and the plan's slack.
GENES_UNDER_WAY = 16_384  # About what the threads work on at one time.


@dataclass(frozen=True)
class Tuning:
    """The method's settings. None leaves the choice to the data."""

    lambda_: float | None = None
    lambda_scale: float = 4.0
    c: float | None = None
    top: int | None = None
    max_steps: int | None = None
    beam: int = 1

    @property
    def needs_folds(self) -> bool:
        return self.c is None and self.top is None

    def lambda_for(self, n_samples: int, n_genes: int) -> float:
        return self.lambda_ or default_lambda(n_samples, n_genes, self.lambda_scale)


@dataclass(frozen=True)
class Validation:
    held_out: HeldOut
    paths: list[Path]  # One for each fold of each repeat.
    c_values: np.ndarray  # The rules tried, by falling c. NaN is the rule "the first K genes".
    sizes: np.ndarray  # Rules x folds.
    losses: np.ndarray  # Rules x samples.
    chosen: int


@dataclass(frozen=True)
class Selection:
    lambda_: float
    unit: float
    steps: int
    metric: Metric
    path: Path
    critical: np.ndarray
    c: float | None
    size: int
    validation: Validation | None

    @property
    def genes(self) -> np.ndarray:
        return self.path.sets[self.size]


def select_genes(
    candidates: Candidates,
    target: Target,
    tuning: Tuning,
    folds: np.ndarray | None,
    progress: Progress = no_progress,
) -> Selection:
    """Run T-DF. Without `folds` (repeats x samples), c or top must be fixed and only the genes are found."""
    n_samples, n_genes = len(target.y), candidates.n_genes
    lambda_ = tuning.lambda_for(n_samples, n_genes)
    unit = threshold_unit(n_samples, n_genes, lambda_, target.family)
    steps = min(tuning.max_steps or max(default_steps(n_samples), tuning.top or 0), n_samples, n_genes + 1)
    metric = candidates.metric(lambda_, target.forced)
    y_star, everyone = target.linearised(), np.ones((1, n_samples), dtype=bool)

    def search(training: np.ndarray) -> Search:
        metrics = FoldMetrics(metric, HoldOuts.from_training(training))
        return Search(metrics, y_star, steps, tuning.beam, candidates.samples, candidates.excluded)

    if folds is None:
        # A beam's size depends on its whole path, but a greedy one may end at its stop.
        may_stop = tuning.top is not None or tuning.beam == 1
        whole = replace(
            search(everyone), is_settled=partial(_has_stopped, tuning, unit) if may_stop else None
        )
        paths, held_out = trace_in_few_passes(candidates.blocks, whole, progress).split(), None
    else:
        together = _paths_at_once(candidates.blocks, steps, tuning.beam, len(folds) * int(folds.max() + 1))
        paths, held_out = _trace_folds(candidates, target, search, folds, together, progress)

    drss = np.full((len(paths), steps + 1), np.nan)
    for row, path in zip(drss, paths, strict=True):
        row[: len(path.drss)] = path.drss
    critical = critical_values(drss, unit, nested=tuning.beam == 1)
    c, validation = tuning.c, None
    if held_out is not None:
        validation = _validate(target, tuning, held_out, paths, critical)
        c = None if tuning.top is not None else float(validation.c_values[validation.chosen])
    length = paths[0].length
    size = min(tuning.top or 0, length) if c is None else int((critical[0] > c).sum())
    return Selection(lambda_, unit, steps, metric, paths[0], critical[0, :length], c, size, validation)


def _trace_folds(
    candidates: Candidates,
    target: Target,
    search_for: Callable[[np.ndarray], Search],
    folds: np.ndarray,
    together: int,
    progress: Progress,
) -> tuple[list[Path], HeldOut]:
    """The full data's path and then each fold's, `together` at a time, with the folds' predictions."""
    per_repeat = folds.max() + 1
    path_of = folds + per_repeat * np.arange(len(folds))[:, None]
    numbers = np.arange(-1, path_of.max() + 1)  # The full data is fold -1, which holds nobody out.
    paths: list[Path] = []
    by_size = np.empty(0)
    for group in np.split(numbers, range(together, len(numbers), together)):
        search = search_for(path_of[group // per_repeat] != group[:, None])
        traced, hold_outs = trace_in_few_passes(candidates.blocks, search, progress), search.metrics.hold_outs
        if not paths:
            by_size = np.zeros((*folds.shape, search.steps + 1))
        paths += traced.split()
        for place, predicted in enumerate(predict_held_out(candidates.rows, target, traced, hold_outs)):
            held = hold_outs.of(place)
            by_size[group[place] // per_repeat, held, : len(predicted)] = predicted[:, : len(held)].T
    return paths, HeldOut(path_of, by_size)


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


def _has_stopped(tuning: Tuning, unit: float, drss: np.ndarray) -> bool:
    step = drss.shape[1] - 1
    if tuning.c is None:
        return step == tuning.top
    return bool(drss[0, -2] - drss[0, -1] <= tuning.c * step * unit)


def _validate(
    target: Target, tuning: Tuning, held_out: HeldOut, paths: list[Path], critical: np.ndarray
) -> Validation:
    c_values = candidate_values(critical[1:], critical[0])
    if tuning.c is not None:
        c_values = np.union1d(c_values, tuning.c)[::-1]
    sizes = sizes_at(critical[1:], c_values)
    if tuning.top is not None:
        c_values = np.append(c_values, np.nan)
        sizes = np.vstack([sizes, [min(tuning.top, path.length) for path in paths[1:]]])
    losses = held_out.losses(target.y, sizes)
    if tuning.needs_folds:
        chosen = int(least_error(losses.mean(axis=1), target.family))
    else:
        chosen = len(c_values) - 1 if tuning.c is None else int(np.flatnonzero(c_values == tuning.c)[0])
    return Validation(held_out, paths[1:], c_values, sizes, losses, chosen)
