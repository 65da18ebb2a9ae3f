"""The wide form of the metric, for more genes than samples: one n x n array serves every fold."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dfscreen.core.blocks import ShareRuns
from dfscreen.core.forward.metric import LEAST_NORM, ZERO_DRSS
from dfscreen.core.linalg.eigen import eigh
from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, OPERATIONS_AT_ONCE, stripes
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.linalg.symmetric import times
from dfscreen.core.validation.folds import HoldOuts

TERMS_FOR_A_THREAD = 2_000_000  # Fewer are done before another thread has woken.
LONGEST_ROW = 2048  # For longer rows BLAS itself is given the threads.


@dataclass(frozen=True)
class WideMetric:
    matrix: np.ndarray  # Samples x samples: M with the forced terms projected out.
    removed: np.ndarray  # What that took away: the unprojected M is matrix + removed' removed.
    forced: np.ndarray  # Orthonormal rows.
    norm: float  # No eigenvalue of M is larger.
    products: Callable[[], np.ndarray] | None = None  # Gives X X'/p anew, if M came from it.
    # Lets each thread take some rows of M. Without it a selection at 1,000 x 50,000 takes 1.2 times as long.
    share_runs: ShareRuns | None = None

    @classmethod
    def projecting(cls, matrix: np.ndarray, forced: np.ndarray, norm: float) -> WideMetric:
        """M - M C (C' M C)^(-1) C' M, for the forced terms C' (terms x samples). `matrix`, M, is overwritten."""
        basis = row_space(forced)
        image = basis @ matrix
        removed = np.linalg.solve(np.linalg.cholesky(image @ basis.T), image)
        for rows in stripes(len(matrix)):
            matrix[rows] -= removed[:, rows].T @ removed
        return cls(matrix, removed, basis, norm)

    def __getstate__(self) -> dict[str, object]:
        """Workers need M alone, and the rest would bring the whole matrix and its connections along."""
        return vars(self) | {"products": None, "share_runs": None}

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M v for each vector along the last axis."""
        flat, size = vectors.reshape(-1, len(self.matrix)), len(self.matrix)
        if self.share_runs is None or size > LONGEST_ROW or flat.size * size < 2 * TERMS_FOR_A_THREAD:
            return times(vectors, self.matrix)
        images = np.empty_like(flat)

        def multiply(rows: slice) -> None:
            images[:, rows] = flat @ self.matrix[rows].T

        self.share_runs(multiply, size, math.ceil(TERMS_FOR_A_THREAD / flat.size), size)
        return images.reshape(vectors.shape)


class WideFolds:
    """M_V = M - M[:,V] M[V,V]^+ M[V,:] for several hold-outs V, none of them formed.

    This equals the metric of the training samples alone, centred again, and is zero in V's rows and columns.
    """

    def __init__(self, metric: WideMetric, hold_outs: HoldOuts) -> None:
        self.metric = metric
        self.hold_outs = hold_outs
        self._averaging = (hold_outs.training / hold_outs.training.sum(axis=1, keepdims=True))[..., None]
        width = hold_outs.samples.shape[1]
        self._roots = np.zeros((len(hold_outs), width, width))  # Paths x V x V: root' root = M[V,V]^+
        self.degrees_of_freedom = np.empty(len(hold_outs), dtype=np.intp)
        for path, training in enumerate(hold_outs.training):
            held = hold_outs.of(path)
            rank = len(row_space(metric.forced[:, training])) if len(metric.forced) > 1 else 1
            self.degrees_of_freedom[path] = training.sum() - rank
            # A covariate level that lies wholly in V is already projected out, and makes M[V,V] singular.
            redundant = len(metric.forced) - rank
            values, vectors = eigh(metric.matrix[np.ix_(held, held)])
            root = (vectors[:, redundant:] / np.sqrt(values[redundant:])).T
            self._roots[path, : len(root), : len(held)] = root

    def zero_drss(self, responses: np.ndarray, drss: np.ndarray) -> np.ndarray:
        """ZERO_DRSS (DRSS_0 + y'y trace(M) / n), as paths x 1: what rounding may leave of an exact fit."""
        matrix = self.metric.matrix
        return ZERO_DRSS * (drss + np.vecdot(responses, responses) * matrix.trace() / len(matrix))

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M_V v for an array of paths x vectors x samples."""
        image = self.metric.apply(vectors)
        if not self._roots.size:
            return image
        held = np.arange(len(vectors))[:, None], slice(None), self.hold_outs.samples
        correction = np.zeros_like(vectors)
        correction[held] = self._roots.transpose(0, 2, 1) @ (self._roots @ image[held])
        image -= self.metric.apply(correction)
        image *= self.hold_outs.training[:, None]
        return image

    def lost(self, images: np.ndarray) -> np.ndarray:
        """L = root (M X)[V], as paths x V x genes, from M X as samples x genes. Then X' M_V X = X' M X - L' L."""
        return self._roots @ images[self.hold_outs.samples]

    def norms(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x' M_V x (paths x genes) and x' M x of as many genes as fit in the CPU's cache."""
        matrix, columns = self.metric.matrix, np.ascontiguousarray(values.T)
        image = np.empty_like(columns)
        for rows in stripes(len(matrix), max(1, OPERATIONS_AT_ONCE // (2 * columns.size))):
            np.matmul(matrix[rows], columns, out=image[rows])
        return self._norms_from(columns, image)

    def norms_of_few(self, values: np.ndarray) -> np.ndarray:
        """x' M_V x alone, with the threads sharing M instead of the genes."""
        return self._norms_from(values.T, self.metric.apply(values).T)[0]

    def _norms_from(self, columns: np.ndarray, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x' M_V x = x' M x - |root (M x)[V]|^2, from x and M x as samples x genes."""
        whole, held = np.einsum("sg,sg->g", image, columns), self.hold_outs.samples
        norms = np.empty((len(held), len(whole)), dtype=whole.dtype)
        for paths in stripes(len(held), max(1, CELLS_IN_CACHE // max(1, held.shape[1] * len(whole)))):
            lost = self._roots[paths] @ image[held[paths]]
            np.subtract(whole, np.einsum("phg,phg->pg", lost, lost), out=norms[paths])
        return norms, whole

    def least_norms(self, values: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """The squared norm that a gene must have left to enter: LEAST_NORM of its x' M x before any projection.

        values: ... x samples. whole: each gene's x' M x with the forced terms projected out.
        """
        return LEAST_NORM * (whole + np.square(values @ self.metric.removed.T).sum(axis=-1))

    def may_enter(self, values: np.ndarray, norms: np.ndarray) -> np.ndarray:
        """Whether each gene has enough of its norm left. That is seldom so close that x' M x is needed."""
        is_clear = norms > LEAST_NORM * self.metric.norm * np.vecdot(values, values)
        if (is_clear | (norms == 0)).all():
            return is_clear
        return norms > self.least_norms(values, np.vecdot(self.metric.apply(values), values))

    def in_single_precision(self) -> tuple[WideFolds, float]:
        """A float32 copy scaled to norm 1, and the most by which a hold-out magnifies an error in M x."""
        metric, rough = self.metric, copy.copy(self)
        rough.metric = replace(metric, matrix=np.divide(metric.matrix, metric.norm, dtype=np.float32), norm=1)
        rough._roots = (self._roots * math.sqrt(metric.norm)).astype(np.float32)
        return rough, float(np.linalg.norm(rough._roots, axis=2).max(initial=0))

    def centre(self, vectors: np.ndarray) -> np.ndarray:
        """Drop what M_V ignores (held-out entries, the training mean), which would only cost digits."""
        return (vectors - vectors @ self._averaging) * self.hold_outs.training[:, None]
