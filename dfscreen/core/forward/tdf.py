"""T-DF from end to end: decorrelate, trace the paths, and stop where cross-validation says."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.forward.descent import Descent, ForwardFit, Threshold
from dfscreen.core.forward.fold_paths import trace_folds
from dfscreen.core.forward.forms import Form, form_for
from dfscreen.core.forward.search import Path, Search
from dfscreen.core.forward.threshold import candidate_values, critical_values, sizes_at, threshold_unit
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.core.validation.crossval import HeldOut, Validation
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.messages.progress import Progress, no_progress


def select_genes(
    candidates: Candidates,
    target: Target,
    tuning: Tuning,
    folds: np.ndarray | None,
    progress: Progress = no_progress,
) -> list[ForwardFit]:
    """Run T-DF on each part of the target. Without `folds` (repeats x samples), c or top must be fixed."""
    lambda_ = tuning.lambda_for(target.n_samples, candidates.n_genes)
    form = form_for(candidates, lambda_, target.forced)
    return [
        _ForwardRegression(candidates, part, tuning, lambda_, form, progress).run(folds)
        for part in target.parts()
    ]


class _ForwardRegression:
    def __init__(
        self,
        candidates: Candidates,
        target: Target,
        tuning: Tuning,
        lambda_: float,
        form: Form,
        progress: Progress,
    ) -> None:
        self._candidates, self._target, self._tuning = candidates, target, tuning
        self._lambda, self._form, self._progress = lambda_, form, progress
        self._unit = threshold_unit(target.n_samples, candidates.n_genes, lambda_, target.family)
        self._steps = tuning.steps_for(target.n_samples, candidates.n_genes)

    def run(self, folds: np.ndarray | None) -> ForwardFit:
        """The paper's Algorithm 2."""
        (path, *fold_paths), held_out = self._trace(folds)
        critical = self._critical_values([path, *fold_paths])
        c, c_values, validation = self._choose_c(critical, fold_paths, held_out)
        threshold = Threshold(self._unit, self._steps, critical[0, : path.length], c, c_values, fold_paths)
        size = min(self._tuning.top or 0, path.length) if c is None else threshold.size_at(c)

        fold_sizes = validation.rules[validation.chosen] if validation else []
        return ForwardFit(
            genes=path.sets[size],
            coefficients=np.empty(0),
            descent=Descent(self._lambda, self._form, path, threshold),
            validation=validation,
            fold_genes=[each.sets[kept] for each, kept in zip(fold_paths, fold_sizes, strict=True)],
        )

    def _search_in(self, training: np.ndarray) -> Search:
        y_star = self._target.linearised_in(training)
        return Search(HoldOuts.from_training(training), y_star, self._steps, self._tuning.beam)

    def _trace(self, folds: np.ndarray | None) -> tuple[list[Path], HeldOut | None]:
        """Algorithm 1, on the full data and then in each fold."""
        candidates, tuning = self._candidates, self._tuning
        if folds is not None:
            return trace_folds(
                candidates,
                self._form,
                self._target,
                folds,
                self._search_in,
                self._steps,
                tuning.beam,
                self._progress,
            )
        search = self._search_in(self._target.everyone)
        if tuning.top is not None or tuning.beam == 1:  # A beam's size depends on its whole path.
            search = replace(search, is_settled=partial(_has_stopped, tuning, self._unit))
        return self._form.trace(search, self._progress).split(), None

    def _critical_values(self, paths: list[Path]) -> np.ndarray:
        """Paths x steps: the c below which each step is taken."""
        drss = np.full((len(paths), self._steps + 1), np.nan)
        for row, path in zip(drss, paths, strict=True):
            row[: len(path.drss)] = path.drss
        return critical_values(drss, self._unit, nested=self._tuning.beam == 1)

    def _choose_c(
        self, critical: np.ndarray, fold_paths: list[Path], held_out: HeldOut | None
    ) -> tuple[float | None, np.ndarray, Validation | None]:
        """The threshold constant, every value that the folds can tell apart, and how each of those did."""
        c, top = self._tuning.c, self._tuning.top
        if held_out is None:
            return c, np.empty(0), None
        c_values = candidate_values(critical[1:], critical[0])
        if c is not None:
            c_values = np.union1d(c_values, c)[::-1]
        sizes = sizes_at(critical[1:], c_values)
        if top is not None:
            sizes = np.vstack([sizes, [min(top, path.length) for path in fold_paths]])
            return None, np.append(c_values, np.nan), Validation(held_out, sizes, fixed=len(c_values))
        if c is not None:
            return c, c_values, Validation(held_out, sizes, fixed=int(np.flatnonzero(c_values == c)[0]))
        validation = Validation(held_out, sizes, allowance=float(self._tuning.rule == "1se"))
        return float(c_values[validation.chosen]), c_values, validation


def _has_stopped(tuning: Tuning, unit: float, drss: np.ndarray) -> bool:
    """Whether the one path (1 x steps so far) has its `top` genes, or its last drop was at most c k u."""
    step = drss.shape[1] - 1
    if tuning.c is None:
        return step == tuning.top
    return bool(drss[0, -2] - drss[0, -1] <= tuning.c * step * unit)
