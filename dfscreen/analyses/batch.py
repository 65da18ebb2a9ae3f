"""Many responses against one matrix, which is prepared once for all that share their samples."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from numpy.linalg import LinAlgError

from dfscreen.analyses.cohort import Cohort, Roles, gather_cohort
from dfscreen.analyses.select import select_in
from dfscreen.analyses.study import Context, Matrix, Study, find_roles, open_matrix
from dfscreen.analyses.tasks import on_cluster
from dfscreen.dataset import Dataset
from dfscreen.errors import DataError, OptionError
from dfscreen.matrix.resources import Resources
from dfscreen.matrix.scheduler import live_workers
from dfscreen.methods import METHODS
from dfscreen.notices import diverted, warn
from dfscreen.progress import no_progress
from dfscreen.readers import find_column
from dfscreen.settings import Settings

Record = dict[str, Any]  # One response's result, in a form that JSON can hold.

MOST_PER_TASK = 20  # Each task forms its own Gram matrix, and an interruption loses the tasks under way.


def run_batch(dataset: Dataset, responses: Sequence[str], context: Context) -> Iterator[Record]:
    """A record for each response, in no fixed order."""
    roles = find_roles(dataset, context.settings)
    if context.client is None or not dataset.values.in_memory:
        # A matrix too large to hand to each worker is spread over them in blocks instead.
        yield from _run_here(dataset, responses, roles, replace(context, progress=no_progress))
        return
    size = min(MOST_PER_TASK, math.ceil(len(responses) / sum(live_workers(context.client).values())) or 1)
    tasks = [
        _Task(responses[start : start + size], context.settings) for start in range(0, len(responses), size)
    ]
    for records in on_cluster(_run_task, tasks, context.client, dataset):
        yield from records


class _Task:
    """A plain object, which Dask passes on as it is."""

    def __init__(self, responses: Sequence[str], settings: Settings) -> None:
        self.responses, self.settings = responses, settings


def _run_task(task: _Task, dataset: Dataset) -> list[Record]:
    context = Context(task.settings, Resources.detect(threads=1))
    return list(_run_here(dataset, task.responses, find_roles(dataset, task.settings), context))


def _run_here(dataset: Dataset, responses: Sequence[str], roles: Roles, context: Context) -> Iterator[Record]:
    def cohort_of(name: str) -> Cohort:
        return gather_cohort(dataset, find_column(dataset, name, "--responses"), roles, context.settings)

    sharing: dict[tuple[bytes, bytes], list[str]] = {}
    for name in responses:
        try:
            with diverted():
                cohort = cohort_of(name)
        except (DataError, OptionError) as error:
            yield _failure(name, error)
        else:
            sharing.setdefault((cohort.samples.tobytes(), cohort.not_genes.tobytes()), []).append(name)

    for names in sharing.values():
        with ExitStack() as stack:
            try:
                with diverted():
                    cohort = cohort_of(names[0])
                matrix = stack.enter_context(open_matrix(dataset, cohort, context, shared=True))
            except DataError as error:
                yield from (_failure(name, error) for name in names)
                continue
            for name in names:
                try:
                    with diverted() as warnings:
                        record = _record(name, dataset, cohort_of(name), matrix, context)
                except (DataError, OptionError, LinAlgError) as error:
                    yield _failure(name, error)
                else:
                    yield record | {"note": " ".join(warnings)}


def _record(name: str, dataset: Dataset, cohort: Cohort, matrix: Matrix, context: Context) -> Record:
    study = Study.join(dataset, cohort, matrix)
    outcome = select_in(study, METHODS[context.settings.method_name], context, details=False)
    errors = {each.name: each.value for each in outcome.estimates if each.metric == "mse"}
    if outcome.model.genes and errors["cv_corrected"] >= errors["null"]:
        warn("The genes predict no better than no genes.")
    edges = [
        [gene.name, gene.coefficient, drop]
        for gene, drop in zip(outcome.model.genes, outcome.drops, strict=True)
    ]
    return {
        "response": name,
        "status": "ok",
        "family": outcome.model.family,
        "c": outcome.c,
        "edges": edges,
        **errors,
    }


def _failure(name: str, error: Exception) -> Record:
    return {"response": name, "status": "failed", "edges": [], "note": " ".join(str(error).splitlines())}
