"""Classical forward regression, ended by EBIC."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.forward.few_passes import trace_in_few_passes
from dfscreen.core.forward.path import Search
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.methods.base import STEPWISE_OPTIONS, SimpleMethod
from dfscreen.methods.ebic import best_prefix
from dfscreen.methods.problem import Problem


def classical(problem: Problem) -> Fit:
    """T-DF's path in the plain inner product. Unlike OMP, it divides by each gene's remaining norm."""
    candidates, target = problem.candidates, problem.target
    metrics = candidates.plain_metric(target.forced).holding_out(HoldOuts.from_training(target.everyone))
    search = Search(metrics, target.linearised(), problem.steps, 1, candidates.samples, candidates.excluded)
    (path,) = trace_in_few_passes(candidates.blocks, search).split()
    return best_prefix(problem, np.searchsorted(candidates.genes, path.sets[-1]), path.drss)


FR = SimpleMethod(name="fr", title="forward regression", choose=classical, options=STEPWISE_OPTIONS)
