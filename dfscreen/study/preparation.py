"""Standardise a study's genes, in memory, on disk or on Dask workers, and say what that took."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.data.dataset import Dataset
from dfscreen.matrix.plan import Plan, plan_blocks
from dfscreen.matrix.prepare import MOST_MISSING, Filters, Prepared, count_detected, prepare
from dfscreen.messages.errors import DataError
from dfscreen.messages.notices import inform
from dfscreen.messages.plurals import counted
from dfscreen.options.settings import Settings
from dfscreen.study.pairs import within_sets
from dfscreen.study.participants import Participants
from dfscreen.study.workspace import Workspace
from dfscreen.system.threads import blas_threads


@contextmanager
def open_matrix(
    dataset: Dataset, participants: Participants, workspace: Workspace, *, shared: bool
) -> Iterator[tuple[Prepared, Candidates]]:
    """Standardise the study's samples.

    A `shared` matrix keeps the response among its genes, so that other responses can use it too.
    """
    settings, gene = workspace.settings, participants.response.gene
    plan = _plan(dataset, participants, workspace)
    if plan.on_disk and workspace.client is None:
        inform("The matrix does not fit in the memory limit, so it is worked on from disk.")
    not_candidates = (
        participants.not_genes if shared or gene is None else np.append(participants.not_genes, gene)
    )
    not_candidates = np.append(not_candidates, np.array(participants.roles.unwanted, dtype=np.intp))
    filters = Filters(not_candidates, settings.min_detected, settings.missing)
    tmp_dir = Path(settings.tmp_dir) if settings.tmp_dir else None
    with ExitStack() as stack:
        stack.enter_context(blas_threads(plan.blas_threads))
        prepared = prepare(participants.transform, filters, plan, tmp_dir, workspace.progress)
        blocks: GeneBlocks = stack.enter_context(closing(prepared.blocks))
        if not shared:
            dataset.values.close()
        _describe(prepared, settings)
        if workspace.client is not None:
            from dfscreen.matrix.cluster import ClusterBlocks

            blocks = ClusterBlocks(workspace.client, prepared.blocks, settings.threads)
        candidates = Candidates.of(blocks, workspace.progress)
        if (sets := participants.target.sets) is not None:
            candidates, scales = within_sets(candidates, sets, prepared.scales)
            prepared = replace(prepared, scales_within_sets=scales)
        yield prepared, stack.enter_context(candidates.sharing_work())


def _plan(dataset: Dataset, participants: Participants, workspace: Workspace) -> Plan:
    settings = workspace.settings
    plan_for = partial(
        plan_blocks,
        len(participants.ids),
        resources=workspace.resources,
        block_size=settings.block_size,
        beam=settings.beam,
    )
    try:
        return plan_for(len(dataset.genes), force_disk=workspace.client is not None)
    except DataError:
        if not settings.min_detected:
            raise
    # The genes that are left may fit. On disk, the gaps that the others leave take no memory.
    n_detected = count_detected(dataset, participants.samples, settings.min_detected, workspace.progress)
    return plan_for(max(n_detected, 2), force_disk=True)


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
        inform(
            f"Filled {counted(cells, 'missing cell')} with the gene's mean, "
            "or with its usual value where nearly all samples share one."
        )
