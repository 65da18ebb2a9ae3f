"""Run T-DF on arrays, and compare its paths with the transcription's."""

from dataclasses import replace

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.forward.tdf import select_genes
from dfscreen.core.target import Target
from dfscreen.core.tuning import Tuning
from dfscreen.core.validation.folds import cross_validation_folds
from dfscreen.families import family_class
from dfscreen.matrix.local import SINGLE_THREAD, LocalBlocks
from tests import oracle


def selection_of(X, y, family="gaussian", covariates=None, folds=None, samples=None, plan=(), **tuning):
    blocks = LocalBlocks.of_array(oracle.standardised(X).T.copy(), plan=replace(SINGLE_THREAD, **dict(plan)))
    target = Target.plain(family_class(family)(), y)
    if covariates is not None:
        target = replace(target, forced=np.vstack([target.forced, oracle.standardised(covariates).T]))
    if samples is not None:
        target = target.take(samples)
    folds = cross_validation_folds(target, 4, 2, seed=1) if folds is None else folds
    candidates = Candidates.of(blocks) if samples is None else Candidates.of(blocks).on_samples(samples)
    return select_genes(candidates, target, Tuning(**tuning), folds)[0], folds


def every_path(selection):
    return [selection.descent.path, *selection.descent.threshold.fold_paths]


def assert_every_fold_matches(selection, folds, X, y_star, steps, covariates=None):
    trainings = [np.ones(len(X), bool), *(row != fold for row in folds for fold in range(folds.max() + 1))]
    for path, rows in zip(every_path(selection), trainings, strict=True):
        forced = None if covariates is None else covariates[rows]
        genes, drss = oracle.Decorrelated(X[rows], y_star[rows], selection.descent.lambda_, forced).path(
            steps
        )
        assert genes
        assert path.sets[-1].tolist() == genes
        np.testing.assert_allclose(path.drss, drss, rtol=1e-8)


def assert_same_paths(one, other):
    for path, twin in zip(every_path(one), every_path(other), strict=True):
        assert [genes.tolist() for genes in path.sets] == [genes.tolist() for genes in twin.sets]
        np.testing.assert_allclose(path.drss, twin.drss, rtol=1e-8, atol=1e-12 * path.drss[0])
