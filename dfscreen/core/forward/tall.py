"""The tall form of the metric, for more samples than genes: everything comes from A = X'X.

With the forced terms projected out of X and y over the training samples, and B = (A/p + lambda I)^(-1),

    M = (I - X B X'/p) / lambda,   X'M X = A B = p (I - lambda B),   X'M y = B X'y.

Each fold has its own A and B, so nothing is n x n.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.forward.metric import ridge_inverse
from dfscreen.core.linalg.gram import GeneProducts
from dfscreen.core.linalg.symmetric import add_products, times


@dataclass(frozen=True)
class TallMetric:
    blocks: GeneBlocks
    products: GeneProducts
    samples: np.ndarray | None
    excluded: np.ndarray  # Places among the blocks' genes.
    forced: np.ndarray  # Orthonormal rows.
    lambda_: float | None  # None for the ordinary inner product.

    @property
    def n_genes(self) -> int:
        return len(self.blocks.genes) - len(self.excluded)

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """M v = (v - X B X'v / p) / lambda for each vector along the last axis, in two passes over the blocks."""
        free = self._unforced(vectors.reshape(-1, vectors.shape[-1]))
        if self.lambda_ is not None:
            weights = times(self.overlaps(free), self._inverse) / self.n_genes
            fitted = self.blocks.total(partial(_combination, self.blocks.genes, weights))
            free -= self._unforced(fitted if self.samples is None else fitted[:, self.samples])
            free /= self.lambda_
        return free.reshape(vectors.shape)

    def among(self, places: np.ndarray) -> np.ndarray:
        """X'M X = A B among some genes (genes x genes), without their values."""
        products = self.products.total[places] - self._forced_overlaps[:, places].T @ self._forced_overlaps
        return products[:, places] if self.lambda_ is None else products @ self._inverse[:, places]

    def overlaps(self, vectors: np.ndarray) -> np.ndarray:
        """X'v for vectors x samples, as vectors x genes."""
        if self.samples is not None:
            padded = np.zeros((len(vectors), self.blocks.n_samples))
            padded[:, self.samples] = vectors
            vectors = padded
        overlaps = np.hstack(self.blocks.collect(partial(_overlaps, vectors)))
        overlaps[:, self.excluded] = 0
        return overlaps

    def project(self, products: np.ndarray, forced_overlaps: np.ndarray) -> None:
        """A <- A - X'C C'X in the lower triangle, for orthonormal forced terms C, with zeros for excluded genes.

        products: genes x genes, A. forced_overlaps: terms x genes, C'X.
        """
        products[self.excluded], products[:, self.excluded] = 0, 0
        add_products(products, forced_overlaps.T, sign=-1)

    def _unforced(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - (vectors @ self.forced.T) @ self.forced

    @cached_property
    def _forced_overlaps(self) -> np.ndarray:
        return self.overlaps(self.forced)

    @cached_property
    def _inverse(self) -> np.ndarray:
        assert self.lambda_ is not None
        products = self.products.total.copy()
        self.project(products, self._forced_overlaps)
        return ridge_inverse(products, self.n_genes, self.lambda_)


def _overlaps(vectors: np.ndarray, block: Block) -> np.ndarray:
    return (block.values @ vectors.T).T


def _combination(genes: np.ndarray, weights: np.ndarray, block: Block) -> np.ndarray:
    return weights[:, np.searchsorted(genes, block.genes)] @ block.values
