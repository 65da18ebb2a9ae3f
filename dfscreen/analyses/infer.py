"""Valid p-values after selection, from repeated splits: select on one half, test on the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.forward.tdf import select_genes
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.core.validation.folds import (
    Stream,
    assign_folds,
    cross_validation_folds,
    generator,
    most_folds,
    scarcest_stratum,
)
from dfscreen.core.validation.inference import LEVEL, combine_splits, p_values
from dfscreen.data.limits import MIN_SAMPLES
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import warn
from dfscreen.messages.progress import Progress, no_progress
from dfscreen.options.settings import Settings

DEFAULT_SPLITS = 50
FEW_UNITS = 10


@dataclass(frozen=True)
class Inference:
    """Every gene that some half selected, most significant first."""

    genes: np.ndarray
    frequencies: np.ndarray
    p_adjusted: np.ndarray
    coefficients: np.ndarray  # Standardised; the median over the halves that tested the gene.
    halves: int

    @property
    def significant(self) -> np.ndarray:
        return self.genes[self.p_adjusted <= LEVEL]


def infer(
    candidates: Candidates,
    target: Target,
    tuning: Tuning,
    settings: Settings,
    progress: Progress = no_progress,
) -> Inference:
    if len(target.parts()) > 1:
        raise OptionError(
            f"dfscreen infer cannot test the {target.family.name} family.\n"
            "Keep two classes with --class, or use the probabilities of `dfscreen select`."
        )
    if len(target.y) < 2 * MIN_SAMPLES or most_folds(target) < 4:
        raise DataError(
            f"Splitting in halves needs {2 * MIN_SAMPLES} samples, with 4 independent ones (or groups) among the "
            f"{scarcest_stratum(target)[1]}; there are {len(target.y)} and {most_folds(target)}.\n"
            "Use `dfscreen select` on a study this small."
        )
    random = generator(settings.seed, Stream.INFERENCE)
    first = assign_folds(target, 2, settings.splits or DEFAULT_SPLITS, random) == 0
    halves = np.vstack([first, ~first])
    if (fewest := min(len(np.unique(target.units[half])) for half in halves)) < FEW_UNITS + (tuning.top or 0):
        warn(
            f"A half has only {fewest} independent samples or groups, so even a strong gene may not be significant."
        )
    tests: dict[int, list[tuple[float, float]]] = {}
    at_limit = 0
    for done, half in enumerate(halves):
        progress("Splitting", done, len(halves))
        selecting, testing = target.take(half), target.take(~half)
        seed = int(random.integers(2**62))
        if not selecting.varies:
            continue
        folds = None
        if tuning.needs_folds:
            # One repeat is enough by default, because the splits themselves average over the folds.
            folds = cross_validation_folds(selecting, settings.folds, settings.repeats or 1, seed)
        on_half = candidates.on_samples(np.flatnonzero(half))
        (fit,) = select_genes(on_half, selecting, tuning, folds)
        at_limit += (
            len(fit.genes) == tuning.steps_for(selecting.n_samples, on_half.n_genes) and tuning.top is None
        )
        if len(fit.genes):
            values = candidates.rows(fit.genes)[:, ~half]
            adjusted = np.minimum(p_values(testing, values) * len(fit.genes), 1)
            slopes = testing.refit(values).coefficients[0, len(target.forced) :]
            for gene, p_value, slope in zip(fit.genes.tolist(), adjusted, slopes, strict=True):
                tests.setdefault(gene, []).append((p_value, slope))
    progress("Splitting", len(halves), len(halves))
    if at_limit > len(halves) / 4:
        warn(f"{at_limit} of {len(halves)} halves reached the step limit. Raise --max-steps.")
    return _combine(tests, len(halves))


def _combine(tests: dict[int, list[tuple[float, float]]], halves: int) -> Inference:
    genes = np.array(sorted(tests), dtype=np.intp)
    adjusted = np.ones((halves, len(genes)))  # A half that did not select a gene gives it p = 1.
    counts, coefficients = np.empty(len(genes)), np.empty(len(genes))
    for place, gene in enumerate(genes):
        own_p, slopes = np.transpose(tests[gene])
        adjusted[: len(own_p), place] = own_p
        counts[place], coefficients[place] = len(own_p), np.median(slopes)
    combined = combine_splits(adjusted)
    order = np.lexsort((-counts, combined))
    return Inference(genes[order], counts[order] / halves, combined[order], coefficients[order], halves)
