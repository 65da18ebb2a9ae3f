"""The decorrelating inner product M = Psi^2 = (X X'/p + lambda I)^(-1), and its form in each fold.

Fitting terms C freely turns M into M - M C (C' M C)^(-1) C' M. Holding samples out is the same step
with their indicator columns as C, so one Gram matrix and one factorisation serve every fold.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from dfscreen.core.folds import HoldOuts
from dfscreen.errors import OptionError

LEAST_NORM = 1e-10  # The share of its squared norm that a gene must have left to enter.
GENES_IN_CACHE = 960  # Not a power of two, at which the rows of a transposed strip evict one another.
SMALLEST_LAMBDA = 1e-10  # Below it, M is mostly rounding error.
RANK_TOLERANCE = 1e-9
STRIPE = 256  # Rows of an n x n matrix updated at once, to avoid a second n x n array.


def default_lambda(n_samples: int, n_genes: int, scale: float) -> float:
    return scale * (math.log(n_genes) / n_samples) ** 0.25


@dataclass(frozen=True)
class Metric:
    matrix: np.ndarray  # M with the forced terms projected out.
    removed: np.ndarray  # What that took away: the unprojected M is matrix + removed' removed.
    forced: np.ndarray
    norm: float  # No eigenvalue of M is larger.

    @classmethod
    def decorrelating(cls, covariance: np.ndarray, lambda_: float, forced: np.ndarray) -> Metric:
        """Build M from X X'/p, which is overwritten."""
        covariance[np.diag_indices_from(covariance)] += lambda_
        factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True, clean=False)
        if failed or lambda_ < SMALLEST_LAMBDA:
            raise OptionError(f"--lambda {lambda_:g} is too small to decorrelate these data. Raise it.")
        inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        for start in range(0, len(inverse), STRIPE):  # LAPACK fills one triangle only.
            stop = start + STRIPE
            corner = inverse[start:stop, start:stop]
            corner[:] = np.triu(corner) + np.triu(corner, 1).T
            inverse[stop:, start:stop] = inverse[start:stop, stop:].T
        return cls.projecting(inverse, forced, 1 / lambda_)

    @classmethod
    def projecting(cls, matrix: np.ndarray, forced: np.ndarray, norm: float) -> Metric:
        """Project the forced terms out of a positive definite matrix, which is overwritten."""
        basis = row_space(forced)
        image = basis @ matrix
        removed = np.linalg.solve(np.linalg.cholesky(image @ basis.T), image)
        for start in range(0, len(matrix), STRIPE):
            matrix[start : start + STRIPE] -= removed[:, start : start + STRIPE].T @ removed
        return cls(matrix, removed, basis, norm)

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M v for each vector along the last axis."""
        return vectors @ self.matrix

    def holding_out(self, hold_outs: HoldOuts) -> FoldMetrics:
        return FoldMetrics(self, hold_outs)


def row_space(terms: np.ndarray, tolerance: float = RANK_TOLERANCE) -> np.ndarray:
    """Orthonormal rows that span the same space."""
    _, singular, basis = np.linalg.svd(terms, full_matrices=False)
    return basis[singular > tolerance * singular[0]]


class FoldMetrics:
    """M_V = M - M[:,V] M[V,V]^+ M[V,:] for several hold-outs V, none of them formed."""

    def __init__(self, metric: Metric, hold_outs: HoldOuts) -> None:
        self.metric = metric
        self.hold_outs = hold_outs
        width = hold_outs.samples.shape[1]
        self._roots = np.zeros((len(hold_outs), width, width))  # root' root = M[V,V]^+
        self.degrees_of_freedom = np.empty(len(hold_outs), dtype=np.intp)
        for path, training in enumerate(hold_outs.training):
            held = hold_outs.of(path)
            rank = len(row_space(metric.forced[:, training])) if len(metric.forced) > 1 else 1
            self.degrees_of_freedom[path] = training.sum() - rank
            # A covariate level that lies wholly in V is already projected out, and makes M[V,V] singular.
            redundant = len(metric.forced) - rank
            values, vectors = np.linalg.eigh(metric.matrix[np.ix_(held, held)])
            root = (vectors[:, redundant:] / np.sqrt(values[redundant:])).T
            self._roots[path, : len(root), : len(held)] = root

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M_V v for an array of paths x vectors x samples."""
        matrix = self.metric.matrix
        image = (vectors.reshape(-1, len(matrix)) @ matrix).reshape(vectors.shape)
        if not self._roots.size:
            return image
        held = np.arange(len(vectors))[:, None], slice(None), self.hold_outs.samples
        correction = np.zeros_like(vectors)
        correction[held] = self._roots.transpose(0, 2, 1) @ (self._roots @ image[held])
        image -= (correction.reshape(-1, len(matrix)) @ matrix).reshape(vectors.shape)
        image *= self.hold_outs.training[:, None]
        return image

    def norms(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each gene's x' M_V x (paths x genes), and its x' M x."""
        whole = np.empty(len(values), dtype=values.dtype)
        norms = np.empty((len(self.hold_outs), len(values)), dtype=values.dtype)
        for start in range(0, len(values), GENES_IN_CACHE):
            genes = slice(start, start + GENES_IN_CACHE)
            columns = np.ascontiguousarray(values[genes].T)
            image = self.metric.matrix @ columns
            norms[:, genes] = whole[genes] = np.einsum("ij,ij->j", image, columns)
            for path, count in enumerate(self.hold_outs.counts):
                lost = self._roots[path, :count, :count] @ image[self.hold_outs.of(path)]
                norms[path, genes] -= np.einsum("ij,ij->j", lost, lost)
        return norms, whole

    def least_norms(self, values: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """The squared norm that a gene must have left to enter, given `whole`, its x' M x."""
        return LEAST_NORM * (whole + np.square(values @ self.metric.removed.T).sum(axis=-1))

    def in_single_precision(self) -> tuple[FoldMetrics, float]:
        """A float32 copy scaled to norm 1, and the most by which a hold-out magnifies an error in M x."""
        metric, rough = self.metric, copy.copy(self)
        rough.metric = replace(metric, matrix=np.divide(metric.matrix, metric.norm, dtype=np.float32), norm=1)
        rough._roots = (self._roots * math.sqrt(metric.norm)).astype(np.float32)
        return rough, float(np.linalg.norm(rough._roots, axis=2).max(initial=0))

    def centre(self, vectors: np.ndarray) -> np.ndarray:
        """Drop what M_V ignores (held-out entries, the training mean), which would only cost digits."""
        training = self.hold_outs.training[:, None].astype(float)
        means = vectors @ (training / training.sum(axis=2, keepdims=True)).transpose(0, 2, 1)
        return (vectors - means) * training


def sequential_rss(terms: np.ndarray, y: np.ndarray, metric: Metric | np.ndarray | None = None) -> np.ndarray:
    """The residual sum of squares before any term and after each, plain or in a metric."""
    vectors = np.vstack([terms, y])
    if isinstance(metric, Metric):
        metric = metric.matrix
    images = vectors.copy() if metric is None else vectors @ metric
    floors = LEAST_NORM * np.vecdot(vectors, images)
    rss = [y @ images[-1]]
    for term, (vector, image) in enumerate(zip(vectors[:-1], images[:-1], strict=True)):
        if (norm := vector @ image) > floors[term]:
            slopes = (vectors[term + 1 :] @ image / norm)[:, None]
            vectors[term + 1 :] -= slopes * vector
            images[term + 1 :] -= slopes * image
        rss.append(vectors[-1] @ images[-1])
    return np.maximum(rss, 0)
