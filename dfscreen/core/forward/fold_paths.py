"""Trace the path of the full data and of every fold, as many together as memory allows."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.core.forward.forms import Form
from dfscreen.core.forward.search import Path, Paths, Search
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.target import Target
from dfscreen.core.validation.crossval import SAMPLES_FOR_EACH_FOLD, HeldOut
from dfscreen.families.fitting import GOOD_FOR_RANKING
from dfscreen.messages.errors import DataError
from dfscreen.messages.progress import Progress

MANY_FOLDS = 100  # With fewer, the curve is small beside the n x n matrices and the plan's slack.
WITHIN_SLACK = 2**24
CELLS_AT_ONCE = 500_000  # In the designs that a thread refits together.
ARRAYS_PER_REFIT = 4


def trace_folds(
    candidates: Candidates,
    form: Form,
    target: Target,
    folds: np.ndarray,
    search_in: Callable[[np.ndarray], Search],
    steps: int,
    width: int,
    progress: Progress,
) -> tuple[list[Path], HeldOut]:
    """The full data's path and then each fold's, with the folds' forecasts at every size."""
    blocks, n_folds = candidates.blocks, len(folds) * int(folds.max() + 1)
    spare = _spare_bytes(blocks, steps, len(folds), n_folds)
    together = max(1, spare // form.path_bytes(steps, width))
    held_out = HeldOut(target, folds, steps + 1)
    numbers = np.arange(-1, n_folds)
    paths: list[Path] = []
    for group in np.array_split(numbers, math.ceil(len(numbers) / together)):
        traced = form.trace(search_in(held_out.training(group)), progress)
        _record_refits(candidates, held_out, group, traced, spare, progress)
        paths += traced.split()
    return paths, held_out


def _record_refits(
    candidates: Candidates, held_out: HeldOut, folds: np.ndarray, paths: Paths, spare: int, progress: Progress
) -> None:
    def record(places: np.ndarray) -> None:
        training, sets = held_out.training(folds[places]), [genes[places] for genes in paths.sets]
        held_out.record(folds[places], _predictors(candidates, held_out.target, sets, paths.nested, training))

    places = np.flatnonzero(folds >= 0)
    cells = (len(held_out.target.forced) + len(paths.sets)) * candidates.n_samples
    together = max(1, min(CELLS_AT_ONCE // cells, math.ceil(len(places) / candidates.blocks.threads)))
    batches = [places[some] for some in stripes(len(places), together)]
    affordable = max(1, spare // (8 * ARRAYS_PER_REFIT * max(cells, CELLS_AT_ONCE)))
    for some in stripes(len(batches), min(affordable, candidates.blocks.threads)):
        progress("Refitting", folds[batches[some.start][0]], held_out.n_folds)
        candidates.blocks.share_out(record, batches[some])


def _predictors(
    candidates: Candidates, target: Target, sets: list[np.ndarray], nested: bool, training: np.ndarray
) -> np.ndarray:
    """The family's refit of each path's sets on its training samples: eta, as paths x sizes x samples."""
    family = target.family
    if nested:
        design = target.design(candidates.rows(sets[-1]))
        return family.leading_predictors(design, target.y, training, len(target.forced))
    predictors = np.empty((len(training), len(sets), target.n_samples))
    for size, genes in enumerate(sets):
        design = target.design(candidates.rows(genes))
        fits = family.refit(design, target.y, training, tolerance=GOOD_FOR_RANKING)
        predictors[:, size] = fits.predictor(design)
    return predictors


def _spare_bytes(blocks: GeneBlocks, steps: int, repeats: int, n_folds: int) -> int:
    """The memory left beside the held-out forecasts."""
    # Every step of every fold gives a value of c, with a size for each fold and a loss for each sample.
    samples = min(blocks.n_samples, SAMPLES_FOR_EACH_FOLD * n_folds)
    curve_bytes = 8 * n_folds * steps * (4 * samples + n_folds) if n_folds > MANY_FOLDS else 0
    forecast_bytes = 16 * repeats * (steps + 1) * blocks.n_samples
    if (needed := max(curve_bytes, forecast_bytes)) > max(blocks.work_bytes, WITHIN_SLACK):
        raise DataError(
            f"The errors of {n_folds:,} folds at every c need {needed / 2**30:.1f}G of memory, which is more "
            "than is left.\nLower --folds, --repeats or --max-steps, or allow more memory."
        )
    return blocks.work_bytes - forecast_bytes
