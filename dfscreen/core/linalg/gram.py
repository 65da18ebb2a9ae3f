"""X X' and X'X of a standardised matrix, each formed when first asked for and then kept."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from dfscreen.core.blocks import Block, GeneBlocks
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.linalg.symmetric import add_products, add_to_stripe, mirror
from dfscreen.messages.errors import DataError
from dfscreen.messages.progress import Progress, no_progress

STAGE = "Decorrelating"
SLAB_BYTES = 2**27
SLAB_SAMPLES = range(64, 2**14)


class SampleProducts:
    """X X', as samples x samples."""

    def __init__(self, blocks: GeneBlocks, progress: Progress = no_progress) -> None:
        self._blocks, self._progress = blocks, progress

    @cached_property
    def total(self) -> np.ndarray:
        probe = _probe(self._blocks.n_samples)
        stacked = self._blocks.total(partial(_block_products, probe), partial(self._progress, STAGE))
        products = mirror(stacked[:-1])
        _check(products, probe, stacked[-1, 0])
        return products


def _block_products(probe: np.ndarray, block: Block) -> np.ndarray:
    """The block's share of X X', above a row that begins with its share of |X' probe|^2."""
    stacked = np.zeros((len(probe) + 1, len(probe)))
    add_products(stacked[:-1], block.values.T)
    stacked[-1, 0] = np.square(block.values @ probe).sum()
    return stacked


class GeneProducts:
    """X'X, as genes x genes, over all samples or over some. The samples are streamed in slabs."""

    def __init__(self, blocks: GeneBlocks, progress: Progress = no_progress) -> None:
        self._blocks, self._progress = blocks, progress
        self._samples = np.arange(blocks.n_samples)
        self._whole: GeneProducts | None = None
        self._total: np.ndarray | None = None

    def on_samples(self, samples: np.ndarray | None) -> GeneProducts:
        if samples is None:
            return self
        some = GeneProducts(self._blocks)
        some._samples, some._whole = samples, self
        return some

    @property
    def total(self) -> np.ndarray:
        if self._total is None:
            lacking = np.flatnonzero(np.bincount(self._samples, minlength=self._blocks.n_samples) == 0)
            if self._whole is not None and 2 * len(lacking) < len(self._samples):
                self._total = self._whole.without_each([lacking])[0]
            else:
                self._total = self._over([self._samples])[0]
        return self._total

    def without_each(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """The total less each part's samples, as a new array of parts x genes x genes.

        Parts that are folds add up to the total, which then costs no pass of its own.
        """
        products = self._over([self._samples[part] for part in parts])
        covered = np.bincount(np.concatenate(parts), minlength=len(self._samples))
        if self._total is None and covered.min() == covered.max() > 0:
            self._total = products.sum(axis=0)
            self._total /= covered[0]
        return np.subtract(self.total, products, out=products)

    def _over(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """X'X over each part's samples, in one pass."""
        blocks, size = self._blocks, len(self._blocks.genes)
        samples = np.concatenate(parts)
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        order = np.argsort(samples, kind="stable")
        products, probe, expected = np.zeros((len(parts), size, size)), _probe(size), 0.0
        width = np.clip(slab_bytes(blocks.work_bytes) // (8 * size), SLAB_SAMPLES.start, SLAB_SAMPLES.stop)
        for run in stripes(len(order), width):
            self._progress(STAGE, run.start, len(order))
            by_part = np.sort(order[run])
            slab = blocks.columns(samples[by_part])
            present, starts = np.unique(owners[by_part], return_index=True)
            tasks = [
                (products[part], columns, rows)
                for rows in stripes(size)[::-1]
                for part, columns in zip(present, np.hsplit(slab, starts[1:]), strict=True)
            ]
            blocks.share_out(lambda task: add_to_stripe(*task), tasks)
            expected += np.square(probe @ slab).sum()
            del slab, tasks
        self._progress(STAGE, len(order), len(order))
        blocks.share_out(mirror, list(products))
        _check(products, probe, expected)
        return products


def slab_bytes(work_bytes: int) -> int:
    return min(work_bytes // 4, SLAB_BYTES)


def _probe(size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(size)


def _check(products: np.ndarray, probe: np.ndarray, expected: float) -> None:
    """Compare v' (X X') v with |X' v|^2, because some BLAS builds get the symmetric product wrong."""
    scale = expected + np.trace(products, axis1=-2, axis2=-1).sum()
    if not abs((products @ probe @ probe).sum() - expected) <= 1e-10 * scale:
        raise DataError(
            "This machine's BLAS library computed a matrix product wrongly.\n"
            "Upgrade numpy, or set OPENBLAS_CORETYPE=Haswell, and run again."
        )
