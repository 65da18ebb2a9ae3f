"""The settings that tune a method, and what they come to for a study of a given size."""

from __future__ import annotations

import math
from dataclasses import dataclass


def default_lambda(n_samples: int, n_genes: int, scale: float) -> float:
    return scale * (math.log(n_genes) / n_samples) ** 0.25


def default_steps(n_samples: int, most: int = 50) -> int:
    return min(int(n_samples / math.log(n_samples)), most)


@dataclass(frozen=True)
class Tuning:
    """The methods' settings, under their names in Settings. None leaves the choice to the data."""

    lambda_: float | None = None
    lambda_scale: float = 4.0
    c: float | None = None
    top: int | None = None
    max_steps: int | None = None
    beam: int = 1
    rule: str = "min"

    @property
    def needs_folds(self) -> bool:
        return self.c is None and self.top is None

    def lambda_for(self, n_samples: int, n_genes: int) -> float:
        return self.lambda_ or default_lambda(n_samples, n_genes, self.lambda_scale)

    def steps_for(self, n_samples: int, n_genes: int) -> int:
        """One more than there are genes is allowed, so that a path which uses them all has not hit the limit."""
        return min(self.max_steps or max(default_steps(n_samples), self.top or 0), n_samples, n_genes + 1)
