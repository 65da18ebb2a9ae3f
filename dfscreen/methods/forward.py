"""Classical forward regression, ended by EBIC."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.forward.forms import form_for
from dfscreen.core.forward.search import Search
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.methods.base import STEPWISE_OPTIONS, SimpleMethod
from dfscreen.methods.ebic import best_prefix
from dfscreen.methods.problem import Problem


def classical(problem: Problem) -> Fit:
    """T-DF's path in the plain inner product. Unlike OMP, it divides by each gene's remaining norm."""
    candidates, target = problem.candidates, problem.target
    search = Search(HoldOuts.from_training(target.everyone), target.linearised(), problem.steps)
    (path,) = form_for(candidates, None, target.forced).trace(search).split()
    return best_prefix(problem, np.searchsorted(candidates.genes, path.sets[-1]), path.drss)


FR = SimpleMethod(name="fr", title="forward regression", choose=classical, options=STEPWISE_OPTIONS)
