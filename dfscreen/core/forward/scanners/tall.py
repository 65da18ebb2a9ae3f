"""The search in the tall form, on each path's X'M X, X'M y and y'M y. `tall` has the formulas."""

from __future__ import annotations

from contextlib import nullcontext

import numpy as np

from dfscreen.core.blocks import Block
from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.metric import LEAST_NORM, ZERO_DRSS, ridge_inverse
from dfscreen.core.forward.scanners.gains import Gains
from dfscreen.core.forward.steps import Leaders, Move
from dfscreen.core.forward.tall import TallMetric
from dfscreen.core.forward.ties import TIE, Rounding, pack_rows
from dfscreen.core.linalg.stripes import OPERATIONS_AT_ONCE, stripes
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.linalg.symmetric import mirror, times
from dfscreen.core.validation.folds import HoldOuts
from dfscreen.messages.progress import Progress, no_progress

ROUNDINGS = 64 * float(np.finfo(float).eps)  # The relative error allowed for in an entry of A, or in y'y.
HEAVY_RIDGE = 10  # Where p lambda is this many times n, I - lambda B cancels, and A B is multiplied out.


class GeneSpace:
    """Each path's inner products among the genes and its response.

    A vector of p + 1 numbers stands for that combination of them, with the response last.
    """

    def __init__(
        self, metric: TallMetric, hold_outs: HoldOuts, y_star: np.ndarray, progress: Progress = no_progress
    ) -> None:
        paths, size = len(hold_outs), len(metric.blocks.genes)
        self._metric = metric
        terms = np.zeros((paths, len(metric.forced) + 1, hold_outs.training.shape[1]))
        self.degrees_of_freedom = np.empty(paths, dtype=np.intp)
        for path, y in enumerate(np.broadcast_to(y_star, hold_outs.training.shape)):
            training = hold_outs.training[path]
            basis = row_space(metric.forced * training)
            terms[path, : len(basis)], terms[path, -1] = basis, y * training
            terms[path, -1] -= (basis @ terms[path, -1]) @ basis
            self.degrees_of_freedom[path] = training.sum() - len(basis)
        overlaps = metric.overlaps(terms.reshape(-1, terms.shape[2])).reshape(paths, -1, size)
        self._of_response = np.vecdot(terms[:, -1], terms[:, -1])  # y'M y, once decorrelated.
        self._with_response = overlaps[:, -1].copy()  # X'M y.
        self._of_genes = metric.products.without_each([hold_outs.of(path) for path in range(paths)])  # X'M X.
        del terms

        lambda_, n_samples = metric.lambda_, metric.blocks.n_samples
        self.exact_drss = ZERO_DRSS * np.vecdot(y_star, y_star).reshape(-1, 1) / (lambda_ or 1)
        self.drss_noise = self.exact_drss + ROUNDINGS * self._of_response[:, None] / (lambda_ or 1)
        self._noise = np.full((paths, 1), ROUNDINGS)  # Of X'M X, as a share of the largest norm.
        self._largest_norm = n_samples / (1 if lambda_ is None else n_samples / metric.n_genes + lambda_)
        for some in stripes(paths, metric.blocks.threads * max(1, OPERATIONS_AT_ONCE // (2 * size**3))):
            progress("Decorrelating folds", some.start, paths)
            together = range(paths)[some]
            with metric.blocks.all_threads() if len(together) == 1 else nullcontext():
                metric.blocks.share_out(lambda path: self._decorrelate(path, overlaps[path, :-1]), together)

    def _decorrelate(self, path: int, forced_overlaps: np.ndarray) -> None:
        """From one path's A = X'X, X'y and y'y to their counterparts in M, with B = (A/p + lambda I)^(-1):

        X'M X = p (I - lambda B),      X'M y = B X'y,      y'M y = (y'y - y'X B X'y / p) / lambda.
        """
        metric, products, plain = self._metric, self._of_genes[path], self._with_response[path].copy()
        metric.project(products, forced_overlaps)
        if (lambda_ := metric.lambda_) is None:
            mirror(products)
            return
        n_genes, n_samples = metric.n_genes, metric.blocks.n_samples
        kept = mirror(products).copy() if n_genes * lambda_ > HEAVY_RIDGE * n_samples else None
        inverse = ridge_inverse(products, n_genes, lambda_)
        self._with_response[path] = inverse @ plain
        self._of_response[path] -= plain @ self._with_response[path] / n_genes
        self._of_response[path] /= lambda_
        # An error in A reaches X'M X through B, which is large only where genes are nearly collinear.
        self._noise[path] *= 1 + n_samples / n_genes * np.delete(inverse.diagonal(), metric.excluded).max()
        if kept is None:
            products *= -n_genes * lambda_
            products[np.diag_indices_from(products)] += n_genes
        else:
            products[:] = times(kept, inverse)

    @property
    def responses(self) -> np.ndarray:
        responses = np.zeros((len(self._of_genes), 1, self._of_genes.shape[1] + 1))
        responses[..., -1] = 1
        return responses

    def vectors_of(self, genes: np.ndarray) -> np.ndarray:
        """A gene is a unit vector, and gene -1 is zero."""
        return (genes[..., None] == np.append(self._metric.blocks.genes, -2)).astype(float)

    def centre(self, vectors: np.ndarray) -> np.ndarray:
        return vectors

    def zero_drss(self, responses: np.ndarray, drss: np.ndarray) -> np.ndarray:
        """None is, since DRSS is a difference here and loses half its digits. The scanner tells an exact fit."""
        return np.full_like(drss, -1)

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """[X y]' M [X y] v, for paths x vectors x (p + 1). Each v combines only a few genes."""
        of_genes, of_response = vectors[..., :-1], vectors[..., -1]
        paths, genes = np.nonzero(of_genes.any(axis=1))
        used = pack_rows(paths, genes, len(vectors))
        weights = np.take_along_axis(of_genes, used[:, None], axis=2) * (used >= 0)[:, None]
        images = np.empty_like(vectors)
        images[..., :-1] = weights @ self._of_genes[np.arange(len(used))[:, None], used]
        images[..., :-1] += of_response[..., None] * self._with_response[:, None]
        images[..., -1] = np.vecdot(of_genes, self._with_response[:, None])
        images[..., -1] += of_response * self._of_response[:, None]
        return images

    def first_gains(self, width: int) -> Gains:
        """d is the diagonal of X'M X, and s is X'M y."""
        floors = np.maximum(LEAST_NORM, self._noise) * np.full(self._of_genes.shape[1], self._largest_norm)
        floors[:, self._metric.excluded] = np.inf
        norms = np.einsum("pii->pi", self._of_genes)[:, None].copy()
        return Gains(norms, self._with_response[:, None].copy(), floors[:, None], width)

    def rounding(self, norms: np.ndarray, compares_sets: bool) -> Rounding:
        """The rounding error of the gain s^2 / d of one gene on each path, given its d (paths x 1).

        Errors e_d and e_s move it by about gain e_d / d + sqrt(gain) e_s / sqrt(d).
        """
        of_products = self._noise * np.linalg.norm(self._with_response, axis=1, keepdims=True)
        of_drss = ROUNDINGS * np.abs(self._of_response[:, None]) * compares_sets
        return Rounding(TIE + self._noise * self._largest_norm / norms, of_products / np.sqrt(norms), of_drss)


class TallScanner:
    """A direction's image is its overlap with every gene, so a step needs no pass over the matrix."""

    def __init__(self, space: GeneSpace, frontier: Frontier, genes: np.ndarray, width: int) -> None:
        self._space, self._frontier = space, frontier
        self._gains = space.first_gains(width)
        self._block = Block(genes, np.empty((len(genes), 0)))

    def begin(self) -> Leaders:
        return self._leaders(self._gains.scores())

    def advance(self, move: Move) -> Leaders:
        return self._leaders(self._gains.advance(self._block, move, move.directions[..., :-1].copy()))

    def vectors_of(self, genes: np.ndarray) -> np.ndarray:
        return self._space.vectors_of(genes)

    def _leaders(self, scores: np.ndarray) -> Leaders:
        space, gains, paths = self._space, self._gains, len(scores)
        best = np.arange(paths)[:, None], scores.reshape(paths, -1).argmax(axis=1)[:, None]
        norms = np.maximum(gains.norms.reshape(paths, -1)[best], gains.floor.min(axis=2))
        rounding = space.rounding(norms, compares_sets=gains.width > 1)
        # DRSS cannot show that a fit is exact, but the gains can.
        if (may_be_exact := self._frontier.drss <= space.drss_noise).any():
            least_gain = np.maximum(space.exact_drss, np.square(rounding.of_root))
            scores[may_be_exact & (gains.scores().max(axis=2) <= least_gain)] = -np.inf
        return gains.leaders(self._block, scores, rounding)
