"""What T-DF knows beyond its genes: the path that they lie on, and where the threshold cut it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dfscreen.core.candidates import Candidates
from dfscreen.core.fit import Fit
from dfscreen.core.forward.forms import Form, form_for
from dfscreen.core.forward.metric import sequential_rss
from dfscreen.core.forward.search import Path
from dfscreen.core.target import Target


@dataclass(frozen=True)
class Threshold:
    """Where T-DF stopped its path, and where other values of c would have."""

    unit: float  # u, in the threshold c k u of step k.
    steps: int  # The most that a path could take.
    critical: np.ndarray  # For each step of the path, the c below which it is taken.
    c: float | None  # None when the size was given instead.
    c_values: np.ndarray  # Of the validation's rules, falling. NaN is the rule "the first K genes".
    fold_paths: Sequence[Path]

    def size_at(self, c: float) -> int:
        return int((self.critical > c).sum())


@dataclass(frozen=True)
class Descent:
    """How the decorrelated residual sum of squares (DRSS) falls as genes enter."""

    lambda_: float
    form: Form
    path: Path
    threshold: Threshold | None = None

    def drops(self, genes: np.ndarray, candidates: Candidates, target: Target) -> np.ndarray:
        """Of DRSS, as each gene joins those before it. The path has them, unless a beam changed course."""
        sets = self.path.sets[: len(genes) + 1]
        if [each.tolist() for each in sets] == [genes[:size].tolist() for size in range(len(genes) + 1)]:
            return -np.diff(self.path.drss[: len(sets)])
        return -np.diff(sequential_rss(candidates.rows(genes), target.linearised(), self.form.metric))


@dataclass(frozen=True, kw_only=True)
class ForwardFit(Fit):
    descent: Descent


def descent_of(fit: Fit, candidates: Candidates, target: Target, lambda_: float) -> Descent:
    """T-DF's own, or that through the genes that some other method chose, in their order."""
    if isinstance(fit, ForwardFit):
        return fit.descent
    form = form_for(candidates, lambda_, target.forced)
    drss = sequential_rss(candidates.rows(fit.genes), target.linearised(), form.metric)
    return Descent(lambda_, form, Path(drss, [fit.genes[:size] for size in range(len(drss))]))
