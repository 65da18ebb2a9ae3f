"""One-shot rankings: SIS, HOLP and weighted ridge-HOLP."""

from __future__ import annotations

import numpy as np

from dfscreen.core.metric import LEAST_NORM, Metric, row_space, sequential_rss
from dfscreen.methods.base import Choice, Problem
from dfscreen.methods.ebic import best_prefix


def sis(problem: Problem) -> Choice:
    """Rank by |X' Y*|."""
    forced, y_star = row_space(problem.target.forced), problem.target.linearised()
    return _take_best(problem, problem.values @ (y_star - (forced @ y_star) @ forced))


def holp(problem: Problem) -> Choice:
    """Rank by |X' M Y*|, with a ridge of 1 on X X' unless lambda is given."""
    metric = _metric(problem, problem.tuning.lambda_ or 1 / len(problem.values))
    return _take_best(problem, problem.values @ (metric.matrix @ problem.target.linearised()))


def wrh(problem: Problem) -> Choice:
    """Rank by |x' M Y*| / sqrt(x' M x), which is T-DF's first step."""
    metric = _metric(problem, problem.tuning.lambda_for(*problem.values.shape[::-1]))
    images = problem.values @ metric.matrix
    norms = np.vecdot(images, problem.values)
    norms[norms <= LEAST_NORM * norms.max()] = np.inf
    return _take_best(problem, images @ problem.target.linearised() / np.sqrt(norms))


def _metric(problem: Problem, lambda_: float) -> Metric:
    return problem.candidates.metric(lambda_, problem.target.forced)


def _take_best(problem: Problem, scores: np.ndarray) -> Choice:
    # Rounding lets exact copies tie, so that the first in the file comes first.
    relative = (np.abs(scores) / (np.abs(scores).max() or 1)).round(11)
    ranking = np.argsort(-relative, kind="stable")[: problem.steps]
    terms = np.vstack([problem.target.forced, problem.values[ranking]])
    y_star = problem.target.linearised()
    rss = sequential_rss(terms, y_star)[len(problem.target.forced) :]
    return best_prefix(problem, ranking, rss)
