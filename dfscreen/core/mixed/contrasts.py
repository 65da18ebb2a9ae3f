"""One training set's view of the model: what is left of its samples once the forced terms are fitted.

With N the forced terms and the indicators of the held-out samples, and W = V_h^(-1), its inner product is

    M = W - W N' (N W N')^(-1) N W

W is diagonal in the spectrum's basis, so the work is done on *rotated* vectors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dfscreen.core.blocks import NO_GENES, ShareOut
from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.subspace import row_space
from dfscreen.core.linalg.symmetric import inverse_factor
from dfscreen.core.matched_sets import CentreWithin
from dfscreen.core.mixed.prior import BACKGROUND_SHARES
from dfscreen.core.mixed.spectrum import Spectrum, TallSpectrum, WideSpectrum
from dfscreen.core.mixed.wide_blocks import surplus_copies

FEW_TERMS = 20


class Precision:
    """M at one background share h. Vectors are ... x coordinates, and rotated."""

    def __init__(self, contrasts: Contrasts, share: float) -> None:
        self._terms = contrasts.rotated_terms
        self.weights = 1 / (share * contrasts.spectrum.eigenvalues + 1 - share)
        scaled = self._terms * np.sqrt(self.weights)
        self._root = inverse_factor(scaled @ scaled.T)  # root' root = (N W N')^(-1)
        # In the tall form, contrasts that no gene reaches have no coordinate. Each has variance 1 - h.
        # The means of matched sets are the reverse, coordinates that are no contrasts, and count as negative.
        self._unseen = contrasts.count + len(self._terms) - len(self.weights)
        self._share = share
        self.log_determinant = float(  # Of V_h among the contrasts.
            -2 * np.log(self._root.diagonal()).sum()
            - np.log(self.weights).sum()
            + self._unseen * np.log(1 - share)
        )

    def residuals(self, rotated: np.ndarray) -> np.ndarray:
        """v - N' (N W N')^(-1) N W v: each vector less its generalised least squares fit on N."""
        slopes = (rotated * self.weights) @ self._terms.T @ self._root.T @ self._root
        return rotated - slopes @ self._terms

    def apply(self, rotated: np.ndarray) -> np.ndarray:
        """M v."""
        return self.residuals(rotated) * self.weights

    def whiten(self, rotated: np.ndarray) -> np.ndarray:
        """Vectors whose plain inner products are those of M."""
        return self.residuals(rotated) * np.sqrt(self.weights)

    def products(self, rotated: np.ndarray, out: np.ndarray) -> None:
        """Z M Z' = Z W Z' - (Z R')(Z R')', into `out`. Taking a few terms out of Z first is the more exact."""
        if len(self._terms) <= FEW_TERMS:
            whitened = self.whiten(rotated)
            np.matmul(whitened, whitened.T, out=out)
            return
        scaled, lost = (
            rotated * np.sqrt(self.weights),
            rotated @ (self._terms * self.weights).T @ self._root.T,
        )
        np.matmul(scaled, scaled.T, out=out)
        out -= lost @ lost.T

    def removed(self) -> np.ndarray:
        """R, as terms x coordinates, where M = W - R' R."""
        return self._root @ (self._terms * self.weights)

    @cached_property
    def trace(self) -> float:
        """The trace of M over the training samples."""
        weighted = self._terms * self.weights
        removed = np.vecdot(self._root @ (weighted @ weighted.T), self._root).sum()  # The trace of R' R.
        return float(self.weights.sum() - removed + self._unseen / (1 - self._share))


@dataclass(frozen=True)
class Products:
    """All that the sampler needs: Z' M Z for each h, where Z is the shortlisted genes and then the response."""

    matrices: np.ndarray  # h x (genes + 1) x (genes + 1).
    log_determinants: np.ndarray  # Of V_h among the contrasts, for each h.
    n_contrasts: int
    n_genes: int  # All the candidates, not the shortlist.


class Contrasts:
    """A *contrast* is a combination of the training samples that is orthogonal to the forced terms."""

    def __init__(
        self, spectrum: Spectrum, held: np.ndarray, forced: np.ndarray, responses: np.ndarray, count: int
    ) -> None:
        """held: the held-out samples. forced: terms x coordinates, orthonormal.
        responses: responses x coordinates, with the forced terms fitted. count: the number of contrasts.
        """
        self.spectrum, self.held, self.forced, self.count = spectrum, held, forced, count
        self.rotate, self.unrotate = spectrum.rotation, spectrum.rotation.undo
        basis = spectrum.rotation.basis
        indicators = np.arange(forced.shape[1]) == held[:, None] if basis is None else basis[:, held].T
        self.rotated_terms = np.vstack([indicators, self.rotate(forced)])
        # Each response gets variance 1, as the model does not depend on its units.
        self.scales = np.linalg.norm(responses, axis=1) / np.sqrt(max(count, 1))
        self.responses = responses / np.where(self.scales > 0, self.scales, 1)[:, None]
        self.rotated_responses = self.rotate(self.responses)
        self.precisions = [Precision(self, share) for share in BACKGROUND_SHARES]

    def precision_at(self, share: float) -> Precision:
        known = dict(zip(BACKGROUND_SHARES.tolist(), self.precisions, strict=True))
        return known.get(share) or Precision(self, share)

    def rotated_rows(self, genes: np.ndarray) -> np.ndarray:
        if (kept := self.spectrum.rotation.kept) is None:
            return self.rotate(self.spectrum.rows(genes))
        return kept.values[np.searchsorted(kept.genes, genes)]

    def project(self, vectors: np.ndarray) -> np.ndarray:
        """What the training samples keep of some vectors after least squares on the forced terms."""
        residuals = vectors - (vectors @ self.forced.T) @ self.forced
        residuals[..., self.held] = 0
        return residuals

    def products(self, genes: np.ndarray, response: int, share_out: ShareOut = map) -> Products:
        """Z' M Z at every h, for Z = [these genes, one of the responses]."""
        rotated = np.vstack([self.rotated_rows(genes), self.rotated_responses[response]])
        matrices = np.empty((len(self.precisions), len(rotated), len(rotated)))
        list(share_out(lambda h: self.precisions[h].products(rotated, matrices[h]), range(len(matrices))))
        if not self.scales[response]:
            matrices[:, -1, -1] = 1  # Nothing is left to explain, and no gene gains.
        log_determinants = np.array([precision.log_determinant for precision in self.precisions])
        return Products(matrices, log_determinants, self.count, self.spectrum.n_genes)


def contrasts_in_batches(
    candidates: Candidates,
    forced: np.ndarray,
    trainings: np.ndarray,
    responses: np.ndarray,
    together: int,
    sets: np.ndarray | None = None,
) -> Iterator[list[Contrasts]]:
    """Each training set's contrasts in turn, in lists of at most `together` that share a spectrum.

    `trainings` is training sets x samples, and `responses` is training sets x responses x samples. `sets` numbers
    each sample's matched set, if the genes and covariates are centred within such sets.
    """
    if candidates.prefers_gene_products:
        for training, values in zip(trainings, responses, strict=True):
            yield [_tall_contrasts(candidates, forced, training, values, sets)]
        return
    spectrum = WideSpectrum(candidates)
    for start in range(0, len(trainings), together):
        batch = list(
            zip(trainings[start : start + together], responses[start : start + together], strict=True)
        )
        yield candidates.blocks.share_out(lambda each: _wide_contrasts(spectrum, forced, *each, sets), batch)


def whole_study_contrasts(
    candidates: Candidates, forced: np.ndarray, responses: np.ndarray, sets: np.ndarray | None = None
) -> Contrasts:
    """For weighing or testing genes on all samples, where no wide block of copies may dominate the background."""
    everyone = np.ones(responses.shape[1], dtype=bool)
    surplus = candidates.shared("surplus", partial(surplus_copies, candidates), 0)
    if candidates.prefers_gene_products:
        return _tall_contrasts(candidates, forced, everyone, responses, sets, surplus)
    spectrum = candidates.shared(
        "spectrum", partial(WideSpectrum, candidates, surplus), 8 * len(everyone) ** 2
    )
    return _wide_contrasts(spectrum, forced, everyone, responses, sets)


def _wide_contrasts(
    spectrum: WideSpectrum,
    forced: np.ndarray,
    training: np.ndarray,
    responses: np.ndarray,
    sets: np.ndarray | None,
) -> Contrasts:
    basis, residuals, count = _fit_forced(forced, training, responses, sets)
    return Contrasts(spectrum, np.flatnonzero(~training), basis, residuals, count)


def _tall_contrasts(
    candidates: Candidates,
    forced: np.ndarray,
    training: np.ndarray,
    responses: np.ndarray,
    sets: np.ndarray | None,
    not_in_background: np.ndarray = NO_GENES,
) -> Contrasts:
    basis, residuals, count = _fit_forced(forced, training, responses, sets)
    spectrum = TallSpectrum(candidates, training, basis, residuals, not_in_background)
    nobody, no_terms = np.empty(0, dtype=np.intp), np.empty((0, len(spectrum.eigenvalues)))
    return Contrasts(spectrum, nobody, no_terms, spectrum.responses, count)


def _fit_forced(
    forced: np.ndarray, training: np.ndarray, responses: np.ndarray, sets: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, int]:
    """An orthonormal basis of the forced terms, the responses' residuals, and the number of contrasts.

    The first two are zero where held out. Each matched set has a mean of its own, and so costs a contrast.
    """
    basis, count = row_space(forced * training) * training, int(training.sum())
    seen = np.where(training, responses, 0)
    residuals = seen if sets is None else CentreWithin(sets)(seen)
    residuals = residuals - (residuals @ basis.T) @ basis
    # What is left of a response that the forced terms explain wholly is rounding error.
    residuals[np.abs(residuals).max(axis=1) <= 1e-13 * np.abs(seen).max(axis=1)] = 0
    return basis, residuals, count - len(basis) - (0 if sets is None else len(np.unique(sets[training])) - 1)
