"""Related samples as independent ones.

Three samples of one patient are not three witnesses. If a response has the correlation rho within groups,
a group's mean has 1 + (k - 1) rho times the variance that k independent samples would give it, and the
differences within it have 1 - rho. Dividing each by its root makes the noise independent again. Where the
response hardly varies within groups, as a diagnosis does not, only the groups' means are kept.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks, Tick
from dfscreen.core.candidates import Candidates

S = TypeVar("S")
T = TypeVar("T")

ONLY_MEANS = 0.9  # From this correlation on.


class Pooling:
    def __init__(self, groups: np.ndarray, correlation: float) -> None:
        self._groups, self._correlation = groups, correlation
        self._order, self._sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
        self._starts = np.cumsum(self._sizes) - self._sizes

    @classmethod
    def for_responses(cls, groups: np.ndarray, forced: np.ndarray, responses: np.ndarray) -> Pooling | None:
        """None where the responses are no more alike within groups (numbered from 0) than between them."""
        n_samples, n_groups = len(groups), int(groups.max()) + 1
        if n_groups in (1, n_samples):
            return None
        means = cls(groups, 1)

        def mean_squares(values: np.ndarray) -> tuple[float, float]:
            of_group = means._means(values - values.mean(axis=1, keepdims=True))
            within = np.var(values - of_group[:, groups], axis=1).sum() * n_samples / (n_samples - n_groups)
            return (np.square(of_group) @ means._sizes).sum() / (n_groups - 1), within

        # By the analysis of variance. A covariate that varies within groups must not hide a constant response.
        residuals = responses - np.linalg.lstsq(forced.T, responses.T, rcond=1e-9)[0].T @ forced
        (between, within), raw_within = mean_squares(residuals), mean_squares(responses)[1]
        within = min(within, raw_within)
        typical = (n_samples - np.square(means._sizes).sum() / n_samples) / (n_groups - 1)
        if between <= within:
            return None
        # One decimal is all that a study can tell, and leaves a single sample's response no say in it.
        correlation = round((between - within) / (between + (typical - 1) * within), 1)
        return cls(groups, correlation) if correlation else None

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Pool the last axis."""
        means, rho = self._means(values), self._correlation
        between = 1 / np.sqrt(1 + (self._sizes - 1) * rho)
        if rho >= ONLY_MEANS:
            return means * (between * np.sqrt(self._sizes))
        within = 1 / np.sqrt(1 - rho)
        return values * within + (means * (between - within))[..., self._groups]

    def training(self, trainings: np.ndarray) -> np.ndarray:
        """For training sets that keep groups whole."""
        return trainings[..., self._order[self._starts]] if self._correlation >= ONLY_MEANS else trainings

    def candidates(self, candidates: Candidates) -> Candidates:
        blocks = _PooledBlocks(candidates.blocks, partial(_pooled, self, candidates.samples))
        return Candidates.of(blocks).without(candidates.excluded)

    def _means(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1) / self._sizes


def _pooled(pooling: Pooling, samples: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    return pooling(values if samples is None else values[..., samples])


class _PooledBlocks:
    """Blocks that are pooled as they are read, wherever they are kept."""

    has_room_for_copy = False

    def __init__(self, source: GeneBlocks, pool: Callable[[np.ndarray], np.ndarray]) -> None:
        self._source, self._pool = source, pool
        self.genes, self.n_samples = source.genes, len(pool(np.zeros(source.n_samples)))
        self.shortlist_size = source.shortlist_size
        # Their Gram matrix comes on top of the study's own.
        self.work_bytes = max(source.work_bytes - 8 * min(self.n_samples, len(self.genes)) ** 2, 0)

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        return self._source.collect(partial(_on_pooled, job, self._pool))

    def total(self, job: Callable[[Block], np.ndarray], tick: Tick | None = None) -> np.ndarray:
        return self._source.total(partial(_on_pooled, job, self._pool), tick)

    def forget(self) -> None:
        self._source.forget()

    def rows(self, genes: np.ndarray) -> np.ndarray:
        return self._pool(self._source.rows(genes))

    def columns(self, samples: np.ndarray) -> np.ndarray:
        return np.vstack(self.collect(partial(_columns, samples)))

    def share_out(self, function: Callable[[S], T], items: Sequence[S]) -> list[T]:
        return self._source.share_out(function, items)

    def subset(self, genes: np.ndarray) -> GeneBlocks:
        return _PooledBlocks(self._source.subset(genes), self._pool)


def _on_pooled(job: Callable[[Block], T], pool: Callable[[np.ndarray], np.ndarray], block: Block) -> T:
    return job(Block(block.genes, pool(block.values), block.state))


def _columns(samples: np.ndarray, block: Block) -> np.ndarray:
    return block.values[:, samples]
