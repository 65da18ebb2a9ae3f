"""Held-out predictions of every fold's path at every size, and the choice of c that they imply."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dfscreen.core.families import Family
from dfscreen.core.folds import HoldOuts
from dfscreen.core.path import Paths
from dfscreen.core.refit import GOOD_FOR_RANKING, Fits, nested_least_squares, refit
from dfscreen.core.target import Target

ERROR_TIE = 1e-12
# Below this share of the baseline, a Brier score is only the separation ridge's shrinkage, which any
# further gene lessens. All such scores tie.
PERFECT_BRIER = 1e-3


def design_with(target: Target, genes: np.ndarray) -> np.ndarray:
    """Put the forced terms before each fit's genes (fits x genes x samples)."""
    return np.concatenate([np.broadcast_to(target.forced, (len(genes), *target.forced.shape)), genes], axis=1)


def predict_held_out(
    values_of: Callable[[np.ndarray], np.ndarray], target: Target, paths: Paths, hold_outs: HoldOuts
) -> np.ndarray:
    """Paths x sizes x held-out samples, on the response's scale."""
    family = target.family

    def designs(genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design = design_with(target, values_of(genes))
        return design, np.take_along_axis(design, hold_outs.samples[:, None], axis=2)

    forced = len(target.forced)
    if paths.nested:
        whole, whole_held = designs(paths.sets[-1])
        if family.fits_by_least_squares:
            eta = nested_least_squares(whole, family.linearise(target.y), hold_outs.training, whole_held)
            return family.mean(eta[:, forced - 1 :])
    fits: Fits | None = None
    predictors = []
    for size, genes in enumerate(paths.sets):
        terms = forced + size
        design, held = (whole[:, :terms], whole_held[:, :terms]) if paths.nested else designs(genes)
        smaller = fits if paths.nested else None
        fits = refit(family, design, target.y, hold_outs.training, smaller, GOOD_FOR_RANKING)
        predictors.append(fits.predictor(held))
    return family.mean(np.stack(predictors, axis=1))


@dataclass(frozen=True)
class HeldOut:
    """Each sample's prediction by the path that never saw it."""

    path_of: np.ndarray  # Repeats x samples.
    by_size: np.ndarray  # Repeats x samples x sizes.

    def predictions(self, sizes: np.ndarray) -> np.ndarray:
        """Rules x repeats x samples, for rules that give each path a size (rules x paths)."""
        repeats, samples = np.ogrid[: len(self.path_of), : self.path_of.shape[1]]
        return self.by_size[repeats, samples, sizes[:, self.path_of]]

    def losses(self, y: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Rules x samples: squared error, averaged over the repeats."""
        squares = np.square(self.by_size - y[:, None]) / len(self.path_of)
        losses = np.zeros((len(y), len(sizes)))
        for repeat, path_of in enumerate(self.path_of):
            for path in np.unique(path_of):
                held = np.flatnonzero(path_of == path)
                losses[held] += squares[repeat, held][:, sizes[:, path]]
        return losses.T


def least_error(errors: np.ndarray, family: Family) -> np.ndarray:
    """The best rule along the last axis. Rules run from the empty model down, so a tie goes to the larger c."""
    least = errors.min(axis=-1, keepdims=True) * (1 + ERROR_TIE)
    if family.has_classes:
        least = np.maximum(least, PERFECT_BRIER * errors[..., :1])
    return (errors <= least).argmax(axis=-1)


def standard_errors(losses: np.ndarray, units: np.ndarray) -> np.ndarray:
    """The standard error of each rule's mean loss, with groups as the independent units."""
    order = np.argsort(units, kind="stable")
    starts = np.flatnonzero(np.diff(units[order], prepend=-1))
    deviations = losses - losses.mean(axis=1, keepdims=True)
    if len(starts) < len(units):
        deviations = np.add.reduceat(deviations[:, order], starts, axis=1)
    scale = np.maximum(np.abs(deviations).max(axis=1), np.finfo(float).tiny)  # Squaring may overflow.
    spread = scale * np.linalg.norm(deviations / scale[:, None], axis=1)
    return spread * np.sqrt(len(starts) / (len(starts) - 1)) / len(units)
