"""A cohort together with its standardised matrix: what select, infer, batch and compare start from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dfscreen.analyses.cohort import Cohort, Roles
from dfscreen.analyses.response import check_spread
from dfscreen.core.blocks import GeneBlocks
from dfscreen.core.candidates import Candidates
from dfscreen.core.target import Target
from dfscreen.core.tdf import Tuning
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, counted, some_of
from dfscreen.matrix.plan import plan_blocks
from dfscreen.matrix.prepare import MOST_MISSING, Filters, Prepared, prepare
from dfscreen.matrix.resources import Resources
from dfscreen.matrix.threads import blas_threads
from dfscreen.matrix.transform import Transform
from dfscreen.notices import inform, warn
from dfscreen.progress import Progress, no_progress
from dfscreen.readers import find_column
from dfscreen.settings import Settings

if TYPE_CHECKING:
    from distributed import Client

SPLIT_HALVES = 600
MUCH_MISSING = 0.1  # A sample that lacks this share of the genes is named.
# Numbers beside the genes count as genes, and these headings are the usual strays.
SAMPLE_TRAITS = frozenset(
    ("age", "sex", "gender", "bmi", "batch", "group", "stage", "grade", "status", "class")
)


@dataclass(frozen=True)
class Context:
    """What an analysis may use, and where it reports progress."""

    settings: Settings
    resources: Resources
    progress: Progress = no_progress
    client: Client | None = None

    @property
    def split_half_count(self) -> int:
        return SPLIT_HALVES if self.settings.splits is None else self.settings.splits

    @property
    def tuning(self) -> Tuning:
        given = self.settings
        return Tuning(given.lambda_, given.lambda_scale, given.c, given.top, given.max_steps, given.beam)


@dataclass(frozen=True)
class Matrix:
    transform: Transform
    prepared: Prepared
    candidates: Candidates


@dataclass(frozen=True)
class Study:
    dataset: Dataset
    cohort: Cohort
    matrix: Matrix
    candidates: Candidates
    target: Target

    @classmethod
    def join(cls, dataset: Dataset, cohort: Cohort, matrix: Matrix) -> Study:
        candidates, target, gene = matrix.candidates, cohort.target, cohort.response.column.gene
        if gene is not None and gene in candidates.blocks.genes:
            candidates = candidates.without(np.array([gene]))
        if candidates.n_genes < 2:
            raise DataError(
                f"{dataset.source}: only one gene besides the response is usable.\nGive at least 2."
            )
        if cohort.response.is_expression and matrix.transform.name != "none":
            y = target.y[None].copy()
            matrix.transform.apply(y, np.array([gene]))
            check_spread(cohort.response, y[0], cohort.ids)
            target = replace(target, y=y[0])
            warn(
                f"{cohort.response.column.name} is part of the matrix, so it is transformed too. "
                "To keep it as it is, give it in a --phenotypes sheet."
            )
        return cls(dataset, cohort, matrix, candidates, target)

    def names(self, genes: np.ndarray) -> list[str]:
        return [self.dataset.genes[gene] for gene in genes]

    def question(self, genes: np.ndarray) -> None:
        """Warn of selected genes that are probably something else."""
        y = self.target.y - self.target.y.mean()
        correlations = self.candidates.rows(genes) @ y / (np.linalg.norm(y) * np.sqrt(len(y)))
        for name, correlation in zip(self.names(genes), correlations, strict=True):
            if abs(correlation) > 1 - 1e-9:
                warn(f"{name} is a copy of the response. If that is a mistake, name it with --exclude.")
            elif name.casefold() in SAMPLE_TRAITS:
                warn(f"{name} was selected as a gene. If it is none, name it with --covariate or --exclude.")

    def counts(self) -> dict[str, int]:
        tally = self.matrix.prepared.tally
        return {
            "samples_dropped": len(self.dataset.samples) - len(self.cohort.ids),
            **{f"genes_{why}": tally.counts[f"genes_{why}"] for why in ("missing", "undetected", "constant")},
            "cells_imputed": int(tally.missing_by_sample.sum()),
        }


def find_roles(dataset: Dataset, settings: Settings) -> Roles:
    return Roles(
        [find_column(dataset, name, "--covariate") for name in settings.covariate],
        find_column(dataset, settings.fold_column, "--fold-column") if settings.fold_column else None,
        find_column(dataset, settings.group_column, "--group-column") if settings.group_column else None,
        [find_column(dataset, name, "--exclude") for name in settings.exclude],
    )


@contextmanager
def open_study(dataset: Dataset, cohort: Cohort, context: Context) -> Iterator[Study]:
    """Prepare the matrix for one response. The dataset's own values are given up on the way."""
    with open_matrix(dataset, cohort, context, shared=False) as matrix:
        study = Study.join(dataset, cohort, matrix)
        inform(
            f"{counted(len(cohort.ids), 'sample')} and {counted(study.candidates.n_genes, 'gene')}; "
            f"{cohort.response.column.name} is modelled as {study.target.family.name}."
        )
        yield study


@contextmanager
def open_matrix(dataset: Dataset, cohort: Cohort, context: Context, *, shared: bool) -> Iterator[Matrix]:
    """Standardise the cohort's samples and form their Gram matrix.

    A `shared` matrix keeps the response among its genes, so that other responses can use it too.
    """
    settings, gene = context.settings, cohort.response.column.gene
    plan = plan_blocks(
        len(cohort.ids),
        len(dataset.genes),
        context.resources,
        settings.block_size,
        beam=settings.beam,
        force_disk=context.client is not None,
    )
    if plan.on_disk and context.client is None:
        inform("The matrix does not fit in the memory limit, so it is worked on from disk.")
    not_candidates = cohort.not_genes if shared or gene is None else np.append(cohort.not_genes, gene)
    filters = Filters(not_candidates, settings.min_detected, settings.missing)
    tmp_dir = Path(settings.tmp_dir) if settings.tmp_dir else None
    with ExitStack() as stack:
        stack.enter_context(blas_threads(plan.blas_threads))
        transform = Transform.fit(settings.transform, dataset, cohort.samples, cohort.not_genes)
        prepared = prepare(transform, filters, plan, tmp_dir, context.progress)
        blocks: GeneBlocks = stack.enter_context(closing(prepared.blocks))
        if not shared:
            dataset.values.close()
        _describe(prepared, cohort, settings)
        if context.client is not None:
            from dfscreen.matrix.cluster import ClusterBlocks

            blocks = ClusterBlocks(context.client, prepared.blocks, settings.threads)
        yield Matrix(transform, prepared, Candidates.of(blocks))


def _describe(prepared: Prepared, cohort: Cohort, settings: Settings) -> None:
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
    shares = tally.missing_by_sample / len(prepared.blocks.genes)
    if patchy := [
        f"{cohort.ids[each]} ({shares[each]:.0%})"
        for each in np.argsort(-shares)
        if shares[each] > MUCH_MISSING
    ]:
        warn(f"Many genes are missing in {some_of(patchy)}. Consider leaving such samples out.")
    if settings.transform == "none" and tally.looks_like_counts:
        warn("The values look like raw counts, and are used as they are. Consider --transform log-cpm.")
