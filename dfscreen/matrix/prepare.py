"""One pass from a dataset's values to standardised blocks: transform, filter, impute, scale."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dfscreen.core.linalg.stripes import CELLS_IN_CACHE, stripes
from dfscreen.data.dataset import Dataset
from dfscreen.data.limits import MOST_MISSING
from dfscreen.matrix.local import LocalBlocks
from dfscreen.matrix.plan import BLOCK_CELLS, Plan
from dfscreen.matrix.standardise import fill_gaps, row_means, standardise
from dfscreen.matrix.stores import DiskStore, MemoryStore, Store
from dfscreen.matrix.transform import Transform
from dfscreen.messages.errors import DataError
from dfscreen.messages.progress import Progress, no_progress
from dfscreen.system.threads import Workers

FEWEST_IN_A_STRIP = 64  # Genes. An array of samples x genes is read slowly in narrower strips.
SAMPLES_IN_CACHE = 1024
SAMPLES_PROBED = 1024


@dataclass(frozen=True)
class Filters:
    not_candidates: np.ndarray
    min_detected: float = 0.0
    missing: str = "mean"


@dataclass
class Tally:
    """What the pass dropped and imputed, and what the raw values looked like."""

    missing_by_sample: np.ndarray
    counts: Counter[str] = field(default_factory=Counter)
    probed: Counter[str] = field(default_factory=Counter)

    def add(self, other: Tally) -> None:
        self.missing_by_sample += other.missing_by_sample
        self.counts += other.counts
        self.probed += other.probed

    @property
    def looks_like_counts(self) -> bool:
        """Mostly whole numbers (estimated counts have some fractions), none negative, some large."""
        probed = self.probed
        return not probed["negative"] and probed["large"] > 0 and 2 * probed["whole"] > probed["nonzero"]


@dataclass(frozen=True)
class Prepared:
    blocks: LocalBlocks
    means: np.ndarray  # After the transform, by place in the dataset.
    scales: np.ndarray
    tally: Tally
    scales_within_sets: np.ndarray | None = None

    @property
    def candidate_scales(self) -> np.ndarray:
        """What one unit of each candidate is in the transformed values."""
        return self.scales if self.scales_within_sets is None else self.scales_within_sets


def prepare(
    transform: Transform, filters: Filters, plan: Plan, tmp_dir: Path | None, progress: Progress = no_progress
) -> Prepared:
    n_genes, n_samples = len(transform.dataset.genes), len(transform.samples)
    store: Store
    store = DiskStore(n_samples, tmp_dir) if plan.on_disk else MemoryStore(np.empty((n_genes, n_samples)))
    workers = Workers(plan.workers)
    preparation = _Preparation(transform, filters, store, plan.block_size)
    tally, pieces = Tally(np.zeros(n_samples, dtype=np.intp)), []

    def note(block: tuple[int, np.ndarray, Tally]) -> None:
        start, genes, part = block
        tally.add(part)
        if len(genes):
            pieces.append((start, genes))
        progress("Preparing", min(start + plan.block_size, n_genes), n_genes)

    try:
        workers.in_turn(preparation.block, range(0, n_genes, plan.block_size), note)
        if (left := sum(len(genes) for _, genes in pieces)) < 2:
            dropped = ", ".join(
                f"{count:,} {why.removeprefix('genes_')}" for why, count in tally.counts.items()
            )
            raise DataError(
                f"{transform.dataset.source}: {left} of {n_genes:,} genes can be used ({dropped or 'none dropped'}), "
                "and at least 2 are needed.\nCheck --genes-in, --min-detected and --missing."
            )
    except BaseException:
        workers.close()
        store.close()
        raise
    blocks = LocalBlocks(store, pieces, n_samples, plan, workers)
    return Prepared(blocks, preparation.means, preparation.scales, tally)


class _Preparation:
    def __init__(self, transform: Transform, filters: Filters, store: Store, block_size: int) -> None:
        self._transform, self._filters, self._store, self._block_size = transform, filters, store, block_size
        self._dataset, self._samples = transform.dataset, transform.samples
        self._is_candidate = np.ones(len(self._dataset.genes), dtype=bool)
        self._is_candidate[filters.not_candidates] = False
        self.means = np.full(len(self._dataset.genes), np.nan)
        self.scales = np.zeros(len(self._dataset.genes))

    def block(self, start: int) -> tuple[int, np.ndarray, Tally]:
        """Store the usable genes of one block, packed from its first row, and say which they are."""
        stop = min(start + self._block_size, len(self._dataset.genes))
        raw, packed = self._dataset.values.read(start, stop), self._store.buffer(start, stop)
        tally = Tally(np.zeros(len(self._samples), dtype=np.intp))
        kept, filled = [], 0
        stride = max(FEWEST_IN_A_STRIP, CELLS_IN_CACHE // len(self._samples))
        for first in range(0, len(raw), stride):
            strip = raw[first : first + stride]
            genes = start + first + np.arange(len(strip))
            if not (wanted := self._is_candidate[genes]).all():
                strip, genes = strip[wanted], genes[wanted]
            values = packed[filled : filled + len(genes)]
            self._copy_samples(strip, values)
            if first == 0:
                tally.probed = probe_values(values[:64, :: 1 + len(self._samples) // SAMPLES_PROBED])
            usable = self._strip(values, genes, tally)
            if not usable.all():
                values[: usable.sum()] = values[usable]
            kept.append(genes[usable])
            filled += len(kept[-1])
        self._store.write(start, packed[:filled])
        return start, np.concatenate(kept), tally

    def _copy_samples(self, strip: np.ndarray, values: np.ndarray) -> None:
        """By parts, since turning a long strip from samples x genes in one go misses the cache at every cell."""
        for some in stripes(len(self._samples), SAMPLES_IN_CACHE):
            values[:, some] = strip[:, some if len(self._samples) == strip.shape[1] else self._samples[some]]

    def _strip(self, values: np.ndarray, genes: np.ndarray, tally: Tally) -> np.ndarray:
        """Prepare a few genes in place, and mark those that can be used."""
        filters = self._filters
        detected = np.ones(len(genes), dtype=bool)
        if filters.min_detected:
            detected = _is_detected(values, filters.min_detected)
        self._transform.apply(values, genes)
        complete, gaps = np.ones(len(genes), dtype=bool), None
        means = row_means(values)
        if not np.isfinite(means).all():
            self._refuse(np.isinf(values), values, genes, "is not a finite number.\nMark it as missing.")
            gaps = np.isnan(values)
            if filters.missing == "error":
                complaint = "marks a missing value.\nFill it in, or use --missing mean or drop."
                self._refuse(gaps, values, genes, complaint)
            complete = gaps.mean(axis=1) <= (MOST_MISSING if filters.missing == "mean" else 0)
            values[~complete] = 0
            fill_gaps(values)
            means = row_means(values)
        self.means[genes], self.scales[genes] = standardise(values, means)
        usable = complete & detected & (self.scales[genes] > 0)
        tally.counts["genes_missing"] += int((~complete).sum())
        tally.counts["genes_undetected"] += int((complete & ~detected).sum())
        tally.counts["genes_constant"] += int((complete & detected & ~usable).sum())
        if gaps is not None:
            tally.missing_by_sample += gaps[usable].sum(axis=0)
        return usable

    def _refuse(self, bad: np.ndarray, values: np.ndarray, genes: np.ndarray, complaint: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise DataError(
                f"{self._dataset.source}, gene {self._dataset.genes[genes[row]]}, sample "
                f"{self._dataset.samples[self._samples[column]]}: {values[row, column]:g} {complaint}"
            )


def count_detected(dataset: Dataset, samples: np.ndarray, share: float, progress: Progress) -> int:
    count, n_genes = 0, len(dataset.genes)
    for genes in stripes(n_genes, max(1, BLOCK_CELLS // len(dataset.samples))):
        progress("Counting genes", genes.start, n_genes)
        count += int(_is_detected(dataset.values.read(genes.start, genes.stop)[:, samples], share).sum())
    return count


def _is_detected(values: np.ndarray, share: float) -> np.ndarray:
    return (values > 0).mean(axis=1) >= share - 1e-12


def probe_values(values: np.ndarray) -> Counter[str]:
    nonzero = values[np.isfinite(values) & (values != 0)]
    return Counter(
        nonzero=len(nonzero),
        whole=int((nonzero == nonzero.round()).sum()),
        negative=int((nonzero < 0).sum()),
        large=int((nonzero >= 20).sum()),
    )
