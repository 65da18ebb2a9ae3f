"""The genes to choose from, and the products of them that methods share."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from dfscreen.core.blocks import NO_GENES, GeneBlocks
from dfscreen.core.forward.metric import Metric, ridge_inverse
from dfscreen.core.forward.tall import TallMetric
from dfscreen.core.forward.wide import WideMetric
from dfscreen.core.linalg.gram import GeneProducts, SampleProducts
from dfscreen.core.linalg.subspace import row_space
from dfscreen.messages.progress import Progress, no_progress


@dataclass(frozen=True)
class Candidates:
    """A standardised matrix, perhaps less some genes or samples."""

    blocks: GeneBlocks
    _sample_products: SampleProducts  # Of the whole matrix, and shared by all views of it.
    _gene_products: GeneProducts
    _progress: Progress
    excluded: np.ndarray = field(default_factory=NO_GENES.copy)
    samples: np.ndarray | None = None

    @classmethod
    def of(cls, blocks: GeneBlocks, progress: Progress = no_progress) -> Candidates:
        return cls(blocks, SampleProducts(blocks, progress), GeneProducts(blocks, progress), progress)

    def without(self, genes: np.ndarray) -> Candidates:
        return replace(self, excluded=np.union1d(self.excluded, genes))

    def on_samples(self, samples: np.ndarray) -> Candidates:
        """Some samples, by their places in the whole matrix. The genes keep its means and scales."""
        return replace(self, samples=samples)

    @property
    def genes(self) -> np.ndarray:
        return self.blocks.genes[~np.isin(self.blocks.genes, self.excluded)]

    @property
    def n_genes(self) -> int:
        return len(self.blocks.genes) - len(self.excluded)

    @property
    def n_samples(self) -> int:
        return self.blocks.n_samples if self.samples is None else len(self.samples)

    @property
    def is_tall(self) -> bool:
        """Whether the whole matrix has more samples than genes, so that nothing n x n may be formed."""
        return self.blocks.n_samples > len(self.blocks.genes)

    def rows(self, genes: np.ndarray) -> np.ndarray:
        values = self.blocks.rows(genes)
        return values if self.samples is None else values[..., self.samples]

    def sample_products(self) -> np.ndarray:
        """X X' of these genes and samples, as a new array."""
        whole = self._sample_products.total
        products = whole.copy() if self.samples is None else whole[np.ix_(self.samples, self.samples)]
        for gene in self.rows(self.excluded):
            for row, value in zip(products, gene, strict=True):  # By rows, to spare an n x n array.
                row -= value * gene
        return products

    def gene_products(self) -> np.ndarray:
        """X'X of these genes and samples, as a new array. The genes are not centred again."""
        products = self._gene_products.on_samples(self.samples).total
        kept = np.flatnonzero(~np.isin(self.blocks.genes, self.excluded))
        return products[np.ix_(kept, kept)] if len(self.excluded) else products.copy()

    def products_with(self, genes: np.ndarray) -> np.ndarray:
        """Some rows of the whole matrix's X'X."""
        return self._gene_products.total[np.searchsorted(self.blocks.genes, genes)]

    def products_among(self, genes: np.ndarray, metric: Metric | None = None) -> np.ndarray:
        """X'X or X'M X of a few genes. In the tall form their values may be too many to hold."""
        places = np.searchsorted(self.blocks.genes, genes)
        if isinstance(metric, TallMetric):
            return metric.among(places)
        if self.is_tall:
            return self._gene_products.on_samples(self.samples).total[np.ix_(places, places)]
        values = self.rows(genes)
        return (values if metric is None else metric.apply(values)) @ values.T

    def metric(self, lambda_: float, forced: np.ndarray) -> Metric:
        if self.is_tall:
            return self._tall_metric(lambda_, forced)
        progress = self._progress if self.samples is None else no_progress  # Parts are steps of other stages.
        inverse = ridge_inverse(self.sample_products(), self.n_genes, lambda_, progress)
        metric = WideMetric.projecting(inverse, forced, 1 / lambda_)
        return replace(metric, products=self._covariance, share_runs=self.blocks.share_runs)

    def plain_metric(self, forced: np.ndarray) -> Metric:
        """The ordinary inner product, with the forced terms projected out."""
        if self.is_tall:
            return self._tall_metric(None, forced)
        return WideMetric.projecting(np.eye(self.n_samples), forced, norm=1)

    def _covariance(self) -> np.ndarray:
        products = self.sample_products()
        products /= self.n_genes
        return products

    def _tall_metric(self, lambda_: float | None, forced: np.ndarray) -> TallMetric:
        products, excluded = self._gene_products, np.searchsorted(self.blocks.genes, self.excluded)
        return TallMetric(
            self.blocks, products.on_samples(self.samples), self.samples, excluded, row_space(forced), lambda_
        )
