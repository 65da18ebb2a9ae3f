"""One-shot rankings: SIS, HOLP and weighted ridge-HOLP."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.core.forward.forms import form_for
from dfscreen.core.forward.metric import LEAST_NORM, Metric, sequential_rss
from dfscreen.core.linalg.subspace import row_space
from dfscreen.methods.base import STEPWISE_OPTIONS, SimpleMethod
from dfscreen.methods.ebic import best_prefix
from dfscreen.methods.problem import Problem


def sis(problem: Problem) -> Fit:
    """Rank by |X' Y*|."""
    forced, y_star = row_space(problem.target.forced), problem.target.linearised()
    return _take_best(problem, problem.values @ (y_star - (forced @ y_star) @ forced))


def holp(problem: Problem) -> Fit:
    """Rank by |X' M Y*|, with a ridge of 1 on X X' unless lambda is given."""
    metric = _metric(problem, problem.tuning.lambda_ or 1 / len(problem.values))
    return _take_best(problem, problem.values @ (metric.apply(problem.target.linearised()[None])[0]))


def wrh(problem: Problem) -> Fit:
    """Rank by |x' M Y*| / sqrt(x' M x), which is T-DF's first step."""
    metric = _metric(problem, problem.tuning.lambda_for(*problem.values.shape[::-1]))
    images = metric.apply(problem.values)
    norms = np.vecdot(images, problem.values)
    norms[norms <= LEAST_NORM * norms.max()] = np.inf
    return _take_best(problem, images @ problem.target.linearised() / np.sqrt(norms))


def _metric(problem: Problem, lambda_: float) -> Metric:
    return form_for(problem.candidates, lambda_, problem.target.forced).metric


def _take_best(problem: Problem, scores: np.ndarray) -> Fit:
    # Rounding lets exact copies tie, so that the first in the file comes first.
    relative = (np.abs(scores) / (np.abs(scores).max() or 1)).round(11)
    ranking = np.argsort(-relative, kind="stable")[: problem.steps]
    terms = problem.target.design(problem.values[ranking])
    y_star = problem.target.linearised()
    rss = sequential_rss(terms, y_star)[len(problem.target.forced) :]
    return best_prefix(problem, ranking, rss)


SIS = SimpleMethod(name="sis", title="SIS", choose=sis, options=STEPWISE_OPTIONS)
HOLP = SimpleMethod(name="holp", title="HOLP", choose=holp, options=(*STEPWISE_OPTIONS, "lambda_"))
WRH = SimpleMethod(
    name="wrh",
    title="weighted ridge-HOLP",
    choose=wrh,
    options=(*STEPWISE_OPTIONS, "lambda_", "lambda_scale"),
)
