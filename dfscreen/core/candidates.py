"""The genes to choose from, and the products of them that methods share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from dfscreen.core.blocks import NO_GENES, GeneBlocks
from dfscreen.core.linalg.gram import GeneProducts, SampleProducts
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.symmetric import add_products, mirror
from dfscreen.messages.progress import Progress, no_progress

T = TypeVar("T")

NEARLY_SQUARE = 1.15  # Samples for each gene.
# Each piece of shared work may take one of so many shares of the working memory, up to so many bytes.
SHARES_OF_MEMORY, MOST_KEPT = 20, 2**28


@dataclass(frozen=True)
class Candidates:
    """A standardised matrix, perhaps less some genes or samples."""

    blocks: GeneBlocks
    _sample_products: SampleProducts  # Of the whole matrix, and shared by all views of it.
    _gene_products: GeneProducts
    _progress: Progress
    excluded: np.ndarray = field(default_factory=NO_GENES.copy)
    samples: np.ndarray | None = None
    _kept: dict[str, tuple[Hashable, Any]] | None = None

    @classmethod
    def of(cls, blocks: GeneBlocks, progress: Progress = no_progress) -> Candidates:
        return cls(blocks, SampleProducts(blocks, progress), GeneProducts(blocks, progress), progress)

    @contextmanager
    def sharing_work(self) -> Iterator[Candidates]:
        """Candidates that keep their `shared` work, for the next class, stage or response."""
        kept: dict[str, tuple[Hashable, Any]] = {}
        try:
            yield replace(self, _kept=kept)
        finally:
            kept.clear()

    def can_keep(self, n_bytes: int) -> bool:
        room = min(self.blocks.work_bytes // SHARES_OF_MEMORY, MOST_KEPT)
        return self._kept is not None and self.samples is None and n_bytes <= room

    def shared(self, name: str, build: Callable[[], T], n_bytes: int, given: Hashable = ()) -> T:
        """Work that depends on nothing but these genes and what is `given`. The latest of each name is kept."""
        if self._kept is None or not self.can_keep(n_bytes):
            return build()
        key = self.excluded.tobytes(), given
        if name not in self._kept or self._kept[name][0] != key:
            self._kept.pop(name, None)
            self._kept[name] = key, build()
        return self._kept[name][1]

    def without(self, genes: np.ndarray) -> Candidates:
        return replace(self, excluded=np.union1d(self.excluded, genes))

    def on_samples(self, samples: np.ndarray) -> Candidates:
        """Some samples, by their places in the whole matrix. The genes keep its means and scales."""
        return replace(self, samples=samples)

    @property
    def progress(self) -> Progress:
        """Work on some of the samples is a step of another stage, and reports nothing."""
        return self._progress if self.samples is None else no_progress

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
        """Whether the whole matrix has more samples than genes. Then nothing n x n may be assumed to fit."""
        return self.blocks.n_samples > len(self.blocks.genes)

    @property
    def prefers_gene_products(self) -> bool:
        """Whether each fold works from its own X'X. In a nearly square matrix, one X X' for all is cheaper."""
        blocks = self.blocks
        has_room = blocks.has_room_for_copy and blocks.work_bytes > 8 * 8 * blocks.n_samples**2
        return self.is_tall and not (has_room and blocks.n_samples <= NEARLY_SQUARE * len(blocks.genes))

    def rows(self, genes: np.ndarray) -> np.ndarray:
        """The values of a few genes, with the samples as one more axis."""
        values = self.blocks.rows(genes)
        return values if self.samples is None else values[..., self.samples]

    def sample_products(self) -> np.ndarray:
        """X X' of these genes and samples, as a new array."""
        whole = self._sample_products.total
        products = whole.copy() if self.samples is None else whole[np.ix_(self.samples, self.samples)]
        for some in stripes(len(self.excluded)):
            add_products(products, self.rows(self.excluded[some]).T, sign=-1)
        if len(self.excluded):
            mirror(products)
        return products

    def kernel(self) -> np.ndarray:
        """K = X X'/p, as a new array of samples x samples."""
        products = self.sample_products()
        products /= self.n_genes
        return products

    @property
    def gene_gram(self) -> GeneProducts:
        """X'X of these samples and of every gene, the excluded ones too."""
        return self._gene_products.on_samples(self.samples)

    def gene_products(self) -> np.ndarray:
        """X'X of these genes and samples, as a new array. The genes are not centred again."""
        products = self.gene_gram.total
        kept = np.flatnonzero(~np.isin(self.blocks.genes, self.excluded))
        return products[np.ix_(kept, kept)] if len(self.excluded) else products.copy()

    def products_with(self, genes: np.ndarray) -> np.ndarray:
        """Some rows of the whole matrix's X'X."""
        return self._gene_products.total[np.searchsorted(self.blocks.genes, genes)]

    def products_among(self, genes: np.ndarray) -> np.ndarray:
        """X'X of a few genes. In the tall form their values may be too many to hold."""
        if self.is_tall:
            places = np.searchsorted(self.blocks.genes, genes)
            return self.gene_gram.total[np.ix_(places, places)]
        values = self.rows(genes)
        return values @ values.T
