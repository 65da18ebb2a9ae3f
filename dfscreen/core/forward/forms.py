"""The two forms of the search, wide and tall. `Candidates.prefers_gene_products` chooses one."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from dfscreen import kernels
from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.core.copies import without_later_copies
from dfscreen.core.forward.frontier import Frontier
from dfscreen.core.forward.metric import Metric, ridge_inverse
from dfscreen.core.forward.scanners import compiled, single_precision
from dfscreen.core.forward.scanners.compiled import FoldProducts, trace_compiled
from dfscreen.core.forward.scanners.exact import ExactScanner, SearchStart, Transcript
from dfscreen.core.forward.scanners.few_passes import trace_in_few_passes
from dfscreen.core.forward.scanners.single_precision import SinglePrecisionScanner, TooManyContenders
from dfscreen.core.forward.scanners.tall import GeneSpace, TallScanner
from dfscreen.core.forward.search import Paths, Search, walk
from dfscreen.core.forward.tall import TallMetric
from dfscreen.core.forward.wide import WideFolds, WideMetric
from dfscreen.core.linalg.subspace import row_space
from dfscreen.messages.progress import Progress, no_progress

GENES_UNDER_WAY = 16_384  # About what the threads work on at one time.


class Form(Protocol):
    """Some candidates under a metric M, with the forced terms projected out."""

    @property
    def metric(self) -> Metric: ...

    def products_among(self, genes: np.ndarray) -> np.ndarray:
        """X'M X of a few genes, as genes x genes."""

    def trace(self, search: Search, progress: Progress = no_progress) -> Paths: ...

    def path_bytes(self, steps: int, width: int) -> int:
        """What tracing one path takes: its basis, its state for each gene, and their temporaries."""


def form_for(candidates: Candidates, lambda_: float | None, forced: np.ndarray) -> Form:
    """With M = (X X'/p + lambda I)^(-1), or M = I where lambda is None. `forced` is terms x samples."""
    is_tall = candidates.prefers_gene_products
    build: Callable[[], Form] = partial((TallForm if is_tall else WideForm).of, candidates, lambda_, forced)
    side = candidates.n_genes if is_tall else candidates.n_samples
    return candidates.shared("form", build, 8 * side**2, (lambda_, forced.tobytes()))


@dataclass(frozen=True)
class WideForm:
    candidates: Candidates
    metric: WideMetric
    lambda_: float | None = None

    @classmethod
    def of(cls, candidates: Candidates, lambda_: float | None, forced: np.ndarray) -> WideForm:
        if lambda_ is None:
            return cls(candidates, WideMetric.projecting(np.eye(candidates.n_samples), forced, norm=1))
        inverse = ridge_inverse(
            candidates.sample_products(), candidates.n_genes, lambda_, candidates.progress
        )
        metric = WideMetric.projecting(inverse, forced, 1 / lambda_)
        return cls(
            candidates,
            replace(metric, products=candidates.kernel, share_runs=candidates.blocks.share_runs),
            lambda_,
        )

    def products_among(self, genes: np.ndarray) -> np.ndarray:
        values = self.candidates.rows(genes)
        return self.metric.apply(values) @ values.T

    def trace(self, search: Search, progress: Progress = no_progress) -> Paths:
        blocks = without_later_copies(self.candidates) if search.width == 1 else self.candidates.blocks
        n_bytes = 8 * search.hold_outs.samples.size * search.hold_outs.samples.shape[1]
        folds = self.candidates.shared(
            "folds", partial(WideFolds, self.metric, search.hold_outs), n_bytes, self._identity(search)
        )
        progress("Selecting", 0, search.steps)
        if paths := self._compiled(blocks, folds, search):
            return paths

        def trace_on(some: GeneBlocks, steps: int, transcript: Transcript) -> Paths:
            return self._exactly(some, folds, replace(search, steps=steps), no_progress, transcript)

        try:
            if blocks.shortlist_size is not None:
                return trace_in_few_passes(
                    blocks, self._start(folds, search)[1], search.steps, trace_on, progress
                )
            if (
                blocks.has_room_for_copy
                and len(blocks.genes) >= single_precision.FEWEST_GENES
                and search.width == 1
            ):
                frontier, start = self._start(folds, search)
                with suppress(TooManyContenders):
                    return walk(
                        search,
                        frontier,
                        SinglePrecisionScanner(blocks, frontier, start, search.steps),
                        progress,
                    )
            return self._exactly(blocks, folds, search, progress)
        finally:
            blocks.forget()

    def _identity(self, search: Search) -> Hashable:
        """Classes and responses that agree in this share all the work that comes before their y."""
        return self.lambda_, self.metric.forced.tobytes(), search.hold_outs.training.tobytes()

    def _compiled(self, blocks: GeneBlocks, folds: WideFolds, search: Search) -> Paths | None:
        """None where the kernel does not serve. A single path is traced sooner than its products are formed."""
        library, n_genes = kernels.library(), len(blocks.genes)
        if not library or search.width > 1 or len(folds.hold_outs) == 1 or n_genes > compiled.MOST_GENES:
            return None
        frontier, start = self._start(folds, search)
        if (
            not blocks.has_room_for_copy
            or (n_bytes := FoldProducts.size(n_genes, start)) > blocks.work_bytes // 4
        ):
            return None
        products = self.candidates.shared(
            "products", partial(FoldProducts.of, blocks, start), n_bytes, self._identity(search)
        )
        return trace_compiled(library, blocks, products, frontier, start, search.steps)

    def _exactly(
        self,
        blocks: GeneBlocks,
        folds: WideFolds,
        search: Search,
        progress: Progress,
        transcript: Transcript | None = None,
    ) -> Paths:
        frontier, start = self._start(folds, search)
        return walk(search, frontier, ExactScanner(blocks, start, transcript), progress)

    def _start(self, folds: WideFolds, search: Search) -> tuple[Frontier, SearchStart]:
        responses = np.broadcast_to(search.y_star, search.hold_outs.training.shape)[:, None]
        frontier, candidates = Frontier(folds, responses, search.steps, search.width), self.candidates
        return frontier, SearchStart(
            folds, frontier.images[:, 0], candidates.samples, candidates.excluded, search.width
        )

    def path_bytes(self, steps: int, width: int) -> int:
        blocks = self.candidates.blocks
        searched = min(blocks.shortlist_size or len(blocks.genes), len(blocks.genes))
        state = 2 * len(blocks.genes) + width * (2 * searched + 4 * min(searched, GENES_UNDER_WAY))
        return 8 * (state + (1 + 3 * width) * (steps + 4) * blocks.n_samples)


@dataclass(frozen=True)
class TallForm:
    metric: TallMetric

    @classmethod
    def of(cls, candidates: Candidates, lambda_: float | None, forced: np.ndarray) -> TallForm:
        blocks, products = candidates.blocks, candidates.gene_gram
        excluded = np.searchsorted(blocks.genes, candidates.excluded)
        return cls(TallMetric(blocks, products, candidates.samples, excluded, row_space(forced), lambda_))

    def products_among(self, genes: np.ndarray) -> np.ndarray:
        return self.metric.among(np.searchsorted(self.metric.blocks.genes, genes))

    def trace(self, search: Search, progress: Progress = no_progress) -> Paths:
        space = GeneSpace(self.metric, search.hold_outs, search.y_star, progress)
        frontier = Frontier(space, space.responses, search.steps, search.width)
        return walk(
            search, frontier, TallScanner(space, frontier, self.metric.blocks.genes, search.width), progress
        )

    def path_bytes(self, steps: int, width: int) -> int:
        n_genes, n_samples = len(self.metric.blocks.genes), self.metric.blocks.n_samples
        own = n_genes**2 + 4 * width * (steps + 4) * n_genes + (2 * len(self.metric.forced) + 5) * n_samples
        return (
            8 * own * 4 // 3
        )  # A third more, since the slabs of samples take up to a quarter of the memory.
