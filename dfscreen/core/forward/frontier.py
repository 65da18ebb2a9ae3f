"""The gene sets that a search holds, with their residuals and bases. Each step's exact arithmetic is here."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.wide import WideFolds


class Space(Protocol):
    """Each path's inner product, on arrays of paths x vectors x coordinates."""

    degrees_of_freedom: np.ndarray

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M_V v, which is called the vector's *image*."""

    def centre(self, vectors: np.ndarray) -> np.ndarray:
        """Drop what the inner product ignores."""

    def zero_drss(self, responses: np.ndarray, drss: np.ndarray) -> np.ndarray:
        """The DRSS at which a fit is exact, given the DRSS of no genes."""


class Frontier:
    """The beam of gene sets that each path holds. Arrays run over paths x beam x coordinates."""

    def __init__(self, metrics: Space, responses: np.ndarray, steps: int, width: int) -> None:
        paths, _, samples = responses.shape
        self._metrics = metrics
        self._paths = np.arange(paths)[:, None]
        self._residuals = metrics.centre(responses)
        self.images = metrics.apply(self._residuals)  # M_V residual.
        self.drss = np.maximum(np.vecdot(self._residuals, self.images), 0)
        self._zero = metrics.zero_drss(responses, self.drss)
        self.genes = np.empty((paths, 1, 0), dtype=np.intp)
        self._basis = _SharedBasis(paths, samples, steps, width)

    def can_grow(self) -> np.ndarray:
        """Paths x beam: the sets that have a degree of freedom left, and something to explain."""
        has_freedom = self._metrics.degrees_of_freedom[:, None] > self.genes.shape[2]
        return has_freedom & np.isfinite(self.drss) & (self.drss > self._zero)

    def admits(self, leaders: Leaders) -> np.ndarray:
        return np.isfinite(leaders.scores) & self.can_grow()[self._paths, leaders.parents]

    def gains(self, metrics: WideFolds, values: np.ndarray) -> np.ndarray:
        """(x' M_V r)^2 / (x' M_V x) on greedy paths, with each set's genes projected out of x.

        values: paths x genes x samples. Returns paths x genes, with minus infinity for a gene that cannot enter.
        """
        unexplained, _, norms = self._basis.orthogonalise(self._metrics.centre(values), self._metrics)
        may_enter = metrics.may_enter(values, norms)
        products = np.vecdot(unexplained, self.images)
        return np.divide(np.square(products), norms, out=np.full_like(norms, -np.inf), where=may_enter)

    def extend(self, leaders: Leaders, values: np.ndarray) -> Move:
        """Add the leaders, whose `values` are paths x beam x coordinates.

        With q the part of a gene that its parent set leaves unexplained, scaled so that q' M_V q = 1,

            r <- r - (q' M_V r) q,      DRSS = r' M_V r.

        All is computed afresh from the gene's values, since a scanner's running sums lose digits.
        """
        admitted = self.admits(leaders)
        parents = self._paths, leaders.parents
        self._basis.branch(leaders.parents)
        units, directions, norms = self._basis.orthogonalise(self._metrics.centre(values), self._metrics)
        admitted &= norms > 0
        scales = (admitted / np.sqrt(np.where(admitted, norms, 1)))[..., None]
        units *= scales
        directions *= scales
        self._basis.append(units, directions)

        self._residuals, self.images = self._residuals[parents], self.images[parents]
        amounts = np.vecdot(self._residuals, directions)
        self._residuals -= amounts[..., None] * units
        self.images -= amounts[..., None] * directions
        self.drss = np.where(admitted, np.maximum(np.vecdot(self._residuals, self.images), 0), np.inf)
        added = np.where(admitted, leaders.genes, -1)
        self.genes = np.concatenate([self.genes[parents], added[..., None]], axis=2)

        growing = self.can_grow()
        least = np.where(admitted.any(axis=1), self.drss.min(axis=1), 0)[:, None]
        excess_drss = np.where(growing, self.drss - least, np.inf)
        return Move(leaders.parents, directions, amounts, excess_drss, _repeats(self.genes, growing))


class _SharedBasis:
    """Each set's M_V-orthonormal basis. The sets of a beam share ancestors, which are stored once."""

    def __init__(self, paths: int, samples: int, steps: int, width: int) -> None:
        self._paths = np.arange(paths)[:, None]
        self._units, self._directions = np.empty((2, paths, steps * width, samples))
        self._lineage = np.zeros((paths, 1, 0), dtype=bool)  # Paths x beam x stored vectors: whose each is.

    def branch(self, parents: np.ndarray) -> None:
        """Let each new set (paths x beam) inherit the basis of its parent."""
        self._lineage = self._lineage[self._paths, parents]
        self._drop_unused()

    def orthogonalise(self, vectors: np.ndarray, metrics: Space) -> tuple[np.ndarray, ...]:
        """v - sum over the set's q of (q' M_V v) q, its image, and its squared norm (Gram-Schmidt).

        vectors: paths x beam x coordinates. It is overwritten.
        """
        taken = self._project(vectors)
        images = metrics.apply(vectors)
        norms = np.vecdot(vectors, images)
        if (norms < np.vecdot(taken, taken)).any():  # Where most of a gene cancels, once is not enough.
            images -= self._project(vectors) @ self._directions[:, : taken.shape[2]]
            norms = np.vecdot(vectors, images)
        return vectors, images, norms

    def _project(self, vectors: np.ndarray) -> np.ndarray:
        """Take each set's basis out of its vector, in place, and return the amounts q' M_V v."""
        stored = self._lineage.shape[2]
        overlaps = vectors @ self._directions[:, :stored].transpose(0, 2, 1) * self._lineage
        vectors -= overlaps @ self._units[:, :stored]
        return overlaps

    def append(self, units: np.ndarray, directions: np.ndarray) -> None:
        paths, width, stored = self._lineage.shape
        self._units[:, stored : stored + width] = units
        self._directions[:, stored : stored + width] = directions
        own = np.broadcast_to(np.eye(width, dtype=bool), (paths, width, width))
        self._lineage = np.concatenate([self._lineage, own], axis=2)

    def _drop_unused(self) -> None:
        """Move the vectors still in use from the end into the gaps that dead ancestors left."""
        if self._lineage.shape[1] == 1:
            return
        used = np.asarray(self._lineage.any(axis=1))
        kept = used.sum(axis=1).max()
        paths, sources = np.nonzero(used[:, kept:])
        gaps = ~used[:, :kept]
        targets = np.nonzero(gaps & (gaps.cumsum(axis=1) <= used[:, kept:].sum(axis=1, keepdims=True)))[1]
        # Each is paths x stored vectors x something. Writing to the transposed view changes the lineage itself.
        for stored in (self._units, self._directions, self._lineage.transpose(0, 2, 1)):
            stored[paths, targets] = stored[paths, sources + kept]
        self._lineage = self._lineage[..., :kept]


def _repeats(genes: np.ndarray, growing: np.ndarray) -> np.ndarray:
    """Two sets that differ in one gene would both grow into their union: bar the later one from it.

    genes: paths x beam x members. Returns rows of (path, later set, barred gene).
    """
    paths, width, size = genes.shape
    if width == 1:
        return np.empty((0, 3), dtype=np.intp)
    occurs = np.zeros(genes.max() + 2, dtype=bool)  # The last place is for -1.
    occurs[genes] = True
    codes = (occurs.cumsum(dtype=np.int32) - 1)[genes]
    holds = np.zeros((paths, width, codes.max() + 1), dtype=np.float32)
    np.put_along_axis(holds, codes, 1, axis=2)
    neighbours = (holds @ holds.transpose(0, 2, 1) == size - 1) & growing[:, None] & growing[..., None]
    path, earlier, later = np.nonzero(np.triu(neighbours, 1))
    own = codes[path, earlier]
    lacking = holds[path[:, None], later[:, None], own].argmin(axis=1)
    return np.column_stack([path, later, genes[path, earlier, lacking]])
