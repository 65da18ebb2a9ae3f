"""Many responses against one matrix, which is prepared once for all that share their samples."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from dfscreen.analyses.select import Selection, select_in
from dfscreen.analyses.tasks import on_cluster, on_processes
from dfscreen.core.linalg.stripes import stripes
from dfscreen.core.mixed.signals import LIKELY
from dfscreen.data.dataset import Dataset
from dfscreen.matrix.scheduler import live_workers
from dfscreen.messages.errors import DataError, OptionError
from dfscreen.messages.notices import diverted, doubts_among, inform, warn
from dfscreen.messages.plurals import some_of
from dfscreen.messages.progress import no_progress
from dfscreen.methods import method_named
from dfscreen.options.settings import Settings
from dfscreen.readers import find_column
from dfscreen.study.checks import MatrixChecks, StrictStop, doubts_about_participants, raise_doubts
from dfscreen.study.participants import Participants, Transforms, gather_participants
from dfscreen.study.positions import span_of
from dfscreen.study.preparation import open_matrix
from dfscreen.study.roles import Roles, find_roles
from dfscreen.study.study import Study
from dfscreen.study.workspace import Workspace
from dfscreen.system.resources import MEBIBYTE, Resources

Record = dict[str, Any]  # One response's result, in a form that JSON can hold.

# Each task prepares the matrix for itself, and an interruption loses the tasks under way.
RESPONSES_PER_TASK, CELLS_PER_TASK = range(20, 200), 10**8
MOST_SAMPLES_KEPT = 1000
FEWEST_FOR_PROCESSES = 64  # Fewer responses are done before more processes have started.
PROCESS_BYTES, BYTES_PER_CELL = 200 * MEBIBYTE, 80  # Its libraries; and the values with all the work on them.


def every_response(dataset: Dataset, settings: Settings) -> list[str]:
    """The sheet's numeric columns or, without a sheet, the genes. Those that an option names are left out."""
    with diverted():
        named = {column.name for column in find_roles(dataset, settings).columns()}
    names: Iterable[str] = dataset.genes
    if settings.phenotypes:
        columns = dataset.sample_columns.values()
        names = [each.name for each in columns if each.source != dataset.source and each.is_quantity]
    if not (responses := [name for name in dict.fromkeys(names) if name not in named]):
        raise DataError(
            f"{', '.join(settings.phenotypes) or dataset.source} has no numeric column that could be a response.\n"
            "List the responses in a file, and give it with --responses."
        )
    inform(f"The responses are {some_of(responses)}.")
    return responses


def run_batch(dataset: Dataset, responses: Sequence[str], workspace: Workspace) -> Iterator[Record]:
    """A record for each response, in no fixed order."""
    roles, settings, client = find_roles(dataset, workspace.settings), workspace.settings, workspace.client
    if settings.strict:
        _check_participants(dataset, responses, roles, settings)
    resources, cells = (
        workspace.resources,
        len(dataset.samples) * (len(dataset.genes) + len(dataset.sample_columns)),
    )
    processes = min(resources.threads, resources.free_memory() // (PROCESS_BYTES + BYTES_PER_CELL * cells))
    is_worth_sharing = client is not None or (processes > 1 and len(responses) >= FEWEST_FOR_PROCESSES)
    if not is_worth_sharing or not dataset.values.in_memory:
        # A matrix too large to hand to each worker is spread over them in blocks instead.
        yield from _run_here(dataset, responses, roles, replace(workspace, progress=no_progress))
        return
    workers = processes if client is None else sum(live_workers(client).values())
    affordable = CELLS_PER_TASK // (len(dataset.samples) * len(dataset.genes))
    most = min(max(affordable, RESPONSES_PER_TASK.start), RESPONSES_PER_TASK.stop)
    runs = stripes(len(responses), min(most, math.ceil(len(responses) / workers) or 1))
    memory = resources.free_memory() // processes if client is None else None
    tasks = [_SomeResponses(responses[some], settings, memory) for some in runs]
    for records in (
        on_cluster(_run_task, tasks, client, dataset)
        if client
        else on_processes(partial(_run_task, dataset=dataset), tasks, processes)
    ):
        yield from records


def _check_participants(dataset: Dataset, responses: Sequence[str], roles: Roles, settings: Settings) -> None:
    """So that the last response cannot stop the run after all the others have been fitted."""
    transforms: Transforms = {}
    doubts = []
    for name in responses:
        with diverted(), suppress(DataError, OptionError):  # Such a response fails in its turn.
            response = find_column(dataset, name, "--responses")
            doubts += doubts_about_participants(
                dataset, gather_participants(dataset, response, roles, settings, transforms)
            )
    raise_doubts(doubts, settings)


class _SomeResponses:
    """A plain object, which Dask passes on as it is."""

    def __init__(self, responses: Sequence[str], settings: Settings, memory: int | None) -> None:
        self.responses, self.settings, self.memory = responses, settings, memory


def _run_task(task: _SomeResponses, dataset: Dataset) -> list[Record]:
    workspace = Workspace(task.settings, Resources.detect(1, task.memory))
    return list(_run_here(dataset, task.responses, find_roles(dataset, task.settings), workspace))


def _run_here(
    dataset: Dataset, responses: Sequence[str], roles: Roles, workspace: Workspace
) -> Iterator[Record]:
    transforms: Transforms = {}

    # Responses are gathered once to find which share their samples. A task's few are kept for their turn.
    @lru_cache(RESPONSES_PER_TASK.stop if len(dataset.samples) <= MOST_SAMPLES_KEPT else 0)
    def gathered(name: str) -> tuple[Participants, list[str]]:
        with diverted() as warnings:
            response = find_column(dataset, name, "--responses")
            return gather_participants(dataset, response, roles, workspace.settings, transforms), warnings

    sharing: dict[int, list[str]] = {}
    for name in responses:
        try:
            participants = gathered(name)[0]
        except (DataError, OptionError) as error:
            yield _failure(name, error)
        else:
            sharing.setdefault(id(participants.transform), []).append(name)

    for names in sharing.values():
        with ExitStack() as stack:
            try:
                participants = gathered(names[0])[0]
                matrix = stack.enter_context(open_matrix(dataset, participants, workspace, shared=True))
            except DataError as error:
                yield from (_failure(name, error) for name in names)
                continue
            checks = MatrixChecks(participants, matrix[0])
            for name in names:
                try:
                    with diverted() as warnings:
                        participants, said = gathered(name)
                        warnings += said
                        raise_doubts(
                            checks.doubts(participants, doubts_about_participants(dataset, participants)),
                            workspace.settings,
                        )
                        record = _record(name, Study.join(dataset, participants, *matrix), workspace)
                except StrictStop:
                    raise
                except (DataError, OptionError, LinAlgError) as error:
                    yield _failure(name, error)
                else:
                    yield record | {
                        "note": " ".join(warnings),
                        "checks": doubts_among(warnings),
                        "dismissed_checks": doubts_among(warnings.dismissed),
                    }


def _record(name: str, study: Study, workspace: Workspace) -> Record:
    method, with_evidence = method_named(workspace.settings.method_name), bool(workspace.settings.evidence)
    selection = select_in(
        study,
        method,
        workspace,
        details=False,
        with_evidence=with_evidence,
        with_associations=workspace.settings.wants_associations(False),
    )
    errors = {
        estimate: selection.assessment.estimate(estimate).value for estimate in ("null", "cv_corrected")
    }
    if len(selection.genes) and errors["cv_corrected"] >= errors["null"]:
        warn("The genes predict no better than no genes.")
    edges = [
        {"rank": rank, "gene": gene.name, "coefficient": gene.coefficient, "drss_drop": drop}
        | {name: column[rank - 1] for name, column in each.support(study).items()}
        | ({} if each.label is None else {"class": each.label})
        for each, predictor in zip(selection.lists, selection.model.predictors, strict=True)
        for rank, (gene, drop) in enumerate(zip(predictor.genes, each.drops, strict=True), 1)
    ]
    return {
        "response": name,
        "status": "ok",
        "family": study.target.family.name,
        "c": selection.c,
        "n_selected": len(selection.genes),
        "edges": edges,
        "signals": _signals(selection),
        **errors,
        **_associations(selection),
    }


def _signals(selection: Selection) -> list[Record]:
    """The likely ones, whether or not T-DF selected any of their genes."""
    study = selection.study
    return [
        {
            "lead": study.dataset.genes[signal.gene],
            "probability": signal.probability,
            "genes": study.names(signal.genes),
            "span": span_of(study.dataset, signal.genes),
        }
        | ({} if each.label is None else {"class": each.label})
        for each in selection.lists
        for signal in (each.evidence.signals if each.evidence else ())
        if signal.probability >= LIKELY
    ]


def _associations(selection: Selection) -> Record:
    """Only the genes under --fdr, as columns for each part."""
    if not selection.associations:
        return {}
    parts = []
    for each in selection.associations:
        places = each.ranking[: each.count]
        numbers, last = (
            {name: np.asarray(column).tolist() for name, column in columns.items()}
            for columns in (each.numbers(places), each.last_columns(places))
        )
        parts.append({"places": each.tests.genes[places].tolist(), "numbers": numbers, "last": last})
    return {"associations": parts, "n_associated": len({gene for part in parts for gene in part["places"]})}


def _failure(name: str, error: Exception) -> Record:
    return {"response": name, "status": "failed", "edges": [], "note": " ".join(str(error).splitlines())}
