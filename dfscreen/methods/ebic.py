"""The extended BIC, which ends the rankings and classical forward regression."""

from __future__ import annotations

import numpy as np

from dfscreen.core.fit import Fit
from dfscreen.methods.problem import Problem


def best_prefix(problem: Problem, ranking: np.ndarray, rss: np.ndarray) -> Fit:
    """The prefix with least log(RSS_k / n) + k (log n + 2 log p) / n, unless --top fixes it."""
    if problem.tuning.top is not None:
        return Fit.of_genes(ranking)
    n_genes, n_samples = problem.candidates.n_genes, problem.target.n_samples
    penalty = np.arange(len(rss)) * (np.log(n_samples) + 2 * np.log(n_genes)) / n_samples
    # An exact fit leaves only rounding, which must not look like further progress.
    floor = max(1e-14 * rss[0], np.finfo(float).tiny)
    return Fit.of_genes(ranking[: np.argmin(np.log(np.maximum(rss, floor) / n_samples) + penalty)])
