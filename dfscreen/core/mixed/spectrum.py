"""The eigendecomposition of K, which serves every h. It comes from X X' or, in a tall study, from X'X.

The mathematics sees each gene and response as a vector of *coordinates*. In the wide form those are the
samples. In the tall form they are at most p + 1 numbers with the same inner products, so that nothing
n x n is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from dfscreen.core.blocks import NO_GENES, Block
from dfscreen.core.candidates import Candidates
from dfscreen.core.linalg.eigen import eigh_in_place
from dfscreen.core.linalg.stripes import stripes

T = TypeVar("T")

GENES_ROTATED_AT_ONCE = 512
LEAST_EIGENVALUE = 1e-11  # As a share of the largest. Below it a direction is rounding error.


@dataclass(frozen=True)
class Rotation:
    """U x, for the eigenvectors U of K. Every stage needs it of many genes, so it is kept where there is room."""

    basis: np.ndarray | None = (
        None  # Eigenvectors x coordinates. None where the coordinates lie along them already.
    )
    kept: Block | None = None

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        return vectors if self.basis is None else vectors @ self.basis.T

    def undo(self, rotated: np.ndarray) -> np.ndarray:
        return rotated if self.basis is None else rotated @ self.basis

    def of_strip(self, block: Block, strip: slice) -> np.ndarray:
        """Some genes of a block, rotated, as genes x coordinates. It must not be changed."""
        if self.kept is None:
            return self(block.values[strip])
        first = np.searchsorted(self.kept.genes, block.genes[0])
        return self.kept.values[first : first + len(block.genes)][strip]


class Spectrum(Protocol):
    eigenvalues: np.ndarray
    rotation: Rotation
    n_genes: int

    def rows(self, genes: np.ndarray) -> np.ndarray:
        """Genes x coordinates."""

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        """The job's result for each block of genes x coordinates."""

    def forget(self) -> None:
        """Clear every block's state."""

    def effects(self, weights: np.ndarray) -> np.ndarray:
        """X' w / p for each row w of weights on the coordinates: rows x candidate genes."""


class WideSpectrum:
    """Of all the samples. Training sets share it, by treating held-out samples as forced terms."""

    def __init__(self, candidates: Candidates, not_in_background: np.ndarray = NO_GENES) -> None:
        self._candidates = candidates
        self.n_genes = candidates.n_genes
        background = candidates.without(not_in_background)
        values, vectors = _decompose(background.sample_products(), candidates.blocks.work_bytes)
        self.eigenvalues, self.rotation = values / background.n_genes, Rotation(vectors)
        blocks = candidates.blocks
        if blocks.has_room_for_copy and candidates.can_keep(8 * len(blocks.genes) * blocks.n_samples):
            kept = Block(blocks.genes, np.empty((len(blocks.genes), blocks.n_samples)))

            def rotate(run: slice) -> None:
                np.matmul(blocks.rows(blocks.genes[run]), vectors.T, out=kept.values[run])

            blocks.share_out(rotate, stripes(len(blocks.genes), GENES_ROTATED_AT_ONCE))
            self.rotation = Rotation(vectors, kept)

    def rows(self, genes: np.ndarray) -> np.ndarray:
        return self._candidates.rows(genes)

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        return self._candidates.blocks.collect(partial(_on_samples, job, self._candidates.samples))

    def forget(self) -> None:
        self._candidates.blocks.forget()

    def effects(self, weights: np.ndarray) -> np.ndarray:
        return products_with_genes(self._candidates, weights) / self.n_genes


class TallSpectrum:
    """Of one training set, with the forced terms projected out.

    With X'X = W L W', a gene's coordinates are its row of W L^(1/2). A last coordinate, zero for every gene,
    holds the length of what no gene explains of a response.
    """

    rotation = Rotation()

    def __init__(
        self,
        candidates: Candidates,
        training: np.ndarray,
        forced: np.ndarray,
        responses: np.ndarray,
        not_in_background: np.ndarray = NO_GENES,
    ) -> None:
        """`forced` is orthonormal, `responses` is orthogonal to it, and both are zero outside `training`."""
        self.n_genes = candidates.n_genes
        with_forced, with_responses = np.split(
            products_with_genes(candidates, np.vstack([forced, responses])), [len(forced)]
        )
        places = np.flatnonzero(training) if candidates.samples is None else candidates.samples[training]
        products = (candidates if training.all() else candidates.on_samples(places)).gene_products()
        products -= with_forced.T @ with_forced
        values, vectors = _decompose(products, candidates.blocks.work_bytes)
        del products
        rank = int((values > LEAST_EIGENVALUE * max(values[-1], len(training))).sum())
        lengths, vectors = np.sqrt(values[len(values) - rank :]), vectors[len(values) - rank :]

        explained = with_responses @ vectors.T / lengths
        unexplained = np.vecdot(responses, responses) - np.vecdot(explained, explained)
        self.responses = np.column_stack([explained, np.sqrt(np.maximum(unexplained, 0))])
        self._block = Block(candidates.genes, np.zeros((self.n_genes, rank + 1)))
        np.multiply(vectors.T, lengths, out=self._block.values[:, :rank])
        del vectors
        self.eigenvalues = np.append(lengths**2 / self.n_genes, 0)
        if len(not_in_background):  # K is then no longer diagonal in these coordinates.
            background = self._block.values[~np.isin(self._block.genes, not_in_background)]
            values, vectors = _decompose(background.T @ background, candidates.blocks.work_bytes)
            self.eigenvalues, self.rotation = values / len(background), Rotation(vectors)

    def rows(self, genes: np.ndarray) -> np.ndarray:
        return self._block.values[np.searchsorted(self._block.genes, genes)]

    def collect(self, job: Callable[[Block], T]) -> list[T]:
        return [job(self._block)]

    def forget(self) -> None:
        self._block.state.clear()

    def effects(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self._block.values.T / self.n_genes


def sums_over_genes(candidates: Candidates, effects: np.ndarray) -> np.ndarray:
    """X b, as rows x samples, for effects b as rows x candidate genes."""
    job = partial(_weighted_sum, candidates.genes, effects)
    return candidates.blocks.total(partial(_on_samples, job, candidates.samples))


def products_with_genes(candidates: Candidates, vectors: np.ndarray) -> np.ndarray:
    """X'v, as vectors x candidate genes, for vectors x samples."""
    blocks = candidates.blocks
    products = np.hstack(
        blocks.collect(partial(_on_samples, partial(_products, vectors), candidates.samples))
    )
    return products[:, ~np.isin(blocks.genes, candidates.excluded)]


def _decompose(products: np.ndarray, work_bytes: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues, none negative, and eigenvectors as rows."""
    values, vectors = eigh_in_place(products, spare_matrices=work_bytes // max(products.nbytes, 1))
    return np.maximum(values, 0), vectors


def _on_samples(job: Callable[[Block], T], samples: np.ndarray | None, block: Block) -> T:
    return job(block if samples is None else Block(block.genes, block.values[:, samples], block.state))


def _products(vectors: np.ndarray, block: Block) -> np.ndarray:
    return vectors @ block.values.T


def _weighted_sum(genes: np.ndarray, effects: np.ndarray, block: Block) -> np.ndarray:
    found, rows = block.locate(genes)
    weights = np.zeros((len(effects), len(block.genes)))
    weights[:, rows] = effects[:, found]
    return weights @ block.values
