"""Standardise a cohort's genes, in memory, on disk or on Dask workers, and say what that took."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.dataset import Dataset
from dfscreen.errors import counted
from dfscreen.matrix.plan import plan_blocks
from dfscreen.matrix.prepare import MOST_MISSING, Filters, Prepared, prepare
from dfscreen.matrix.threads import blas_threads
from dfscreen.notices import inform
from dfscreen.settings import Settings
from dfscreen.study.cohort import Cohort
from dfscreen.study.workspace import Workspace


@contextmanager
def open_matrix(
    dataset: Dataset, cohort: Cohort, workspace: Workspace, *, shared: bool
) -> Iterator[tuple[Prepared, Candidates]]:
    """Standardise the cohort's samples.

    A `shared` matrix keeps the response among its genes, so that other responses can use it too.
    """
    settings, gene = workspace.settings, cohort.response.gene
    plan = plan_blocks(
        len(cohort.ids),
        len(dataset.genes),
        workspace.resources,
        settings.block_size,
        beam=settings.beam,
        force_disk=workspace.client is not None,
    )
    if plan.on_disk and workspace.client is None:
        inform("The matrix does not fit in the memory limit, so it is worked on from disk.")
    not_candidates = cohort.not_genes if shared or gene is None else np.append(cohort.not_genes, gene)
    filters = Filters(not_candidates, settings.min_detected, settings.missing)
    tmp_dir = Path(settings.tmp_dir) if settings.tmp_dir else None
    with ExitStack() as stack:
        stack.enter_context(blas_threads(plan.blas_threads))
        prepared = prepare(cohort.transform, filters, plan, tmp_dir, workspace.progress)
        blocks: GeneBlocks = stack.enter_context(closing(prepared.blocks))
        if not shared:
            dataset.values.close()
        _describe(prepared, settings)
        if workspace.client is not None:
            from dfscreen.matrix.cluster import ClusterBlocks

            blocks = ClusterBlocks(workspace.client, prepared.blocks, settings.threads)
        yield prepared, Candidates.of(blocks, workspace.progress)


def _describe(prepared: Prepared, settings: Settings) -> None:
    tally = prepared.tally
    reasons = {
        "genes_missing": f"missing in more than {MOST_MISSING:.0%} of samples"
        if settings.missing == "mean"
        else "with gaps",
        "genes_undetected": f"detected in under {100 * settings.min_detected:g}% of samples",
        "genes_constant": "with one value throughout",
    }
    for why, reason in reasons.items():
        if tally.counts[why]:
            inform(f"Dropped {counted(tally.counts[why], 'gene')} {reason}.")
    if cells := int(tally.missing_by_sample.sum()):
        inform(f"Filled {counted(cells, 'missing cell')} with the gene's mean.")
