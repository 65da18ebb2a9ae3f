"""Forward regression: decorrelated with a threshold (T-DF), and classical with EBIC."""

from __future__ import annotations

import numpy as np

from dfscreen.core.folds import HoldOuts
from dfscreen.core.metric import FoldMetrics, Metric
from dfscreen.core.path import Search, trace
from dfscreen.core.tdf import select_genes
from dfscreen.matrix.local import LocalBlocks
from dfscreen.methods.base import Choice, Problem
from dfscreen.methods.ebic import best_prefix


def tdf(problem: Problem) -> Choice:
    folds = problem.folds(problem.repeats) if problem.tuning.needs_folds else None
    return Choice(select_genes(problem.candidates, problem.target, problem.tuning, folds).genes)


def classical(problem: Problem) -> Choice:
    """The same path in the plain inner product. Unlike OMP, it divides by each gene's remaining norm."""
    n_samples = len(problem.target.y)
    metric = Metric.projecting(np.eye(n_samples), problem.target.forced, norm=1)
    metrics = FoldMetrics(metric, HoldOuts.from_training(np.ones((1, n_samples), dtype=bool)))
    search = Search(metrics, problem.target.linearised(), problem.steps)
    (path,) = trace(LocalBlocks.of_array(problem.values), search).split()
    return best_prefix(problem, path.sets[-1], path.drss)
